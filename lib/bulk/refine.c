#include "bulk/refine.h"

#include "bulk/gains.h"
#include "core/dense.h"
#include "tissue/background.h"

#include <math.h>
#include <string.h>

/* A mesh whose refinement would be larger than this is taken to be fine enough. */
static const int64_t MOST_ELEMENTS = 800000, MOST_AGAIN = 200000;
/* A halving that changes the channels by less than this, gains aside, leaves no error that shows.
 */
static const double SETTLED = 0.005;
/* Halving the edges leaves a quarter of the error, so the whole is 4/3 of the change. */
static const double WHOLE_SHARE = 4.0 / 3, LEAST_SHARE = 0.2;
/* The deviation of that share from 1, before the channels are seen. */
static const double SHARE_DOUBT = 0.3;

/* Values by element pass to the element's children. */
static dosi_status refine_background(dosi_background *background, int children)
{
    for (dsi_layer *layer = background->layers; layer < background->layers + background->count;
         layer++) {
        dsi_medium *media = DSI_NEW2(&background->pool, dsi_medium, layer->element_count, children);
        DSI_TRY(dsi_pool_check(&background->pool));
        layer->element_count *= children;
        for (int64_t e = 0; e < layer->element_count; e++)
            media[e] = layer->elements[e / children];
        layer->elements = media;
    }
    return DOSI_OK;
}

typedef struct {
    dosi_mesh *mesh;
    dosi_background *background;
    double complex *values, *last; /* [channels] on that mesh, and on the one before */
    double *pattern;               /* [rows] */
} descent;

static dosi_status halve(const dsi_bulk_settings *settings, const dsi_channels *channels,
                         descent *d)
{
    dosi_mesh *finer = NULL;
    DSI_TRY(dosi_mesh_refine(d->mesh ? d->mesh : settings->mesh, &finer));
    dosi_mesh_free(d->mesh);
    d->mesh = finer;
    DSI_TRY(refine_background(d->background, 1 << finer->dimension));
    memcpy(d->last, d->values, (size_t)channels->count * sizeof *d->last);
    return dsi_bulk_predict(&(dsi_bulk_settings){.mesh = finer,
                                                 .start = d->background,
                                                 .threads = settings->threads,
                                                 .progress = settings->progress},
                            channels, d->values);
}

static bool is_affordable(const dosi_mesh *mesh, int halvings)
{
    return mesh->element_count << halvings * mesh->dimension <=
           (halvings == 1 ? MOST_ELEMENTS : MOST_AGAIN);
}

static dosi_status descend(dsi_pool *pool, const dsi_bulk_settings *settings,
                           const dsi_channels *channels, int most, descent *d, dsi_halvings *found)
{
    DSI_TRY(dosi_background_copy(settings->start, &d->background));
    while (found->count < most && is_affordable(settings->mesh, found->count + 1)) {
        double complex *ratios = DSI_NEW(pool, double complex, channels->count);
        DSI_TRY(dsi_pool_check(pool));
        DSI_TRY(halve(settings, channels, d));
        for (int64_t i = 0; i < channels->count; i++) {
            ratios[i] = d->values[i] * d->last[i] != 0 ? d->values[i] / d->last[i] : 1;
            dsi_channels_put_log(channels, i, ratios[i], d->pattern);
        }
        found->ratios[found->count++] = ratios;
        DSI_TRY(dsi_gains_remove_robustly(channels, DSI_COUPLING, d->pattern, NULL));
        if (dsi_robust_deviation(d->pattern, channels->rows) * sqrt(channels->parts) < SETTLED)
            break;
    }
    return DOSI_OK;
}

dosi_status dsi_refine_measure(dsi_pool *pool, const dsi_bulk_settings *settings,
                               const dsi_channels *channels, const double complex *model, int most,
                               dsi_halvings *halvings)
{
    *halvings = (dsi_halvings){0};
    dsi_pool scratch = {0};
    descent d = {.values = DSI_COPY(&scratch, double complex, model, channels->count),
                 .last = DSI_NEW(&scratch, double complex, channels->count),
                 .pattern = DSI_NEW(&scratch, double, channels->rows)};
    dosi_status status = dsi_pool_check(&scratch);
    if (status == DOSI_OK)
        status = descend(pool, settings, channels, most, &d, halvings);
    dosi_background_free(d.background);
    dosi_mesh_free(d.mesh);
    dsi_pool_free(&scratch);
    return status;
}

/* Takes from `rows` what coupling and the bulk could explain: the latter by its `trend`, which is
 * the distance without coupling. */
