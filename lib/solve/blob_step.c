/* Levenberg-Marquardt steps in the shapes of blobs. */
#include "solve/blob_fit.h"

#include "core/dense.h"
#include "core/threads.h"

#include <cblas.h>
#include <string.h>

enum {
    MAX_STEPS = 30
};

/* Errors of the model beside an optode would otherwise be fitted by spikes and needles. The first
 * is in feature radii; the second, a log, allows one axis 11 times another. */
static const double LEAST_RADIUS = 0.25, MOST_STRETCH = 1.2;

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
        DSI_TRY(dsi_patch_apply(patch, blob->amounts, change, jacobian + p * system->rows));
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
    dsi_evidence_shape_prior(evidence, blob, offset, precision);
    for (int p = 0; p < tangent->stride; p++) {
        if (p >= parameters) {
            offset[p] = blob->amounts[p - parameters];
            precision[p] = dsi_evidence_amount_precision(evidence, p - parameters);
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
static void move_blob(const dsi_evidence *evidence, const double *step, dsi_blob *blob)
{
    const int dimension = evidence->problem->system->basis->mesh->dimension;
    const int stretches = dsi_blob_parameters(dimension) - dimension - 1;
    double *log_radius = blob->shape + dimension, *stretch = log_radius + 1;
    const double travel = dsi_norm(step, dimension) / exp(*log_radius);
    const double change = 2 * dsi_norm(step + dimension, 1 + stretches);
    dsi_axpy(1 / fmax(1, fmax(travel, change)), step, blob->shape, dimension + 1 + stretches);
    *log_radius = fmax(*log_radius, log(LEAST_RADIUS * evidence->radius));
    const double excess = fmax(dsi_norm(stretch, stretches) / MOST_STRETCH, 1);
    for (int i = 0; i < stretches; i++)
        stretch[i] /= excess;
}

/* Raises the damping until a step lowers the energy, by `gain`. That is 0 if none does. */
static dosi_status take_step(const dsi_evidence *evidence, dsi_tangent *tangent, double enough,
                             double *damping, dsi_fit **fit, double *gain)
{
    const int n = tangent->count;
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
            move_blob(evidence, step + j * tangent->stride, &moved.items[j]);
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
