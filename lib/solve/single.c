#include "solve/single.h"

#include "core/dense.h"
#include "solve/compact.h"

#include <string.h>

enum {
    HEIGHTS = 4, /* each twice the last, and all as likely */
    MOST = DSI_BLOB_COMPONENTS
};

/* Between the balls, over their radius. */
static const double STEP = 0.5;
/* The lowest ball has this norm, in units of the errors, where the probe sees best. */
static const double FAINTEST = 3;
/* A ball with this share of the best one's probability is left out. */
static const double NEGLIGIBLE = 1e-4;

static dosi_status make_balls(dsi_pool *scratch, dsi_pool *pool, const dsi_space *space,
                              dsi_single *single)
{
    const dsi_cells *cells = &space->cells;
    const int dimension = cells->dimension;
    int32_t *numbers = DSI_NEW(scratch, int32_t, cells->count);
    double *centres = DSI_NEW2(scratch, double, cells->count, dimension),
           *profile = DSI_NEW(scratch, double, cells->count);
    DSI_TRY(dsi_pool_check(scratch));
    dsi_lattice lattice;
    int64_t count = 0;
    DSI_TRY(dsi_lattice_fill(scratch, cells->basis, cells->zones, DSI_ZONE_MAIN,
                             STEP * space->domain.radius, &lattice, numbers, &count));
    single->shares = DSI_NEW(pool, double, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t c = 0; c < cells->count; c++) {
        if (cells->zones[c] != DSI_ZONE_MAIN)
            continue;
        single->shares[numbers[c]] += cells->basis->sizes[c];
        dsi_axpy(cells->basis->sizes[c], cells->basis->centres + c * dimension,
                 centres + numbers[c] * dimension, dimension);
    }
    for (int64_t a = 0; a < count; a++) {
        for (int d = 0; d < dimension; d++)
            centres[a * dimension + d] /= single->shares[a];
        const dsi_blob ball =
            dsi_blob_round(dimension, centres + a * dimension, dsi_usual_radius(space));
        const double edge = DSI_BLOB_EDGE * cells->width;
        const int64_t covered =
            dsi_blob_cover(cells->basis, cells->zones, ball.shape, edge, numbers);
        const double size =
            dsi_blob_profile(cells->basis, ball.shape, edge, covered, numbers, profile);
        dsi_sparse_begin(pool, &single->balls.shapes);
        for (int64_t i = 0; i < covered; i++)
            dsi_sparse_put(pool, &single->balls.shapes, numbers[i], size * profile[i]);
    }
    DSI_TRY(dsi_pool_check(pool));
    return dsi_atoms_project(pool, space, &single->balls);
}

dosi_status dsi_single_create(dsi_pool *pool, const dsi_space *space, dsi_single *single)
{
    dsi_pool scratch = {0};
    *single = (dsi_single){0};
    const dosi_status status = make_balls(&scratch, pool, space, single);
    dsi_pool_free(&scratch);
    return status;
}

/* The linear problem of each ball alone. */
typedef struct {
    const dsi_field *field;
    int64_t count;
    int n;
    double *normals; /* [count][n][n] */
    double *slopes;  /* [count][n] */
    double lowest;   /* the least prior variance of a height */
} places;

static void measure(const dsi_atoms *balls, const double *white, places *p)
{
    const int64_t n = p->n, rank = p->field->space->reduced.rank;
    double best = 1e-200;
    for (int64_t a = 0; a < p->count; a++) {
        double *normal = p->normals + a * n * n, diagonal = 0;
        for (int64_t k = 0; k < n; k++) {
            p->slopes[a * n + k] =
                dsi_dot(balls->columns + (a * n + k) * rank, p->field->slope, rank);
            for (int64_t l = 0; l < n; l++)
                normal[k * n + l] =
                    dsi_dot(white + (a * n + k) * rank, white + (a * n + l) * rank, rank);
            diagonal += normal[k * n + k] / (double)n;
        }
        best = fmax(best, diagonal);
    }
    p->lowest = pow(FAINTEST, 2) / best;
}

