#include "solve/blob_fit.h"

#include "core/dense.h"

#include <string.h>

enum {
    MAX_STEPS = 30,
    MAX_TRIALS = 12
};

/* The priors on a blob's log radius and log stretch are Student's t, so that data can overrule
 * them. These are their scales, and the degrees of freedom. */
static const double RADIUS_SPREAD = 0.25;
static const double STRETCH_SPREAD = 0.12;
static const double TAIL = 4;
/* Where the data cannot tell, an edge is six times as likely to be sharp. */
static const double SOFT_COST = 3.5;

dosi_status dsi_blob_fit_open(const dsi_compact_problem *problem, dsi_blob_fit *fit)
{
    const dsi_space *space = problem->space;
    const int64_t cells = space->cells.count, n = space->reduced.components,
                  rank = space->reduced.rank;
    *fit = (dsi_blob_fit){.problem = problem,
                          .cells = &space->cells,
                          .components = (int)n,
                          .rank = (int)rank,
                          .shapes = dsi_blob_parameters(space->cells.dimension)};
    const int64_t most = DSI_MAX_BLOBS * (n + fit->shapes);
    fit->rows = DSI_COPY(&fit->pool, double, problem->mean, rank);
    fit->columns = DSI_COPY(&fit->pool, double, space->reduced.columns, cells *n *rank);
    fit->covered = DSI_NEW(&fit->pool, int32_t, cells);
    fit->profiles = DSI_NEW2(&fit->pool, double, 1 + fit->shapes, cells);
    fit->mixed = DSI_NEW2(&fit->pool, double, cells, rank);
    fit->residual = DSI_NEW(&fit->pool, double, rank);
    fit->jacobian = DSI_NEW2(&fit->pool, double, most, rank);
    fit->normal = DSI_NEW2(&fit->pool, double, 2 * most, most);
    fit->factor = DSI_NEW2(&fit->pool, double, most, most);
    fit->right = DSI_NEW(&fit->pool, double, 2 * most);
    fit->solution = DSI_NEW(&fit->pool, double, most);
    DSI_TRY(dsi_pool_check(&fit->pool));
    dsi_whiten(1, fit->rank, problem->whitener, false, 1, fit->rows);
    dsi_whiten(space->threads, fit->rank, problem->whitener, false, cells * n, fit->columns);
    double volume = 0;
    for (int64_t c = 0; c < cells; c++)
        volume += space->cells.zones[c] == DSI_ZONE_MAIN ? space->cells.basis->sizes[c] : 0;
    fit->roam = dsi_width_of(space->cells.dimension, volume) / sqrt(2 * M_PI);
    return DOSI_OK;
}

static double spread_of(const dsi_blob_fit *fit, int parameter)
{
    const int dimension = fit->cells->dimension;
    return parameter < dimension    ? fit->roam
           : parameter == dimension ? RADIUS_SPREAD
                                    : STRETCH_SPREAD;
}

/* The cost of a shape. Also gives each parameter's offset from its prior mean, and the precision of
 * the Gaussian that has the same slope there. Any place is as likely as any other. */
static double shape_prior(const dsi_blob_fit *fit, const double *shape, double *offset,
                          double *precision)
{
    const int dimension = fit->cells->dimension,
              ends[] = {0, dimension, dimension + 1, fit->shapes};
    double cost = SOFT_COST * shape[DSI_BLOB_SOFT];
    for (int part = 0; part < 3; part++) {
        const double variance = pow(spread_of(fit, ends[part]), 2),
                     power = TAIL + ends[part + 1] - ends[part];
        double square = 0;
        for (int i = ends[part]; i < ends[part + 1]; i++) {
            offset[i] =
                part == 0 ? 0
                          : shape[i] - (part == 1 ? log(dsi_usual_radius(fit->problem->space)) : 0);
            square += offset[i] * offset[i] / variance;
        }
        for (int i = ends[part]; i < ends[part + 1]; i++)
            precision[i] = (part == 0 ? 1 : power / (TAIL + square)) / variance;
        cost += power * log1p(square / TAIL);
    }
    return cost;
}

