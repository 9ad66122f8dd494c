/* A caller's prior for Tikhonov: a mean, and a covariance in place of the depth weighting. */
#include "solve/tikhonov.h"

#include "core/check.h"
#include "core/dense.h"
#include "core/random.h"

#include <inttypes.h>
#include <math.h>

/* This lets through a covariance that is applied in single precision, or by an iterative solve. */
static const double ASYMMETRY = 1e-3;

static dosi_status check_shape(const dosi_operator *covariance, int64_t unknowns)
{
    const int64_t columns = covariance->components * covariance->groups;
    if (covariance->rows != unknowns || columns != unknowns)
        return DSI_FAIL(DOSI_ERROR_SIZE,
                        "the covariance is %" PRId64 " by %" PRId64 ", but there are %" PRId64
                        " unknowns",
                        covariance->rows, columns, unknowns);
    return DOSI_OK;
}

void dsi_prior_free(dsi_prior *prior)
{
    dsi_view_close(&prior->view);
    dosi_operator_free(prior->covariance);
    dsi_pool_free(&prior->pool);
}

static dosi_status make_prior(const dosi_operator *covariance, const double *mean, int64_t unknowns,
                              dsi_prior *prior)
{
    prior->mean = mean ? DSI_COPY(&prior->pool, double, mean, unknowns) : NULL;
    prior->work = covariance ? DSI_NEW(&prior->pool, double, unknowns) : NULL;
    DSI_TRY(dsi_pool_check(&prior->pool));
    if (!covariance)
        return DOSI_OK;
    prior->covariance = dsi_operator_retain(covariance);
    return dsi_view_open(&prior->view, covariance, 0, NULL, false);
}

dosi_status dosi_tikhonov_set_prior(dosi_tikhonov *tikhonov, const dosi_operator *covariance,
                                    const double *mean, int64_t length)
{
    DSI_NEED(tikhonov);
    const int64_t unknowns = tikhonov->problem.system->unknowns;
    if (covariance)
        DSI_TRY(check_shape(covariance, unknowns));
    if (mean || length != 0)
        DSI_TRY(dsi_check_values("mean", mean, length, unknowns));
    dsi_prior made = {0};
    const dosi_status status = make_prior(covariance, mean, unknowns, &made);
    dsi_prior_free(status == DOSI_OK ? &tikhonov->prior : &made);
    DSI_TRY(status);
    tikhonov->prior = made;
    tikhonov->shift = 0;
    return DOSI_OK;
}

static dosi_status apply_covariance(dsi_prior *prior, const double *x, double *product)
{
    const dosi_status status = dsi_view_apply(&prior->view, x, product);
    return status == DOSI_OK ? DOSI_OK : DSI_FAIL(status, "the covariance: %s", dosi_last_error());
}

/* For a symmetric C, |C u|^2 = u' C C u. A factor given in its place fails this. */
static dosi_status probe_symmetry(dsi_prior *prior, int64_t count, double *u, double *once)
{
    dsi_random random = {4};
    for (int64_t i = 0; i < count; i++)
        u[i] = dsi_random_normal(&random);
    DSI_TRY(apply_covariance(prior, u, once));
    DSI_TRY(apply_covariance(prior, once, prior->work));
    const double square = dsi_dot(once, once, count);
    if (fabs(dsi_dot(u, prior->work, count) - square) > ASYMMETRY * square)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                        "the covariance is not symmetric: for a factor L, give L L'");
    return DOSI_OK;
}

dosi_status dsi_prior_check(dsi_pool *pool, dsi_prior *prior)
{
    if (!prior->covariance)
        return DOSI_OK;
    const int64_t count = prior->covariance->rows;
    double *vectors = DSI_NEW2(pool, double, 2, count);
    DSI_TRY(dsi_pool_check(pool));
    return probe_symmetry(prior, count, vectors, vectors + count);
}

dosi_status dsi_tikhonov_spread(dosi_tikhonov *tikhonov, const double *rows, double *x)
{
    dsi_system *system = tikhonov->problem.system;
    dsi_prior *prior = &tikhonov->prior;
    const double *scales = tikhonov->scales;
    DSI_TRY(dsi_view_adjoint(&system->all, rows, x));
    if (!prior->covariance) {
        for (int64_t i = 0; i < system->unknowns; i++)
            x[i] *= scales[i] * scales[i];
        return DOSI_OK;
    }
    for (int64_t i = 0; i < system->unknowns; i++)
        prior->work[i] = scales[i] * x[i];
    DSI_TRY(apply_covariance(prior, prior->work, x));
    for (int64_t i = 0; i < system->unknowns; i++)
        x[i] *= scales[i];
    return DOSI_OK;
}
