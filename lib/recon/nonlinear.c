/* Damped Gauss-Newton steps in the image and the outline. */
#include "recon/run.h"

#include "core/dense.h"

#include <math.h>
#include <string.h>

enum {
    MAX_HALVINGS = 4,
    OUTLINE_ROUNDS = 8, /* with no image */
    OUTLINE_STEPS = 3   /* with it */
};

/* A step that lowers the square misfit by a smaller share is the last. */
static const double WORTHWHILE = 0.02;
/* Neither mua nor D may fall below this share of the background's. */
static const double LEAST_SHARE = 0.1;
/* An outline step with no image is taken if it promises to leave at most this share of the misfit.
 */
static const double PROMISING = 0.7;
/* As a share of the change of the data. */
static const double SHORT_STEP = 0.2;
/* Steps get shorter, and their errors with them. */
static const double ERROR_DECAY = 0.4;
/* What no step removes: the difference between a mesh and the tissue. */
static const double LEAST_MODEL_ERROR = 0.0015;

/* Scales down the chromophores of each group that would absorb less than nearly nothing. */
static dosi_status keep_absorbing(dsi_pool *pool, const dsi_run *run, double *x)
{
    const dosi_recon *recon = run->recon;
    const dosi_basis *basis = run->basis;
    double *mua = DSI_NEW(pool, double, recon->mesh->element_count),
           *spectrum = DSI_NEW(pool, double, recon->chromophores);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t q = 0; q < run->channels.wavelength_count; q++) {
        DSI_TRY(dosi_spectra_evaluate(recon->spectra, 1, &run->channels.wavelengths[q], spectrum,
                                      recon->chromophores));
        DSI_TRY(dosi_background_evaluate(run->background, recon->mesh, run->channels.wavelengths[q],
                                         DOSI_SCATTER_DIFFUSION, mua, NULL,
                                         recon->mesh->element_count));
        for (int64_t e = 0; e < recon->mesh->element_count; e++) {
            const int64_t group = basis->groups[e];
            double change = 0;
            for (int64_t k = 0; group >= 0 && k < recon->chromophores; k++)
                change += spectrum[k] * x[k * basis->group_count + group];
            const double least = (LEAST_SHARE - 1) * mua[e];
            for (int64_t k = 0; change < least && k < recon->chromophores; k++) {
                double *value = &x[k * basis->group_count + group];
                *value =
                    dsi_clamp(*value * least / change, run->limits[k].lower, run->limits[k].upper);
            }
        }
    }
    return DOSI_OK;
}

static dosi_status keep_physical(const dsi_run *run, double *x)
{
    for (int64_t i = run->recon->chromophores * run->basis->group_count; i < run->unknowns; i++)
        x[i] = fmax(x[i], LEAST_SHARE - 1);
    dsi_pool pool = {0};
    const dosi_status status = keep_absorbing(&pool, run, x);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status move_outline(dsi_pool *pool, dsi_run *run)
{
    const dosi_mesh *mesh = run->recon->mesh;
    const int64_t length = mesh->node_count * mesh->dimension;
    double *nodes = DSI_NEW(pool, double, length);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_modes_displace(&run->modes, run->point.shape, nodes));
    dsi_axpy(1, mesh->nodes, nodes, length);
    DSI_TRY(dosi_forward_move_nodes(run->forward, nodes, length));
    dosi_mesh *moved = NULL;
    dosi_basis *basis = NULL;
    DSI_TRY(dosi_forward_get_mesh(run->forward, &moved));
    const dosi_status status =
        dosi_basis_create(moved, run->basis->groups, mesh->element_count, &basis);
    dosi_mesh_free(moved);
    DSI_TRY(status);
    dosi_basis_free(run->basis);
    run->basis = basis;
    return DOSI_OK;
}

/* Puts the run's point into the forward model, without solving it. */
static dosi_status place_model(dsi_run *run)
{
    dsi_pool pool = {0};
    dosi_image *image = NULL;
    dosi_status status = run->shape_count > 0 ? move_outline(&pool, run) : DOSI_OK;
    if (status == DOSI_OK)
        status = dsi_run_image(run, run->point.x, true, &image);
    if (status == DOSI_OK)
        status = dosi_forward_set_image(run->forward, image);
    dosi_image_free(image);
    dsi_pool_free(&pool);
    return status;
}

typedef struct {
    dsi_pool pool;
    dsi_filter *filter; /* the run's, less the outline */
    dsi_point start;
    double *rows, *work;
    double misfit; /* at the latest point measured */
} search;

