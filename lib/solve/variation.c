/* The primal-dual method of Chambolle and Pock. B is so ill-conditioned that the misfit cannot be
 * left to gradient steps: its step is exact, in the basis of B's singular vectors. */
#include "solve/variation.h"

#include "core/dense.h"

enum {
    USUAL_ITERATIONS = 5000
};

/* The automatic weight; and the square signal at which it is halved, so that a weak change is not
 * shrunk by more than about a tenth. */
static const double WEIGHT = 6, WEAK = 400;
/* The primal step, over the inverse of a cell's weight. */
static const double STEP = 0.15;
/* The relative change in an iteration at which they end. */
static const double TOLERANCE = 1e-4;
/* A singular value under this, for an image of the full height, leaves no trace. */
static const double FAINT = 0.05;

/* The unknowns [cells][components] are the image over its height, with each component scaled so
 * that all have one weight. */
typedef struct {
    dsi_pool pool;
    const dsi_cells *cells;
    const dsi_limits *limits;
    int64_t n, size, kept;
    double *scales;          /* [n] from the unknowns to the image */
    double *vectors;         /* [kept][size] singular vectors */
    double *values, *rows;   /* [kept] singular values, and the rows along each */
    double *slopes;          /* [neighbours] from a difference to its share of the gradient */
    double weight, radius;   /* of a full cell; in cells */
    double primal, dual;     /* the steps */
    double *x, *next, *lead; /* [size] */
    double *flows;           /* [neighbours][n] the duals of the gradient */
    double *pulls, *sparse;  /* [size] the duals of the values, and the values that they leave */
    double *work;            /* [kept] */
} state;

static double height_of(const dsi_variation *problem)
{
    const dsi_reduced *reduced = &problem->fit->space->reduced;
    double height = 0;
    for (int64_t i = 0; i < problem->fit->space->cells.count * reduced->components; i++)
        height = fmax(height, fabs(problem->means[i]) * reduced->units[i % reduced->components]);
    return height;
}

static void set_weights(dsi_variation *problem, double height, state *s)
{
    const dsi_fit *fit = problem->fit;
    const double signal = fmax(2 * fit->gain, 1), automatic = WEIGHT / (1 + WEAK / signal);
    double least = INFINITY;
    for (int64_t k = 0; k < s->n; k++) {
        problem->weights[k] = problem->weights[k] > 0 ? problem->weights[k] : automatic;
        least = fmin(least, problem->weights[k]);
    }
    for (int64_t k = 0; k < s->n; k++)
        s->scales[k] = height * least / (problem->weights[k] * fit->space->reduced.units[k]);
    s->radius = fit->space->domain.radius / s->cells->width;
    s->weight = least / pow(s->radius, s->cells->dimension - 1);
}

static dosi_status decompose(const dsi_fit *fit, state *s)
{
    const dsi_reduced *reduced = &fit->space->reduced;
    const int rank = reduced->rank, threads = fit->space->threads;
    double *whitener = DSI_COPY(&s->pool, double, fit->seen.covariance, (int64_t)rank *rank),
           *white = DSI_COPY(&s->pool, double, reduced->columns, s->size *rank),
           *mean = DSI_COPY(&s->pool, double, fit->seen.mean, rank),
           *gram = DSI_NEW2(&s->pool, double, rank, rank), volume = 0;
    s->values = DSI_NEW(&s->pool, double, rank);
    DSI_TRY(dsi_pool_check(&s->pool));
    for (int64_t i = 0; i < rank; i++)
        whitener[i * (rank + 1)] +=
            fit->fields[DSI_SMOOTH].mismatch + 1e-12 * whitener[i * (rank + 1)];
    DSI_TRY(dsi_make_whitener(rank, whitener, &volume));
    for (int64_t i = 0; i < s->size * rank; i++)
        white[i] *= s->scales[i / rank % s->n] * reduced->units[i / rank % s->n];
    dsi_whiten(threads, rank, whitener, false, s->size, white);
    dsi_whiten(1, rank, whitener, false, 1, mean);
    DSI_TRY(dsi_add_gram(threads, s->size, rank, white, gram));
    DSI_TRY(dsi_symmetric_eigen(rank, gram, s->values));
    while (s->kept < rank && s->values[rank - 1 - s->kept] > FAINT * FAINT)
        s->kept++;
    s->values += rank - s->kept;
    gram += (rank - s->kept) * rank;
    s->vectors = DSI_NEW2(&s->pool, double, s->kept, s->size);
    s->rows = DSI_NEW(&s->pool, double, s->kept);
    s->work = DSI_NEW(&s->pool, double, s->kept);
    DSI_TRY(dsi_pool_check(&s->pool));
    for (int64_t j = 0; j < s->kept; j++) {
        s->values[j] = sqrt(s->values[j]);
        s->rows[j] = dsi_dot(gram + j * rank, mean, rank);
        for (int64_t i = 0; i < rank; i++)
            gram[j * rank + i] /= s->values[j];
    }
    dsi_multiply(threads, DSI_TURN_RIGHT, s->kept, s->size, rank, gram, white, s->vectors);
    return DOSI_OK;
}

