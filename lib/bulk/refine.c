#include "bulk/refine.h"

#include "bulk/gains.h"
#include "core/dense.h"
#include "tissue/background.h"

#include <math.h>

/* A mesh whose refinement would be larger than this is taken to be fine enough. */
static const int64_t MOST_ELEMENTS = 800000;
/* Halving the edges leaves a quarter of the error, so the whole is 4/3 of the change. */
static const double WHOLE_SHARE = 4.0 / 3, LEAST_SHARE = 0.2;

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

static dosi_status predict_finely(const dsi_bulk_settings *settings, const dsi_channels *channels,
                                  double complex *values)
{
    dosi_mesh *mesh = NULL;
    dosi_background *background = NULL;
    dosi_status status = dosi_mesh_refine(settings->mesh, &mesh);
    if (status == DOSI_OK)
        status = dosi_background_copy(settings->start, &background);
    if (status == DOSI_OK)
        status = refine_background(background, 1 << mesh->dimension);
    if (status == DOSI_OK)
        status = dsi_bulk_predict(&(dsi_bulk_settings){.mesh = mesh,
                                                       .start = background,
                                                       .threads = settings->threads,
                                                       .progress = settings->progress},
                                  channels, values);
    dosi_background_free(background);
    dosi_mesh_free(mesh);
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

/* How much of the `change` [rows] is in the `residual`, with wild rows weighted down. Where the
 * channels cannot tell, a real body has all of it. Spoils both. */
static dosi_status find_share(dsi_pool *pool, const dsi_channels *channels, unsigned gains,
                              double *change, double *residual, double *share)
{
    const int64_t rows = channels->rows;
    double *weights = DSI_NEW(pool, double, rows), *trend = DSI_NEW(pool, double, rows);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_gains_unwrap(channels, gains, residual));
    DSI_TRY(dsi_gains_remove_robustly(channels, gains, residual, NULL));
    for (int64_t row = 0; row < rows; row++) {
        const bool measured = dsi_channels_has_row(channels, row);
        weights[row] = measured / hypot(1, residual[row] / 0.2);
        trend[row] = dsi_channels_separation(channels, row / channels->parts);
    }
    DSI_TRY(dsi_gains_remove(channels, gains, weights, trend));
    DSI_TRY(keep_pattern(channels, gains, weights, trend, change));
    DSI_TRY(keep_pattern(channels, gains, weights, trend, residual));
    const double prior = dsi_dot(residual, residual, rows) / (double)rows + 1e-8;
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

static dosi_status correct(dsi_pool *pool, const dsi_bulk_settings *settings,
                           const dsi_channels *channels, const double complex *model, unsigned own,
                           dosi_data *scan, double *share)
{
    double complex *ratios = DSI_NEW(pool, double complex, channels->count);
    double *change = DSI_NEW(pool, double, channels->rows),
           *residual = DSI_NEW(pool, double, channels->rows);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(predict_finely(settings, channels, ratios));
    for (int64_t i = 0; i < channels->count; i++) {
        const double complex value =
            dsi_channels_value(channels, scan, dsi_channels_find(channels, i, scan));
        ratios[i] = ratios[i] * model[i] != 0 ? ratios[i] / model[i] : 1;
        dsi_channels_put_log(channels, i, ratios[i], change);
        dsi_channels_put_log(channels, i, value * model[i] != 0 ? value / model[i] : 1, residual);
    }
    DSI_TRY(find_share(pool, channels, DSI_COUPLING | own, change, residual, share));
    dsi_refine_divide(channels, ratios, *share, scan);
    return DOSI_OK;
}

dosi_status dsi_refine_scan(const dsi_bulk_settings *settings, const dsi_channels *channels,
                            const double complex *model, unsigned own, dosi_data *scan,
                            double *share)
{
    *share = 0;
    if (settings->mesh->element_count << settings->mesh->dimension > MOST_ELEMENTS)
        return DOSI_OK;
    dsi_pool pool = {0};
    const dosi_status status = correct(&pool, settings, channels, model, own, scan, share);
    dsi_pool_free(&pool);
    return status;
}