/* The square misfit of the nonlinear model, with the priors on the nuisances and the outline. */
static double merit(const dsi_run *run, search *s)
{
    const int64_t rows = run->channels.rows;
    dsi_run_unexplained(run, s->rows);
    dsi_filter_estimate(s->filter, s->rows, s->work);
    s->misfit = dsi_run_misfit(run, s->rows);
    const double outline = dsi_norm(run->point.shape, run->shape_count) / run->outline_scale;
    return dsi_dot(s->rows, s->rows, rows) + dsi_dot(s->work, s->work, dsi_filter_size(s->filter)) +
           outline * outline;
}

static void blend(const double *from, const double *to, double share, int64_t count, double *result)
{
    for (int64_t i = 0; i < count; i++)
        result[i] = from[i] + share * (to[i] - from[i]);
}

static void move_point(dsi_run *run, const search *s, double share)
{
    blend(s->start.x, run->solution.x, share, run->unknowns, run->point.x);
    blend(s->start.shape, run->solution.shape, share, run->shape_count, run->point.shape);
    /* The first step starts from no change, which the bounds may not allow. */
    for (int64_t i = 0; !run->approaching && i < run->unknowns; i++) {
        const dsi_limits *limits = &run->limits[i / run->basis->group_count];
        run->point.x[i] = dsi_clamp(run->point.x[i], limits->lower, limits->upper);
    }
}

/* Halves the step to the solution until the merit falls, and gives the share by which it did. If
 * it never does, that is 0 and the model is back at the start, unsolved. */
static dosi_status search_line(dsi_run *run, search *s, double *fall)
{
    s->start.x = DSI_COPY(&s->pool, double, run->point.x, run->unknowns);
    s->start.shape = DSI_COPY(&s->pool, double, run->point.shape, run->shape_count);
    s->rows = DSI_NEW(&s->pool, double, run->channels.rows);
    if (run->shape_count > 0)
        DSI_TRY(dsi_run_make_filter(run, 0, &s->filter));
    else
        s->filter = dsi_retain(run->filter, &run->filter->refs);
    s->work = DSI_NEW2(&s->pool, double, 2, dsi_filter_size(s->filter));
    DSI_TRY(dsi_pool_check(&s->pool));
    DSI_TRY(keep_physical(run, run->solution.x));
    const double before = merit(run, s), misfit = s->misfit;
    for (int halving = 0; halving <= MAX_HALVINGS; halving++) {
        move_point(run, s, ldexp(1, -halving));
        dosi_status status = place_model(run);
        if (status == DOSI_OK)
            status = dsi_channels_predict(&run->channels, run->forward, run->model);
        /* An element turned inside out, or the medium is not physical: the step is too long. */
        if (status == DOSI_ERROR_GEOMETRY || status == DOSI_ERROR_NUMERIC)
            continue;
        DSI_TRY(status);
        *fall = 1 - merit(run, s) / before;
        if (*fall > 0)
            return DOSI_OK;
        /* A step that changes nearly nothing is not worth shortening. */
        if (!(*fall < -0.25))
            break;
    }
    *fall = 0;
    s->misfit = misfit;
    move_point(run, s, 0);
    return place_model(run);
}

/* How much of the whole change of the data the outline's latest step accounts for. */
static double outline_step(const dsi_run *run, const search *s)
{
    const int64_t rows = run->channels.rows, first = run->boundary_count - run->shape_count;
    double step = 0, whole = 0;
    for (int64_t row = 0; row < rows; row++) {
        double change = 0;
        for (int i = 0; i < run->shape_count; i++)
            change += (run->point.shape[i] - s->start.shape[i]) *
                      run->boundary_columns[(first + i) * rows + row];
        step += pow(run->weights[row] * change, 2);
        whole += pow(run->weights[row] * run->observed[row], 2);
    }
    return sqrt(step / whole);
}

static dosi_status advance(dsi_run *run, double *fall, double *misfit)
{
    search s = {0};
    const dosi_status status = search_line(run, &s, fall);
    /* The boundary's columns are dear, and a short step hardly changes them. */
    if (status == DOSI_OK && (run->shape_count == 0 || outline_step(run, &s) > SHORT_STEP))
        run->boundary_count = 0;
    *misfit = s.misfit;
    dsi_filter_free(s.filter);
    dsi_pool_free(&s.pool);
    return status;
}

