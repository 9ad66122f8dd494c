#include "solve/blob.h"

#include "core/dense.h"

#include <math.h>
#include <string.h>

typedef struct {
    int dimension;
    const double *centre;
    double radius;
    double round[3][3]; /* maps the blob to a ball, keeping volume */
} frame;

static void multiply(double a[3][3], double b[3][3], double product[3][3])
{
    double result[3][3];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            result[i][j] = a[i][0] * b[0][j] + a[i][1] * b[1][j] + a[i][2] * b[2][j];
    memcpy(product, result, sizeof result);
}

/* The exponential of minus the stretch, by a short series and repeated squaring. */
static frame frame_of(int dimension, const double *shape)
{
    enum {
        SQUARINGS = 8
    };
    frame f = {.dimension = dimension, .centre = shape, .radius = exp(shape[dimension])};
    double s[5] = {0};
    for (int i = 0; i < dsi_blob_parameters(dimension) - dimension - 1; i++)
        s[i] = -shape[dimension + 1 + i] / (1 << SQUARINGS);
    const double z = s[2] / sqrt(3);
    double step[3][3] = {{s[0] - z, s[1], s[3]}, {s[1], -s[0] - z, s[4]}, {s[3], s[4], 2 * z}};
    multiply(step, step, f.round);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            f.round[i][j] = (i == j) + step[i][j] + 0.5 * f.round[i][j];
    for (int i = 0; i < SQUARINGS; i++)
        multiply(f.round, f.round, f.round);
    return f;
}

static double square_distance(const frame *f, const double *point)
{
    const double x = point[0] - f->centre[0], y = point[1] - f->centre[1];
    const double z = f->dimension == 3 ? point[2] - f->centre[2] : 0;
    double sum = 0;
    for (int i = 0; i < 3; i++) {
        const double along = f->round[i][0] * x + f->round[i][1] * y + f->round[i][2] * z;
        sum += along * along;
    }
    return sum;
}

dsi_blob dsi_blob_round(int dimension, const double *centre, double radius)
{
    dsi_blob blob = {0};
    memcpy(blob.shape, centre, (size_t)dimension * sizeof *centre);
    blob.shape[dimension] = log(radius);
    return blob;
}

/* A Gaussian ends at three deviations. */
static double soft_variance(const frame *f, double edge)
{
    return f->radius * f->radius / (f->dimension + 2) + edge * edge / 5;
}

int64_t dsi_blob_cover(const dosi_basis *basis, const int32_t *zones, const double *shape,
                       double margin, int32_t *groups)
{
    const int dimension = basis->mesh->dimension;
    const frame f = frame_of(dimension, shape);
    const double reach =
        shape[DSI_BLOB_SOFT] > 0 ? 3 * sqrt(soft_variance(&f, margin)) : f.radius + margin;
    int64_t count = 0;
    for (int32_t g = 0; g < basis->group_count; g++)
        if (square_distance(&f, basis->centres + g * dimension) < reach * reach &&
            (!zones || zones[g] == DSI_ZONE_MAIN))
            groups[count++] = g;
    return count;
}

double dsi_blob_profile(const dosi_basis *basis, const double *shape, double edge, int64_t count,
                        const int32_t *groups, double *profile)
{
    const int dimension = basis->mesh->dimension;
    const frame f = frame_of(dimension, shape);
    double size = 0;
    for (int64_t i = 0; i < count; i++) {
        const double square = square_distance(&f, basis->centres + groups[i] * dimension);
        const double t = (f.radius - sqrt(square)) / edge;
        if (shape[DSI_BLOB_SOFT] > 0)
            profile[i] = fmax(exp(-square / (2 * soft_variance(&f, edge))) - exp(-4.5), 0);
        else
            profile[i] = t <= -1 ? 0 : t >= 1 ? 1 : 0.5 + t * (0.75 - 0.25 * t * t);
        size += profile[i] * basis->sizes[groups[i]];
    }
    for (int64_t i = 0; size > 0 && i < count; i++)
        profile[i] /= size;
    return size;
}

void dsi_blob_widen(int dimension, double square, dsi_blob *blob)
{
    /* A small power of the matrix gives its logarithm. */
    const double small = 1e-6;
    const frame f = frame_of(dimension, blob->shape);
    const int count = dimension * dimension;
    double axes[9], work[18], logs[3][3] = {0}, mean = 0;
    for (int i = 0; i < count; i++)
        axes[i] = f.round[i / dimension][i % dimension] / f.radius;
    dsi_small_power(dimension, axes, -2, work);
    for (int i = 0; i < count; i += dimension + 1)
        axes[i] += square;
    dsi_small_power(dimension, axes, small / 2, work);
    for (int i = 0; i < count; i++)
        logs[i / dimension][i % dimension] = (axes[i] - (i % (dimension + 1) == 0)) / small;
    for (int i = 0; i < dimension; i++)
        mean += logs[i][i] / dimension;
    const double shape[] = {mean,       (logs[0][0] - logs[1][1]) / 2,
                            logs[0][1], (logs[2][2] - mean) * sqrt(3) / 2,
                            logs[0][2], logs[1][2]};
    memcpy(blob->shape + dimension, shape,
           (size_t)(dsi_blob_parameters(dimension) - dimension) * sizeof *shape);
}

void dsi_blob_split(int dimension, dsi_blob *blob, dsi_blob *other)
{
    /* A high power of the stretch leaves only the longest axis. */
    const frame f = frame_of(dimension, blob->shape);
    double power[9], work[18], axes[3] = {0};
    for (int i = 0; i < dimension * dimension; i++)
        power[i] = f.round[i / dimension][i % dimension];
    dsi_small_power(dimension, power, -32, work);
    int row = 0;
    for (int i = 1; i < dimension; i++)
        row = power[i * (dimension + 1)] > power[row * (dimension + 1)] ? i : row;
    dsi_axpy(1 / dsi_norm(power + row * dimension, dimension), power + row * dimension, axes,
             dimension);
    const double along[3] = {f.centre[0] + axes[0], f.centre[1] + axes[1], f.centre[2] + axes[2]};
    const double shrink = sqrt(square_distance(&f, along));
    const double longest = f.radius / shrink, next = f.radius * pow(shrink, 1.0 / (dimension - 1));
    const double offset = sqrt(fmax(longest * longest - next * next, 0) / (dimension + 2));
    memset(blob->shape + dimension, 0, (size_t)(DSI_BLOB_PARAMETERS - dimension) * sizeof(double));
    blob->shape[dimension] = log(f.radius) - log(2) / dimension;
    *other = *blob;
    for (int i = 0; i < dimension; i++) {
        blob->shape[i] += offset * axes[i];
        other->shape[i] -= offset * axes[i];
    }
}
