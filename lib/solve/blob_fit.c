#include "solve/blob_fit.h"

#include "core/dense.h"
#include "core/threads.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum {
    MAX_STEPS = 30,
    /* A residual's excess is spread over its rows, but with few rows it is likelier to be signal.
     */
    FEWEST_DIRECTIONS = 100
};

/* An automatic weight is this many errors. */
static const double SIGNIFICANCE = 3;

/* The priors on a blob's shape are Student's t with these scales, so that data can overrule them.
 */
static const double RADIUS_SPREAD = 0.2;
static const double STRETCH_SPREAD = 0.1;
static const double DRIFT_SPREAD = 3; /* in feature radii */
static const double TAIL = 4;

static const double LEAST_INSIDE = 0.2;

double dsi_evidence_error(const dsi_evidence *evidence, double misfit)
{
    const double rows = (double)evidence->problem->system->rows;
    const double noise = evidence->noise * evidence->noise;
    const double excess = fmax(misfit - rows * noise, 0) / fmax(rows, FEWEST_DIRECTIONS);
    /* Products in single precision are never exact. */
    const double model = fmax(evidence->problem->model_error, 1e-6) * evidence->b_norm;
    return sqrt(noise + excess + model * model);
}

double dsi_evidence_weight(const dsi_evidence *evidence, double error, int64_t component)
{
    const double weight = evidence->problem->limits[component].weight;
    return weight > 0 ? weight : SIGNIFICANCE * error;
}

double dsi_evidence_unit(const dsi_evidence *evidence, double error)
{
    double least = INFINITY;
    for (int64_t k = 0; k < evidence->problem->system->components; k++)
        least = fmin(least, dsi_evidence_weight(evidence, error, k));
    return least / SIGNIFICANCE;
}

/* An amount that would give all of b where the probe is nearly blind is one deviation. So is a
 * typical feature of the usual height, if that is known. */
static double amount_precision(const dsi_evidence *evidence, int64_t component)
{
    const dsi_system *system = evidence->problem->system;
    const int dimension = system->basis->mesh->dimension;
    const double size = dsi_ball_size(dimension, evidence->radius);
    const double usual = evidence->problem->limits[component].usual * size;
    const double inverse = dsi_system_dim(system, component) / evidence->b_norm;
    return inverse * inverse + (usual > 0 ? 1 / (usual * usual) : 0);
}

/* The prior energy of a shape. Also gives each parameter's offset from its prior mean, and the
 * precision of the Gaussian that has the same slope there. */
static double shape_prior(const dsi_evidence *evidence, const dsi_blob *blob, double *offset,
                          double *precision)
{
    const int dimension = evidence->problem->system->basis->mesh->dimension;
    const int ends[] = {0, dimension, dimension + 1, dsi_blob_parameters(dimension)};
    const double spreads[] = {DRIFT_SPREAD * evidence->radius, RADIUS_SPREAD, STRETCH_SPREAD};
    double energy = 0;
    for (int part = 0; part < 3; part++) {
        const double variance = spreads[part] * spreads[part];
        double square = 0;
        for (int i = ends[part]; i < ends[part + 1]; i++) {
            offset[i] = blob->shape[i] - (part == 0   ? blob->anchor[i]
                                          : part == 1 ? log(evidence->radius)
                                                      : 0);
            square += offset[i] * offset[i] / variance;
        }
        for (int i = ends[part]; i < ends[part + 1]; i++)
            precision[i] = 1 / (variance * (1 + square / TAIL));
        energy += TAIL * log1p(square / TAIL);
    }
    return energy;
}

double dsi_fit_energy(const dsi_evidence *evidence, const dsi_fit *fit, double unit)
{
    double energy = fit->misfit / (unit * unit);
    for (int j = 0; j < fit->blobs.count; j++) {
        const dsi_blob *blob = &fit->blobs.items[j];
        double offset[DSI_BLOB_PARAMETERS], precision[DSI_BLOB_PARAMETERS];
        energy += shape_prior(evidence, blob, offset, precision);
        for (int64_t k = 0; k < evidence->problem->system->components; k++)
            energy += amount_precision(evidence, k) * blob->amounts[k] * blob->amounts[k];
    }
    return energy;
}

/* The rows of `profile` times `amounts` [components]. */
static dosi_status apply_profile(dsi_patch *patch, const double *amounts, const double *profile,
                                 double *rows)
{
    for (int64_t k = 0; k < patch->view.op->components; k++)
        for (int64_t i = 0; i < patch->count; i++)
            patch->values[k * patch->count + i] = amounts[k] * profile[i];
    return dsi_view_apply(&patch->view, patch->values, rows);
}