static dosi_status approach_outline(dsi_run *run)
{
    /* While the outline is far off, the residual is no noise, so the prior counts for more. */
    for (int64_t row = 0; row < run->channels.rows; row++)
        run->residual[row] = run->observed[row] / dsi_run_error(run, row);
    double misfit = dsi_norm(run->residual, run->channels.rows) / sqrt((double)run->channels.rows);
    for (int round = 0; round < OUTLINE_ROUNDS; round++) {
        DSI_TRY(dsi_progress_report(&run->recon->progress, "fitting the outline",
                                    (double)round / OUTLINE_ROUNDS));
        DSI_TRY(dsi_run_linearise(run, 1 / fmax(1, misfit)));
        DSI_TRY(dsi_run_complete(run));
        /* Once the linear model promises little more, what is left is the image. */
        if (run->misfit > PROMISING * misfit)
            break;
        double fall = 0;
        DSI_TRY(advance(run, &fall, &misfit));
        if (fall == 0)
            return dsi_channels_predict(&run->channels, run->forward, run->model);
    }
    return DOSI_OK;
}

/* The root mean square of the log of the factor by which each facet has grown. */
static double surface_strain(const dosi_mesh *mesh, const dosi_mesh *moved)
{
    double sum = 0;
    for (int64_t facet = 0; facet < mesh->facet_count; facet++)
        sum += pow(
            log(dsi_mesh_facet_size(moved, facet, NULL) / dsi_mesh_facet_size(mesh, facet, NULL)),
            2);
    return sqrt(sum / (double)mesh->facet_count);
}

dosi_status dsi_run_approach_outline(dsi_run *run)
{
    run->approaching = true;
    DSI_TRY(approach_outline(run));
    run->approaching = false;
    if (run->settings.boundary == DOSI_BOUNDARY_TENSOR)
        run->boundary_count = 0;
    /* The reference cancels the errors of the mesh only as it was. */
    return dsi_run_allow_for_strain(run, surface_strain(run->recon->mesh, run->basis->mesh));
}

dosi_status dsi_run_relinearise(dsi_run *run)
{
    const int32_t most =
        run->settings.boundary == DOSI_BOUNDARY_FIT && run->settings.relinearize < OUTLINE_STEPS
            ? OUTLINE_STEPS
            : run->settings.relinearize;
    if (most == 0)
        return DOSI_OK;
    run->left_background = true;
    for (bool found = false;;) {
        double fall = 0, misfit = 0;
        DSI_TRY(advance(run, &fall, &misfit));
        if (fall == 0 && run->steps == 0)
            return DOSI_OK;
        /* An outline needs no more steps once one has turned out as the linear model foresaw. */
        const bool foreseen = run->steps > 0 && run->steps >= run->settings.relinearize &&
                              misfit < (1 + WORTHWHILE) * run->misfit;
        if (((fall < WORTHWHILE || foreseen) && !found) || run->steps == most) {
            memcpy(run->solution.x, run->point.x, (size_t)run->unknowns * sizeof *run->point.x);
            run->misfit = misfit;
            run->steps -= fall == 0 && run->steps > 0;
            return DOSI_OK;
        }
        /* A failed search leaves the model unsolved. */
        if (fall == 0)
            DSI_TRY(dsi_channels_predict(&run->channels, run->forward, run->model));
        run->steps++;
        DSI_TRY(dsi_progress_report(&run->recon->progress, "relinearising",
                                    (double)run->steps / (most + 1)));
        run->model_error = fmax(LEAST_MODEL_ERROR, ERROR_DECAY * run->model_error);
        dsi_run_revise_gains(run);
        DSI_TRY(dsi_run_linearise(run, 1));
        DSI_TRY(dsi_run_solve(run, 0));
        /* Gains that a long step's own error hid may show now, in time for the next. */
        if (run->steps < most)
            DSI_TRY(dsi_run_detect_gains(run, &found));
    }
}

dosi_status dsi_run_return_to_background(dsi_run *run)
{
    memset(run->point.x, 0, (size_t)run->unknowns * sizeof *run->point.x);
    run->boundary_count = 0;
    run->model_error = DSI_LINEAR_ERROR;
    DSI_TRY(place_model(run));
    DSI_TRY(dsi_channels_predict(&run->channels, run->forward, run->model));
    DSI_TRY(dsi_run_linearise(run, 1));
    DSI_TRY(dsi_run_solve(run, 0));
    run->left_background = false;
    return DOSI_OK;
}