/* Gives the number of cells under a blob, or 0 if it has all but left them. */
static int64_t lay_profile(dsi_blob_fit *fit, const double *shape)
{
    const dsi_cells *cells = fit->cells;
    const double edge = DSI_BLOB_EDGE * cells->width, radius = exp(shape[cells->dimension]);
    const int64_t count = dsi_blob_cover(cells->basis, cells->zones, shape, edge, fit->covered);
    double nearest = INFINITY;
    for (int64_t i = 0; i < count; i++) {
        const double *centre = cells->basis->centres + fit->covered[i] * cells->dimension;
        nearest = fmin(nearest, dsi_square_distance(cells->dimension, centre, shape));
    }
    if (!(sqrt(nearest) < radius / 10 + cells->width) || radius < edge / 2)
        return 0;
    return dsi_blob_profile(cells->basis, shape, edge, count, fit->covered, fit->profiles) > 0
               ? count
               : 0;
}

/* Sets the columns of blob j's amounts. */
static bool lay_amounts(dsi_blob_fit *fit, const dsi_blob *blob, int j)
{
    const int64_t count = lay_profile(fit, blob->shape), width = fit->components * fit->rank;
    memset(fit->jacobian + j * width, 0, (size_t)width * sizeof(double));
    for (int64_t i = 0; i < count; i++)
        dsi_axpy(fit->profiles[i], fit->columns + fit->covered[i] * width,
                 fit->jacobian + j * width, width);
    return count > 0;
}

static void lay_shape(dsi_blob_fit *fit, const dsi_blob *blob, double *columns)
{
    const int64_t count = lay_profile(fit, blob->shape), rank = fit->rank;
    const double edge = DSI_BLOB_EDGE * fit->cells->width;
    for (int p = 0; p < fit->shapes; p++) {
        const double step = 1e-5 * (p < fit->cells->dimension ? edge : 1);
        double *change = fit->profiles + (p + 1) * count;
        dsi_blob moved = *blob;
        moved.shape[p] += step;
        dsi_blob_profile(fit->cells->basis, moved.shape, edge, count, fit->covered, change);
        for (int64_t i = 0; i < count; i++)
            change[i] = (change[i] - fit->profiles[i]) / step;
    }
    memset(fit->mixed, 0, (size_t)(count * rank) * sizeof(double));
    for (int64_t i = 0; i < count; i++)
        for (int k = 0; k < fit->components; k++)
            if (blob->amounts[k] != 0)
                dsi_axpy(blob->amounts[k],
                         fit->columns + (fit->covered[i] * fit->components + k) * rank,
                         fit->mixed + i * rank, rank);
    dsi_multiply(1, 0, fit->shapes, rank, count, fit->profiles + count, fit->mixed, columns);
}

/* The linear problem in the first `size` parameters. */
static void form_normal(dsi_blob_fit *fit, const dsi_blobs *blobs, int size)
{
    const int amounts = blobs->count * fit->components;
    dsi_multiply(1, DSI_TURN_RIGHT, size, size, fit->rank, fit->jacobian, fit->jacobian,
                 fit->normal);
    double offset[DSI_BLOB_PARAMETERS] = {0}, precision[DSI_BLOB_PARAMETERS] = {0};
    for (int a = 0; a < size; a++) {
        fit->right[a] = dsi_dot(fit->jacobian + a * fit->rank, fit->rows, fit->rank);
        fit->normal[a * size + a] *= 1 + 1e-13;
        if (a < amounts) {
            fit->normal[a * size + a] +=
                1 / (pow(fit->problem->spreads[a % fit->components], 2) + 1e-200);
            continue;
        }
        const int p = (a - amounts) % fit->shapes;
        if (p == 0)
            shape_prior(fit, blobs->items[(a - amounts) / fit->shapes].shape, offset, precision);
        fit->normal[a * size + a] += precision[p];
        fit->right[a] -= precision[p] * offset[p];
    }
}