dosi_status dsi_patch_lay(dsi_pool *pool, const dsi_system *system, const dsi_blob *blob,
                          dsi_patch *patch)
{
    patch->groups = dsi_blob_cover(pool, system->basis, blob->shape, 1, &patch->count);
    patch->profile = DSI_NEW(pool, double, patch->count);
    patch->values = DSI_NEW2(pool, double, system->components, patch->count);
    int64_t *unknowns = DSI_NEW2(pool, int64_t, system->components, patch->count);
    double *columns = DSI_NEW2(pool, double, system->components, system->rows);
    DSI_TRY(dsi_pool_check(pool));
    const double size =
        dsi_blob_profile(system->basis, blob->shape, patch->count, patch->groups, patch->profile);
    /* A blob that slid out of the mesh would put all its amount into a sliver. */
    const int dimension = system->basis->mesh->dimension;
    const bool inside = size > LEAST_INSIDE * dsi_ball_size(dimension, exp(blob->shape[dimension]));
    if (!(size > 0) || (!inside && 4 * patch->count < system->groups))
        return DOSI_OK;
    for (int64_t k = 0; k < system->components; k++)
        for (int64_t i = 0; i < patch->count; i++)
            unknowns[k * patch->count + i] = k * system->groups + patch->groups[i];
    /* A blob that fills much of the mesh is not worth its own copy of the fields. */
    const bool whole = patch->count == system->groups;
    DSI_TRY(dsi_view_open(&patch->view, system->op, system->components * patch->count,
                          whole ? NULL : unknowns, true));
    for (int64_t k = 0; k < system->components; k++) {
        double unit[DSI_BLOB_COMPONENTS] = {0};
        unit[k] = 1;
        DSI_TRY(apply_profile(patch, unit, patch->profile, columns + k * system->rows));
    }
    patch->columns = columns;
    return DOSI_OK;
}

static bool allowed(const dsi_limits *limits, double amount)
{
    return amount > 0 ? limits->upper > 0 : amount < 0 && limits->lower < 0;
}

typedef struct {
    double *amount;
    const double *column;
    int64_t component;
} slot;

/* Least squares for `count` amounts, dropping the worst forbidden one until none is left. */
static dosi_status solve_slots(const dsi_evidence *evidence, const slot *slots, int count,
                               double *gram, double *factor, double *solution)
{
    const int64_t rows = evidence->problem->system->rows, n = count;
    const double unit = dsi_evidence_unit(evidence, dsi_evidence_error(evidence, 0));
    for (int a = 0; a < n; a++) {
        for (int c = a; c < n; c++)
            gram[a * n + c] = dsi_dot(slots[a].column, slots[c].column, rows);
        gram[a * n + a] *= 1 + 1e-10;
        gram[a * n + a] += unit * unit * amount_precision(evidence, slots[a].component);
    }
    for (int worst = 0; worst >= 0;) {
        for (int a = 0; a < n; a++) {
            const bool held = *slots[a].amount != 0 && gram[a * n + a] > 0;
            for (int c = a; c < n; c++)
                factor[a * n + c] = held && *slots[c].amount != 0 ? gram[a * n + c] : a == c;
            solution[a] = held ? dsi_dot(slots[a].column, evidence->b, rows) : 0;
        }
        DSI_TRY(dsi_cholesky_factor(count, factor));
        dsi_cholesky_solve(count, factor, 1, solution);
        double largest = 0;
        worst = -1;
        for (int a = 0; a < n; a++) {
            const double effect = fabs(solution[a]) * sqrt(gram[a * n + a]);
            if (effect > largest &&
                !allowed(&evidence->problem->limits[slots[a].component], solution[a])) {
                largest = effect;
                worst = a;
            }
        }
        if (worst >= 0)
            *slots[worst].amount = 0;
    }
    return DOSI_OK;
}

static dosi_status solve_amounts(const dsi_evidence *evidence, dsi_fit *fit)
{
    const dsi_system *system = evidence->problem->system;
    slot slots[DSI_MAX_BLOBS * DSI_BLOB_COMPONENTS];
    int count = 0;
    for (int j = 0; j < fit->blobs.count; j++)
        for (int64_t k = 0; k < system->components; k++)
            if (fit->blobs.items[j].amounts[k] != 0)
                slots[count++] = (slot){&fit->blobs.items[j].amounts[k],
                                        fit->patches[j].columns + k * system->rows, k};
    double *gram = DSI_NEW2(&fit->pool, double, count, count);
    double *factor = DSI_NEW2(&fit->pool, double, count, count);
    double *solution = DSI_NEW(&fit->pool, double, count);
    DSI_TRY(dsi_pool_check(&fit->pool));
    DSI_TRY(solve_slots(evidence, slots, count, gram, factor, solution));
    for (int a = 0; a < count; a++) {
        *slots[a].amount = solution[a];
        dsi_axpy(-solution[a], slots[a].column, fit->residual, system->rows);
    }
    fit->misfit = dsi_dot(fit->residual, fit->residual, system->rows);
    return DOSI_OK;
}

