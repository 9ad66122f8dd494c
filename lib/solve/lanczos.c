/* Tikhonov's system and its weight from one Krylov space. After k steps G is known as a tridiagonal
 * matrix T, from which the solution and its scores follow for every weight. */
#include "solve/tikhonov.h"

#include "core/dense.h"
#include "core/random.h"

#include <math.h>
#include <string.h>

enum {
    STEPS_PER_LOOK = 8,
    WEIGHTS_PER_DECADE = 8
};

/* A known noise level counts as much as this many rows of evidence. */
static const double NOISE_ROWS = 100;
/* The share of the square noise, in the directions not fitted, that the residual must keep. */
static const double NOISE_LEFT = 0.8;
/* Directions weaker than this many times the operator's error are not fitted. */
static const double ERROR_MARGIN = 2;
/* Rounding does not make an eigenvalue of G negative by this share of the largest. */
static const double INDEFINITE = 1e-5;

typedef struct {
    dsi_pool pool;
    dosi_tikhonov *tikhonov;
    dsi_problem *problem; /* its own */
    double length;        /* of b */
    int64_t most;         /* steps */
    int steps;
    double *vectors;          /* [steps + 1][rows], orthonormal, the first along b */
    double *diagonal, *below; /* [steps] of T; the last below couples it to the next vector */
    double *unknowns;         /* scratch */
    double *values, *modes;   /* the eigenvalues of T, and its eigenvectors [steps][steps] */
} krylov;

static dosi_status extend(krylov *k)
{
    dsi_system *system = k->problem->system;
    const int64_t rows = system->rows;
    k->vectors = dsi_pool_grow(&k->pool, k->vectors, (k->steps + 2) * rows, sizeof *k->vectors);
    DSI_TRY(dsi_pool_check(&k->pool));
    const double *last = k->vectors + k->steps * rows;
    double *next = k->vectors + (k->steps + 1) * rows;
    DSI_TRY(dsi_tikhonov_spread(k->tikhonov, last, k->unknowns));
    DSI_TRY(dsi_view_apply(&system->all, k->unknowns, next));
    k->diagonal[k->steps] = dsi_dot(last, next, rows);
    /* Without this the large eigenvalues come back again and again. The two newest vectors go
     * first and last, as they cancel most of the product. */
    for (int pass = 0; pass < 2; pass++) {
        for (int j = pass == 0 && k->steps > 0 ? k->steps - 1 : 0; j <= k->steps; j++)
            dsi_axpy(-dsi_dot(k->vectors + j * rows, next, rows), k->vectors + j * rows, next,
                     rows);
    }
    const double length = dsi_norm(next, rows);
    for (int64_t i = 0; length > 0 && i < rows; i++)
        next[i] /= length;
    k->below[k->steps++] = length;
    k->problem->iterations++;
    return DOSI_OK;
}

static bool is_exhausted(const krylov *k)
{
    return k->steps == k->problem->system->rows ||
           !(k->below[k->steps - 1] > 1e-12 * k->diagonal[0]);
}

static dosi_status diagonalise(krylov *k)
{
    const int64_t n = k->steps;
    dsi_pool_release(&k->pool, k->modes);
    k->modes = DSI_NEW2(&k->pool, double, n, n);
    DSI_TRY(dsi_pool_check(&k->pool));
    for (int64_t i = 0; i < n; i++) {
        k->modes[i * n + i] = k->diagonal[i];
        if (i + 1 < n)
            k->modes[i * n + i + 1] = k->below[i];
    }
    DSI_TRY(dsi_symmetric_eigen(k->steps, k->modes, k->values));
    if (k->tikhonov->prior.covariance && k->values[0] < -INDEFINITE * fabs(k->values[n - 1]))
        return DSI_FAIL(DOSI_ERROR_NUMERIC,
                        "the covariance is not positive semi-definite, or the adjoint does not "
                        "match the operator");
    for (int64_t i = 0; i < n; i++)
        k->values[i] = fmax(k->values[i], 0);
    return DOSI_OK;
}