/* A cell's square gradient is the mean over its neighbours in the same zone, times the dimension.
 * `sums` [cells] is room to work. */
static void set_steps(state *s, double *sums)
{
    const dosi_basis *basis = s->cells->basis;
    const int dimension = s->cells->dimension;
    for (int64_t c = 0; c < s->cells->count; c++) {
        const int64_t first = basis->neighbour_start[c], end = basis->neighbour_start[c + 1];
        for (int64_t at = first; at < end; at++) {
            const int32_t other = basis->neighbours[at];
            double square = 0;
            for (int d = 0; d < dimension; d++)
                square += pow(
                    (basis->centres[c * dimension + d] - basis->centres[other * dimension + d]) /
                        s->cells->width,
                    2);
            if (s->cells->zones[other] == s->cells->zones[c])
                s->slopes[at] = sqrt(
                    dimension / (fmax((double)(end - first), 2.0 * dimension) * fmax(square, 0.5)));
            sums[c] += s->slopes[at] * s->slopes[at];
            sums[other] += s->slopes[at] * s->slopes[at];
        }
    }
    double largest = 0;
    for (int64_t c = 0; c < s->cells->count; c++)
        largest = fmax(largest, sums[c]);
    s->primal = STEP / s->weight;
    s->dual = 1 / (s->primal * (2 * largest + 1));
}

static double weight_at(const state *s, int64_t c)
{
    return s->weight * s->cells->basis->sizes[c] / pow(s->cells->width, s->cells->dimension);
}

static void step_flows(state *s, int64_t c)
{
    const dosi_basis *basis = s->cells->basis;
    const int64_t n = s->n, first = basis->neighbour_start[c], end = basis->neighbour_start[c + 1];
    for (int64_t at = first; at < end; at++)
        for (int64_t k = 0; k < n; k++)
            s->flows[at * n + k] += s->dual * s->slopes[at] *
                                    (s->lead[basis->neighbours[at] * n + k] - s->lead[c * n + k]);
    const double share =
        fmin(1, weight_at(s, c) / (dsi_norm(s->flows + first * n, (end - first) * n) + 1e-300));
    for (int64_t at = first; at < end; at++) {
        for (int64_t k = 0; k < n; k++) {
            s->flows[at * n + k] *= share;
            const double push = s->primal * s->slopes[at] * s->flows[at * n + k];
            s->next[c * n + k] += push;
            s->next[basis->neighbours[at] * n + k] -= push;
        }
    }
}

