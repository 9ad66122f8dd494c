/* Laying blobs on the basis, and solving for their amounts. */
#include "solve/blob_fit.h"

#include "core/dense.h"

/* The share of a blob that must lie in the basis, unless it covers much of that. A basis that
 * leaves elements out may be a thin layer, such as the cortex. */
static const double LEAST_INSIDE = 0.3, LEAST_INSIDE_LAYER = 0.02;

double dsi_fit_energy(const dsi_evidence *evidence, const dsi_fit *fit, double unit)
{
    double energy = fit->misfit / (unit * unit);
    for (int j = 0; j < fit->blobs.count; j++) {
        const dsi_blob *blob = &fit->blobs.items[j];
        double offset[DSI_BLOB_PARAMETERS], precision[DSI_BLOB_PARAMETERS];
        energy += dsi_evidence_shape_prior(evidence, blob, offset, precision);
        for (int64_t k = 0; k < evidence->problem->system->components; k++)
            energy +=
                dsi_evidence_amount_precision(evidence, k) * blob->amounts[k] * blob->amounts[k];
    }
    return energy;
}

dosi_status dsi_patch_apply(dsi_patch *patch, const double *amounts, const double *profile,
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
    const dosi_basis *basis = system->basis;
    const int dimension = basis->mesh->dimension;
    const bool layer = basis->member_start[basis->group_count] < basis->mesh->element_count;
    const bool inside = size > (layer ? LEAST_INSIDE_LAYER : LEAST_INSIDE) *
                                   dsi_ball_size(dimension, exp(blob->shape[dimension]));
    if (!(size > 0) || (!inside && 4 * patch->count < system->groups))
        return DOSI_OK;
    for (int64_t k = 0; k < system->components; k++)
        for (int64_t i = 0; i < patch->count; i++)
            unknowns[k * patch->count + i] = k * system->groups + patch->groups[i];
    const bool whole = patch->count == system->groups;
    DSI_TRY(dsi_view_open(&patch->view, system->op, system->components * patch->count,
                          whole ? NULL : unknowns, true));
    for (int64_t k = 0; k < system->components; k++) {
        double unit[DSI_BLOB_COMPONENTS] = {0};
        unit[k] = 1;
        DSI_TRY(dsi_patch_apply(patch, unit, patch->profile, columns + k * system->rows));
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
        gram[a * n + a] +=
            unit * unit * dsi_evidence_amount_precision(evidence, slots[a].component);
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

/* Two like blobs of opposite sign, one on the other, can mimic nearly any error of the model. */
static bool cancel(const dsi_system *system, const dsi_blob *a, const dsi_blob *b)
{
    const int dimension = system->basis->mesh->dimension;
    bool opposed = false;
    for (int64_t k = 0; k < system->components; k++)
        opposed = opposed || a->amounts[k] * b->amounts[k] < 0;
    double square = 0;
    for (int i = 0; i < dimension; i++)
        square += (a->shape[i] - b->shape[i]) * (a->shape[i] - b->shape[i]);
    const double larger = fmax(a->shape[dimension], b->shape[dimension]);
    return opposed && square < exp(2 * larger) &&
           fabs(a->shape[dimension] - b->shape[dimension]) < log(2.5);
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
    for (int j = 0; j < fit->blobs.count; j++)
        for (int i = 0; i < j; i++)
            if (cancel(system, &fit->blobs.items[i], &fit->blobs.items[j]))
                fit->misfit = INFINITY;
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