static void drop_empty_blobs(dsi_fit *fit)
{
    int kept = 0;
    for (int j = 0; j < fit->blobs.count; j++) {
        if (dsi_norm(fit->blobs.items[j].amounts, DSI_BLOB_COMPONENTS) == 0) {
            dsi_view_close(&fit->patches[j].view);
            continue;
        }
        fit->blobs.items[kept] = fit->blobs.items[j];
        fit->patches[kept++] = fit->patches[j];
    }
    fit->blobs.count = kept;
}

static dosi_status build(const dsi_evidence *evidence, dsi_fit *fit)
{
    const dsi_system *system = evidence->problem->system;
    fit->misfit = INFINITY;
    fit->residual = DSI_COPY(&fit->pool, double, evidence->b, system->rows);
    DSI_TRY(dsi_pool_check(&fit->pool));
    for (int j = 0; j < fit->blobs.count; j++) {
        DSI_TRY(dsi_patch_lay(&fit->pool, system, &fit->blobs.items[j], &fit->patches[j]));
        if (!fit->patches[j].columns)
            return DOSI_OK;
    }
    DSI_TRY(solve_amounts(evidence, fit));
    drop_empty_blobs(fit);
    return DOSI_OK;
}

dosi_status dsi_fit_create(const dsi_evidence *evidence, const dsi_blobs *blobs, dsi_fit **fit)
{
    dsi_fit *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->blobs = *blobs;
    const dosi_status status = build(evidence, made);
    if (status == DOSI_OK)
        *fit = made;
    else
        dsi_fit_free(made);
    return status;
}

void dsi_fit_free(dsi_fit *fit)
{
    if (!fit)
        return;
    for (int j = 0; j < fit->blobs.count; j++)
        dsi_view_close(&fit->patches[j].view);
    dsi_pool_free(&fit->pool);
}

/* The profile is cheap beside the operator, so its derivatives are taken by differences. */
static dosi_status differentiate(dsi_pool *pool, const dsi_system *system, const dsi_blob *blob,
                                 dsi_patch *patch, double *jacobian)
{
    const int dimension = system->basis->mesh->dimension;
    const int parameters = dsi_blob_parameters(dimension);
    double *change = DSI_NEW(pool, double, patch->count);
    DSI_TRY(dsi_pool_check(pool));
    for (int p = 0; p < parameters; p++) {
        const double step = 1e-6 * (p < dimension ? exp(blob->shape[dimension]) : 1);
        dsi_blob moved = *blob;
        moved.shape[p] += step;
        dsi_blob_profile(system->basis, moved.shape, patch->count, patch->groups, change);
        for (int64_t i = 0; i < patch->count; i++)
            change[i] = (change[i] - patch->profile[i]) / step;
        DSI_TRY(apply_profile(patch, blob->amounts, change, jacobian + p * system->rows));
    }
    memcpy(jacobian + parameters * system->rows, patch->columns,
           (size_t)(system->components * system->rows) * sizeof *jacobian);
    return DOSI_OK;
}

static void add_priors(const dsi_evidence *evidence, const dsi_blob *blob, int first,
                       dsi_tangent *tangent)
{
    const int parameters = tangent->stride - (int)evidence->problem->system->components;
    double offset[DSI_BLOB_PARAMETERS + DSI_BLOB_COMPONENTS] = {0};
    double precision[DSI_BLOB_PARAMETERS + DSI_BLOB_COMPONENTS] = {0};
    shape_prior(evidence, blob, offset, precision);
    for (int p = 0; p < tangent->stride; p++) {
        if (p >= parameters) {
            offset[p] = blob->amounts[p - parameters];
            precision[p] = amount_precision(evidence, p - parameters);
        }
        const int64_t at = first + p;
        tangent->free[at] = p < parameters || offset[p] != 0;
        tangent->normal[at * tangent->count + at] += precision[p];
        tangent->slope[at] -= precision[p] * offset[p];
    }
}