/* A change of this much in a parameter of a shape is a long step. */
static double stride_of(const dsi_blob_fit *fit, const dsi_blob *blob, int p)
{
    return p < fit->cells->dimension ? exp(blob->shape[fit->cells->dimension]) + fit->cells->width
                                     : 0.5;
}

static bool is_held(const dsi_blob_fit *fit, const dsi_blobs *blobs, int a)
{
    return a < blobs->count * fit->components &&
           blobs->items[a / fit->components].amounts[a % fit->components] == 0;
}

static bool solve(dsi_blob_fit *fit, const dsi_blobs *blobs, int size, double damping)
{
    const int amounts = blobs->count * fit->components;
    memcpy(fit->factor, fit->normal, (size_t)(size * size) * sizeof(double));
    for (int a = 0; a < size; a++) {
        fit->solution[a] = is_held(fit, blobs, a) ? 0 : fit->right[a];
        for (int b = 0; is_held(fit, blobs, a) && b < size; b++)
            fit->factor[a * size + b] = fit->factor[b * size + a] = a == b;
        if (a >= amounts)
            fit->factor[a * size + a] +=
                damping / pow(stride_of(fit, &blobs->items[(a - amounts) / fit->shapes],
                                        (a - amounts) % fit->shapes),
                              2);
    }
    if (dsi_cholesky_factor(size, fit->factor) != DOSI_OK)
        return false;
    dsi_cholesky_solve(size, fit->factor, 1, fit->solution);
    return true;
}

static bool is_allowed(const dsi_blob_fit *fit, int a)
{
    const dsi_limits *limits = &fit->problem->limits[a % fit->components];
    return fit->solution[a] > 0 ? limits->upper > 0 : fit->solution[a] == 0 || limits->lower < 0;
}

/* Sets the amounts and the residual for these shapes. Gives the cost at that point alone. */
static double evaluate(dsi_blob_fit *fit, dsi_blobs *blobs)
{
    const int n = fit->components, size = blobs->count * n;
    double cost = 0, scratch[2][DSI_BLOB_PARAMETERS];
    for (int j = 0; j < blobs->count; j++) {
        if (!lay_amounts(fit, &blobs->items[j], j))
            return INFINITY;
        cost += shape_prior(fit, blobs->items[j].shape, scratch[0], scratch[1]);
    }
    form_normal(fit, blobs, size);
    for (int a = 0; a >= 0;) {
        if (!solve(fit, blobs, size, 0))
            return INFINITY;
        for (a = size - 1; a >= 0 && is_allowed(fit, a);)
            a--;
        if (a >= 0)
            blobs->items[a / n].amounts[a % n] = 0;
    }
    memcpy(fit->residual, fit->rows, (size_t)fit->rank * sizeof(double));
    for (int a = 0; a < size; a++) {
        blobs->items[a / n].amounts[a % n] = fit->solution[a];
        dsi_axpy(-fit->solution[a], fit->jacobian + a * fit->rank, fit->residual, fit->rank);
        cost += fit->solution[a] != 0 ? pow(fit->solution[a] / fit->problem->spreads[a % n], 2) : 0;
    }
    return cost + dsi_dot(fit->residual, fit->residual, fit->rank);
}

/* After evaluate(). */
static void linearise(dsi_blob_fit *fit, const dsi_blobs *blobs)
{
    for (int j = 0; j < blobs->count; j++)
        lay_shape(fit, &blobs->items[j],
                  fit->jacobian + (blobs->count * fit->components + j * fit->shapes) * fit->rank);
    form_normal(fit, blobs, dsi_blob_fit_size(fit, blobs));
}