/* The gain in evidence from ball `a` with the prior of one height. Also gives the posterior mean
 * `squares` [n][n] of its components, and the square norm of the rows that it is expected to have.
 */
static double gain_of(const places *p, int64_t a, int height, double *squares, double *expected)
{
    const int n = p->n;
    double roots[MOST] = {0}, means[MOST] = {0}, matrix[MOST * MOST], gain = 0;
    *expected = 0;
    for (int k = 0; k < n; k++) {
        roots[k] = sqrt(fmin(ldexp(p->lowest, 2 * height), p->field->largest[n + k]));
        means[k] = roots[k] * p->slopes[a * n + k];
        *expected += roots[k] * roots[k] * p->normals[(a * n + k) * n + k];
    }
    for (int i = 0; i < n * n; i++) {
        squares[i] = i % (n + 1) == 0;
        matrix[i] = squares[i] + roots[i / n] * roots[i % n] * p->normals[a * n * n + i];
    }
    if (dsi_cholesky_factor(n, matrix) != DOSI_OK)
        return -INFINITY;
    dsi_cholesky_solve(n, matrix, 1, means);
    dsi_cholesky_solve(n, matrix, n, squares);
    for (int k = 0; k < n; k++)
        gain += means[k] * roots[k] * p->slopes[a * n + k] / 2 - log(matrix[k * (n + 1)]);
    for (int i = 0; i < n * n; i++)
        squares[i] = (squares[i] + means[i / n] * means[i % n]) * roots[i / n] * roots[i % n];
    return gain;
}

/* A ball that could not be seen is no change, so each counts as far as it would show. */
static double sum_up(const dsi_single *single, const places *p, double *gains, double *variances)
{
    double squares[MOST * MOST], expected = 0, prior = 0, top = -INFINITY, sum = 0;
    for (int64_t i = 0; i < HEIGHTS * p->count; i++) {
        gains[i] = gain_of(p, i / HEIGHTS, (int)(i % HEIGHTS), squares, &expected);
        const double share =
            single->shares[i / HEIGHTS] * expected / (expected + FAINTEST * FAINTEST);
        prior += share;
        gains[i] += log(share);
        top = fmax(top, gains[i]);
    }
    if (!isfinite(top))
        return -INFINITY;
    for (int64_t i = 0; i < HEIGHTS * p->count; i++)
        sum += gains[i] = exp(gains[i] - top);
    for (int64_t i = 0; i < HEIGHTS * p->count; i++) {
        if (gains[i] < NEGLIGIBLE)
            continue;
        gain_of(p, i / HEIGHTS, (int)(i % HEIGHTS), squares, &expected);
        dsi_axpy(gains[i] / sum, squares, variances + i / HEIGHTS * p->n * p->n, p->n * p->n);
    }
    return top + log(sum / prior);
}

dosi_status dsi_single_add(const dsi_single *single, dsi_field *field, double *gain)
{
    const dsi_reduced *reduced = &field->space->reduced;
    const double none[MOST * MOST] = {0};
    places p = {.field = field, .count = single->balls.shapes.count, .n = (int)reduced->components};
    DSI_TRY(dsi_field_add(
        field, (dsi_image_term){.atoms = &single->balls, .kind = DSI_HELD, .main = true}, none));
    dsi_pool pool = {0};
    double *white = DSI_COPY(&pool, double, single->balls.columns, p.count *p.n * reduced->rank),
           *gains = DSI_NEW2(&pool, double, HEIGHTS, p.count);
    p.normals = DSI_NEW2(&pool, double, p.count, p.n *p.n);
    p.slopes = DSI_NEW2(&pool, double, p.count, p.n);
    const dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK) {
        dsi_whiten(field->space->threads, reduced->rank, field->whitener, false, p.count * p.n,
                   white);
        measure(&single->balls, white, &p);
        *gain = sum_up(single, &p, gains, field->terms[field->count - 1].variances);
    }
    dsi_pool_free(&pool);
    return status;
}