typedef struct {
    double misfit; /* the square residual, over that of b */
    double fitted; /* the number of directions */
} balance;

static balance weigh(const krylov *k, double shift)
{
    balance fit = {0};
    for (int64_t i = 0; i < k->steps; i++) {
        const double left = shift / (k->values[i] + shift), share = k->modes[i * k->steps];
        fit.misfit += left * left * share * share;
        fit.fitted += 1 - left;
    }
    return fit;
}

/* Generalised cross-validation, with each fitted direction counted as a little more than one. */
static double cross_validation(const krylov *k, double shift)
{
    const balance fit = weigh(k, shift);
    const double freedom = (double)k->problem->system->rows - 1.4 * fit.fitted;
    return freedom > 0 ? fit.misfit / (freedom * freedom) : INFINITY;
}

/* Minus twice the log of the likelihood of b, if its covariance is proportional to G + shift. */
static double implausibility(const krylov *k, double shift)
{
    double misfit = 0, volume = 0;
    for (int64_t i = 0; i < k->steps; i++) {
        const double left = shift / (k->values[i] + shift), share = k->modes[i * k->steps];
        misfit += left * share * share;
        volume -= log(left);
    }
    const double noise = k->problem->noise / k->length, known = noise > 0 ? NOISE_ROWS : 0;
    return ((double)k->problem->system->rows + known) * log(misfit + known * noise * noise) +
           volume;
}

/* Below this weight a solution would fit the errors of the operator. */
static double least_weight(const dsi_problem *problem)
{
    return dsi_clamp(pow(ERROR_MARGIN * problem->model_error, 2), 1e-10, 1);
}

static double minimise(const krylov *k, double (*criterion)(const krylov *, double))
{
    const double norm = k->values[k->steps - 1], least = least_weight(k->problem);
    double best = INFINITY, choice = 1;
    for (int i = 0; i <= -WEIGHTS_PER_DECADE * log10(least); i++) {
        const double weight = least * pow(10, (double)i / WEIGHTS_PER_DECADE);
        const double score = criterion(k, weight * norm);
        if (score < best) {
            best = score;
            choice = weight;
        }
    }
    return choice;
}

/* The least weight that leaves most of a known noise in the residual. */
static double discrepancy_weight(const krylov *k)
{
    const double norm = k->values[k->steps - 1], noise = k->problem->noise / k->length;
    for (int i = 10 * WEIGHTS_PER_DECADE; i > 0; i--) {
        const double weight = pow(10, -(double)i / WEIGHTS_PER_DECADE);
        const balance fit = weigh(k, weight * norm);
        if (fit.misfit >=
            NOISE_LEFT * noise * noise * ((double)k->problem->system->rows - fit.fitted))
            return weight;
    }
    return 1;
}

/* Each criterion fails by choosing too small a weight: cross-validation on errors that are not
 * white, the likelihood on smooth images, and both where the steps converge before they have seen
 * all that the weight lets through. With few rows, only a known noise can be trusted. */
static double choose_weight(const krylov *k)
{
    const bool few = k->problem->noise > 0 && (double)k->problem->system->rows < NOISE_ROWS;
    return fmax(fmax(minimise(k, implausibility), discrepancy_weight(k)),
                few ? 0 : minimise(k, cross_validation));
}

/* A bound on the relative error of the scaled solution. The system's residual r lies along the
 * next vector, and moves the solution by at most |r| / (2 sqrt(shift)). */
static double solution_error(const krylov *k, double shift)
{
    const int64_t n = k->steps;
    double last = 0, size = 0;
    for (int64_t i = 0; i < n; i++) {
        const double coefficient = k->modes[i * n] / (k->values[i] + shift);
        last += coefficient * k->modes[i * n + n - 1];
        size += coefficient * coefficient * k->values[i];
    }
    return fabs(k->below[n - 1] * last) / (2 * sqrt(shift * size));
}