static dosi_status keep_pattern(const dsi_channels *channels, unsigned gains, const double *weights,
                                const double *trend, double *rows)
{
    DSI_TRY(dsi_gains_remove(channels, gains, weights, rows));
    for (int64_t first = 0, end = 0; first < channels->count; first = end) {
        end = dsi_channels_band_end(channels, first);
        for (int part = 0; part < channels->parts; part++) {
            const int64_t from = first * channels->parts + part, to = end * channels->parts;
            double product = 0, square = 1e-12;
            for (int64_t row = from; row < to; row += channels->parts) {
                product += weights[row] * weights[row] * trend[row] * rows[row];
                square += weights[row] * weights[row] * trend[row] * trend[row];
            }
            for (int64_t row = from; row < to; row += channels->parts)
                rows[row] = weights[row] * (rows[row] - product / square * trend[row]);
        }
    }
    return DOSI_OK;
}

/* How much of the `change` [rows] is in the `residual`, with wild rows weighted down, and those
 * that change too much for one halving to tell their error. Where the channels cannot tell, a real
 * body has all of it. Spoils both. */
static dosi_status find_share(dsi_pool *pool, const dsi_channels *channels, unsigned gains,
                              double *change, double *residual, double *share)
{
    const int64_t rows = channels->rows;
    double *weights = DSI_NEW(pool, double, rows), *trend = DSI_NEW(pool, double, rows);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_gains_unwrap(channels, gains, residual));
    DSI_TRY(dsi_gains_remove_robustly(channels, gains, residual, NULL));
    memcpy(weights, change, (size_t)rows * sizeof *change);
    DSI_TRY(dsi_gains_remove_robustly(channels, gains, weights, NULL));
    for (int64_t row = 0; row < rows; row++) {
        const bool measured = dsi_channels_has_row(channels, row);
        weights[row] = measured / hypot(1, residual[row] / 0.2) / (1 + pow(weights[row] / 0.1, 2));
        trend[row] = dsi_channels_separation(channels, row / channels->parts);
    }
    DSI_TRY(dsi_gains_remove(channels, gains, weights, trend));
    DSI_TRY(keep_pattern(channels, gains, weights, trend, change));
    DSI_TRY(keep_pattern(channels, gains, weights, trend, residual));
    const double prior =
        dsi_dot(residual, residual, rows) / ((double)rows * SHARE_DOUBT * SHARE_DOUBT) + 1e-8;
    *share = (dsi_dot(change, residual, rows) + prior) / (dsi_dot(change, change, rows) + prior);
    *share = *share > LEAST_SHARE ? fmin(*share, WHOLE_SHARE) : 0;
    return DOSI_OK;
}

void dsi_refine_divide(const dsi_channels *channels, const double complex *ratios, double share,
                       dosi_data *scan)
{
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = dsi_channels_find(channels, i, scan);
        const double factor = pow(cabs(ratios[i]), share);
        scan->columns[DOSI_AMPLITUDE][place] /= factor;
        if (scan->columns[DOSI_SIGMA])
            scan->columns[DOSI_SIGMA][place] /= factor;
        if (channels->phases)
            scan->columns[DOSI_PHASE][place] += share * carg(ratios[i]) * 180 / M_PI;
    }
}

static dosi_status correct(dsi_pool *pool, const double complex *ratios,
                           const dsi_channels *channels, const double complex *model, unsigned own,
                           dosi_data *scan, double *share)
{
    double *change = DSI_NEW(pool, double, channels->rows),
           *residual = DSI_NEW(pool, double, channels->rows);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < channels->count; i++) {
        const double complex value =
            dsi_channels_value(channels, scan, dsi_channels_find(channels, i, scan));
        dsi_channels_put_log(channels, i, ratios[i], change);
        dsi_channels_put_log(channels, i, value * model[i] != 0 ? value / model[i] : 1, residual);
    }
    DSI_TRY(find_share(pool, channels, DSI_COUPLING | own, change, residual, share));
    dsi_refine_divide(channels, ratios, *share, scan);
    return DOSI_OK;
}

dosi_status dsi_refine_scan(const dsi_halvings *halvings, const dsi_channels *channels,
                            const double complex *model, unsigned own, dosi_data *scan,
                            double *share)
{
    *share = 0;
    if (halvings->count == 0)
        return DOSI_OK;
    dsi_pool pool = {0};
    const dosi_status status =
        correct(&pool, halvings->ratios[0], channels, model, own, scan, share);
    dsi_pool_free(&pool);
    return status;
}