dosi_status dsi_tangent_form(const dsi_evidence *evidence, dsi_fit *fit, dsi_tangent *tangent)
{
    const dsi_system *system = evidence->problem->system;
    const int stride =
        dsi_blob_parameters(system->basis->mesh->dimension) + (int)system->components;
    const int n = stride * fit->blobs.count, rows = (int)system->rows;
    *tangent = (dsi_tangent){.count = n, .stride = stride};
    tangent->unit = dsi_evidence_unit(evidence, dsi_evidence_error(evidence, fit->misfit));
    tangent->jacobian = DSI_NEW2(&tangent->pool, double, n, rows);
    tangent->normal = DSI_NEW2(&tangent->pool, double, n, n);
    tangent->slope = DSI_NEW(&tangent->pool, double, n);
    tangent->free = DSI_NEW(&tangent->pool, bool, n);
    DSI_TRY(dsi_pool_check(&tangent->pool));
    if (n == 0)
        return DOSI_OK;
    for (int j = 0; j < fit->blobs.count; j++)
        DSI_TRY(differentiate(&tangent->pool, system, &fit->blobs.items[j], &fit->patches[j],
                              tangent->jacobian + j * stride * system->rows));
    const double scale = 1 / (tangent->unit * tangent->unit);
    dsi_blas_enter();
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, n, n, rows, scale, tangent->jacobian, rows,
                tangent->jacobian, rows, 0, tangent->normal, n);
    dsi_blas_leave();
    for (int a = 0; a < n; a++)
        tangent->slope[a] =
            scale * dsi_dot(tangent->jacobian + a * system->rows, fit->residual, rows);
    for (int j = 0; j < fit->blobs.count; j++)
        add_priors(evidence, &fit->blobs.items[j], j * stride, tangent);
    return DOSI_OK;
}

dosi_status dsi_tangent_factor(const dsi_tangent *tangent, double damping, double *factor)
{
    const int64_t n = tangent->count;
    for (int64_t a = 0; a < n; a++) {
        for (int64_t c = a; c < n; c++)
            factor[a * n + c] =
                tangent->free[a] && tangent->free[c] ? tangent->normal[a * n + c] : a == c;
        factor[a * n + a] *= 1 + fmax(damping, 1e-10);
    }
    return dsi_cholesky_factor(tangent->count, factor);
}

/* Shortens a blob's step so that it keeps some overlap with where it was. */
static void move_blob(int dimension, const double *step, dsi_blob *blob)
{
    const int parameters = dsi_blob_parameters(dimension);
    const double travel = dsi_norm(step, dimension) / exp(blob->shape[dimension]);
    const double change = 2 * dsi_norm(step + dimension, parameters - dimension);
    dsi_axpy(1 / fmax(1, fmax(travel, change)), step, blob->shape, parameters);
}

/* Raises the damping until a step lowers the energy, by `gain`. That is 0 if none does. */
static dosi_status take_step(const dsi_evidence *evidence, dsi_tangent *tangent, double enough,
                             double *damping, dsi_fit **fit, double *gain)
{
    const int n = tangent->count, dimension = evidence->problem->system->basis->mesh->dimension;
    double *factor = DSI_NEW2(&tangent->pool, double, n, n);
    double *step = DSI_NEW(&tangent->pool, double, n);
    DSI_TRY(dsi_pool_check(&tangent->pool));
    const double energy = dsi_fit_energy(evidence, *fit, tangent->unit);
    for (*gain = 0; *damping < 10; *damping = fmax(10 * *damping, 1e-4)) {
        DSI_TRY(dsi_tangent_factor(tangent, *damping, factor));
        for (int a = 0; a < n; a++)
            step[a] = tangent->free[a] ? tangent->slope[a] : 0;
        dsi_cholesky_solve(n, factor, 1, step);
        if (dsi_dot(step, tangent->slope, n) < 0.5 * enough)
            break;
        dsi_blobs moved = (*fit)->blobs;
        for (int j = 0; j < moved.count; j++)
            move_blob(dimension, step + j * tangent->stride, &moved.items[j]);
        dsi_fit *trial = NULL;
        DSI_TRY(dsi_fit_create(evidence, &moved, &trial));
        const double fall = energy - dsi_fit_energy(evidence, trial, tangent->unit);
        if (fall > 0) {
            dsi_fit_free(*fit);
            *fit = trial;
            *gain = fall;
            *damping /= 10;
            break;
        }
        dsi_fit_free(trial);
    }
    return DOSI_OK;
}

dosi_status dsi_fit_refine(const dsi_evidence *evidence, double enough, dsi_fit **fit)
{
    double damping = 1e-6, gain = INFINITY;
    for (int step = 0;
         step < MAX_STEPS && gain > enough && (*fit)->blobs.count > 0 && isfinite((*fit)->misfit);
         step++) {
        dsi_tangent tangent;
        dosi_status status = dsi_tangent_form(evidence, *fit, &tangent);
        if (status == DOSI_OK)
            status = take_step(evidence, &tangent, enough, &damping, fit, &gain);
        dsi_pool_free(&tangent.pool);
        DSI_TRY(status);
        evidence->problem->iterations++;
    }
    return DOSI_OK;
}