/* One Levenberg-Marquardt step. Gives the new cost, which is `cost` if there is no lower. */
static double take_step(dsi_blob_fit *fit, double cost, double *damping, dsi_blobs *blobs)
{
    const int size = dsi_blob_fit_size(fit, blobs), amounts = blobs->count * fit->components;
    for (int trial = 0; trial < MAX_TRIALS; trial++, *damping = 6 * *damping + 1) {
        if (!solve(fit, blobs, size, *damping))
            continue;
        dsi_blobs moved = *blobs;
        double longest = 0;
        for (int a = 0; a < size - amounts; a++) {
            dsi_blob *blob = &moved.items[a / fit->shapes];
            longest = fmax(longest, fabs(fit->solution[amounts + a]) /
                                        stride_of(fit, blob, a % fit->shapes));
            blob->shape[a % fit->shapes] += fit->solution[amounts + a];
        }
        if (longest > 1)
            continue;
        /* Evaluating reuses the start of the normal matrix, which another trial would need. */
        double *normal = fit->normal, *right = fit->right;
        fit->normal += size * size;
        fit->right += size;
        const double next = evaluate(fit, &moved);
        fit->normal = normal;
        fit->right = right;
        if (next < cost) {
            *blobs = moved;
            *damping /= 6;
            return next;
        }
    }
    return evaluate(fit, blobs);
}

static bool drop_empty(const dsi_blob_fit *fit, dsi_blobs *blobs)
{
    const int count = blobs->count;
    blobs->count = 0;
    for (int j = 0; j < count; j++)
        if (dsi_norm(blobs->items[j].amounts, fit->components) > 0)
            blobs->items[blobs->count++] = blobs->items[j];
    return blobs->count < count;
}

/* What the parameters from `first` cost for being unknown, by the factor's diagonal. */
static double occam(const dsi_blob_fit *fit, const dsi_blobs *blobs, int first)
{
    const int size = dsi_blob_fit_size(fit, blobs), amounts = blobs->count * fit->components;
    double cost = 0;
    for (int a = first; a < size; a++) {
        if (is_held(fit, blobs, a))
            continue;
        const int k = a % fit->components;
        const double spread =
            a < amounts ? fit->problem->spreads[k] : spread_of(fit, (a - amounts) % fit->shapes);
        cost += 2 * log(fmax(fit->factor[a * size + a] * spread, 1));
        if (a < amounts)
            cost += pow(fit->problem->limits[k].weight, 2) - DSI_USUAL_WEIGHT * DSI_USUAL_WEIGHT;
    }
    return cost;
}

double dsi_blob_fit_refine(dsi_blob_fit *fit, double enough, dsi_blobs *blobs)
{
    double cost = evaluate(fit, blobs), damping = 0, gain = INFINITY;
    for (int step = 0; isfinite(cost); step++, fit->steps++) {
        if (drop_empty(fit, blobs))
            cost = evaluate(fit, blobs);
        linearise(fit, blobs);
        if (step == MAX_STEPS || blobs->count == 0 || gain < enough + 0.01 * (cost - fit->rank))
            return solve(fit, blobs, dsi_blob_fit_size(fit, blobs), 0) ? cost + occam(fit, blobs, 0)
                                                                       : INFINITY;
        gain = cost - take_step(fit, cost, &damping, blobs);
        cost -= gain;
        gain = gain > 0 ? gain : -INFINITY;
    }
    return INFINITY;
}

double dsi_blob_fit_foresee(dsi_blob_fit *fit, const dsi_blobs *blobs)
{
    const int size = dsi_blob_fit_size(fit, blobs);
    if (!solve(fit, blobs, size, 0))
        return INFINITY;
    for (int a = 0; a < blobs->count * fit->components; a++)
        if (!is_allowed(fit, a))
            return INFINITY;
    return occam(fit, blobs, 0) - dsi_dot(fit->solution, fit->right, size);
}

double dsi_blob_fit_shape_cost(dsi_blob_fit *fit, const dsi_blobs *blobs)
{
    double cost = occam(fit, blobs, blobs->count * fit->components),
           scratch[2][DSI_BLOB_PARAMETERS];
    for (int j = 0; j < blobs->count; j++)
        cost += shape_prior(fit, blobs->items[j].shape, scratch[0], scratch[1]);
    return cost;
}