/* Soft thresholding of a cell's components together, within the bounds. */
static void step_pulls(state *s, int64_t c)
{
    double *pulls = s->pulls + c * s->n, *sparse = s->sparse + c * s->n, square = 0;
    for (int64_t k = 0; k < s->n; k++) {
        pulls[k] += s->dual * s->lead[c * s->n + k];
        const bool allowed = pulls[k] > 0 ? s->limits[k].upper > 0 : s->limits[k].lower < 0;
        square += allowed ? pulls[k] * pulls[k] : 0;
    }
    const double threshold = s->cells->zones[c] == DSI_ZONE_MAIN ? weight_at(s, c) / s->radius : 0,
                 share = fmax(0, 1 - threshold / (sqrt(square) + 1e-300));
    for (int64_t k = 0; k < s->n; k++) {
        sparse[k] = dsi_clamp(share * pulls[k] / s->dual, s->limits[k].lower / s->scales[k],
                              s->limits[k].upper / s->scales[k]);
        pulls[k] -= s->dual * sparse[k];
        s->next[c * s->n + k] -= s->primal * pulls[k];
    }
}

/* Gives the relative change. */
static double iterate(state *s)
{
    for (int64_t c = 0; c < s->cells->count; c++) {
        step_flows(s, c);
        step_pulls(s, c);
    }
    for (int64_t j = 0; j < s->kept; j++) {
        const double value = s->values[j],
                     along = dsi_dot(s->vectors + j * s->size, s->next, s->size);
        s->work[j] =
            s->primal * value * (s->rows[j] - value * along) / (1 + s->primal * value * value);
    }
    for (int64_t j = 0; j < s->kept; j++)
        dsi_axpy(s->work[j], s->vectors + j * s->size, s->next, s->size);
    double square = 0;
    for (int64_t i = 0; i < s->size; i++) {
        square += pow(s->next[i] - s->x[i], 2);
        s->lead[i] = 2 * s->next[i] - s->x[i];
        s->x[i] = s->next[i];
    }
    return sqrt(square) / (dsi_norm(s->x, s->size) + 1e-3);
}

static dosi_status solve(dsi_variation *problem, double height, state *s, double *x)
{
    const int64_t neighbours = s->cells->basis->neighbour_start[s->cells->count],
                  groups = s->cells->between.count;
    double **const by_unknown[] = {&s->x, &s->next, &s->lead, &s->pulls, &s->sparse};
    for (size_t i = 0; i < sizeof by_unknown / sizeof by_unknown[0]; i++)
        *by_unknown[i] = DSI_NEW(&s->pool, double, s->size);
    s->scales = DSI_NEW(&s->pool, double, s->n);
    s->slopes = DSI_NEW(&s->pool, double, neighbours);
    s->flows = DSI_NEW2(&s->pool, double, neighbours, s->n);
    double *values = DSI_NEW2(&s->pool, double, groups, s->n);
    DSI_TRY(dsi_pool_check(&s->pool));
    set_weights(problem, height, s);
    if (height > 0) {
        DSI_TRY(decompose(problem->fit, s));
        set_steps(s, values);
    }
    const int64_t most = problem->max_iterations > 0 ? problem->max_iterations : USUAL_ITERATIONS;
    problem->converged = height == 0;
    for (problem->iterations = 0; !problem->converged && problem->iterations < most;
         problem->iterations++) {
        DSI_TRY(dsi_progress_report(problem->progress, "total variation",
                                    (double)problem->iterations / (double)most));
        problem->converged = iterate(s) < TOLERANCE;
    }
    dsi_sparse_gather(1, &s->cells->between, s->n, s->sparse, values);
    for (int64_t i = 0; i < groups * s->n; i++)
        x[i % s->n * groups + i / s->n] = values[i] * s->scales[i % s->n];
    return DOSI_OK;
}

dosi_status dsi_variation_solve(dsi_variation *problem, double *x)
{
    const dsi_space *space = problem->fit->space;
    state s = {.cells = &space->cells,
               .limits = problem->fit->limits,
               .n = space->reduced.components,
               .size = space->cells.count * space->reduced.components};
    const dosi_status status = solve(problem, height_of(problem), &s, x);
    dsi_pool_free(&s.pool);
    return status;
}