static void combine(const krylov *k, double shift, double *rows)
{
    const int64_t n = k->steps, count = k->problem->system->rows;
    for (int64_t j = 0; j < n; j++) {
        double coefficient = 0;
        for (int64_t i = 0; i < n; i++)
            coefficient += k->modes[i * n] * k->modes[i * n + j] / (k->values[i] + shift);
        dsi_axpy(k->length * coefficient, k->vectors + j * count, rows, count);
    }
}

/* The norm of G with a caller's covariance, from a few steps of its own. */
static dosi_status measure(krylov *k, double *norm)
{
    const int64_t count = k->problem->system->rows;
    dsi_random random = {1};
    for (int64_t i = 0; i < count; i++)
        k->vectors[i] = (dsi_random_bits(&random) & 1 ? 1 : -1) / sqrt((double)count);
    for (k->steps = 0; k->steps < k->most && k->steps < STEPS_PER_LOOK;) {
        DSI_TRY(extend(k));
        if (is_exhausted(k))
            break;
    }
    DSI_TRY(diagonalise(k));
    *norm = k->values[k->steps - 1];
    return DOSI_OK;
}

/* With nothing to fit there is no weight to choose; later frames get a middling weight. */
static dosi_status solve_empty(krylov *k, double *weight, double *shift)
{
    double norm = 0;
    DSI_TRY(k->tikhonov->prior.covariance
                ? measure(k, &norm)
                : dsi_view_square_norm(&k->problem->system->all, k->tikhonov->scales, 10, &norm));
    *weight = *weight > 0 ? *weight : sqrt(least_weight(k->problem));
    if (*shift == 0)
        *shift = *weight * (norm > 0 ? norm : 1);
    return DOSI_OK;
}

static dosi_status solve(krylov *k, const double *b, double *weight, double *shift, double *rows)
{
    dsi_problem *problem = k->problem;
    const int64_t count = problem->system->rows;
    const double given_weight = *weight, given_shift = *shift;
    memset(rows, 0, (size_t)count * sizeof *rows);
    if (k->length == 0)
        return solve_empty(k, weight, shift);
    dsi_axpy(1 / k->length, b, k->vectors, count);
    for (int look = STEPS_PER_LOOK;;) {
        DSI_TRY(dsi_progress_report(&problem->progress, "solving", k->steps / (k->steps + 50.0)));
        DSI_TRY(extend(k));
        const bool exhausted = is_exhausted(k);
        if (!exhausted && k->steps < k->most && k->steps < look)
            continue;
        look += STEPS_PER_LOOK + look / 16;
        DSI_TRY(diagonalise(k));
        if (!(k->values[k->steps - 1] > 0))
            return solve_empty(k, weight, shift);
        *weight = given_weight > 0 ? given_weight : choose_weight(k);
        *shift = given_shift > 0 ? given_shift : *weight * k->values[k->steps - 1];
        if (exhausted || solution_error(k, *shift) <= problem->tolerance)
            break;
        if (k->steps >= k->most) {
            problem->stop_reason = DOSI_STOP_ITERATIONS;
            break;
        }
    }
    combine(k, *shift, rows);
    return DOSI_OK;
}

dosi_status dsi_lanczos_solve(dosi_tikhonov *tikhonov, const double *b, double *weight,
                              double *shift, double *rows)
{
    dsi_problem *problem = &tikhonov->problem;
    const dsi_system *system = problem->system;
    const int64_t most =
        problem->max_iterations < system->rows ? problem->max_iterations : system->rows;
    krylov k = {.tikhonov = tikhonov,
                .problem = problem,
                .most = most,
                .length = dsi_norm(b, system->rows)};
    k.vectors = DSI_NEW(&k.pool, double, system->rows);
    k.diagonal = DSI_NEW(&k.pool, double, most);
    k.below = DSI_NEW(&k.pool, double, most);
    k.values = DSI_NEW(&k.pool, double, most);
    k.unknowns = DSI_NEW(&k.pool, double, system->unknowns);
    dosi_status status = dsi_pool_check(&k.pool);
    if (status == DOSI_OK)
        status = solve(&k, b, weight, shift, rows);
    dsi_pool_free(&k.pool);
    return status;
}
