/* The fit of several frequencies again, without the error of the linear elements. */
#include "bulk/refine.h"

#include "forward/pulse.h"

#include <dosi/histograms.h>

#include <math.h>
#include <string.h>

enum {
    MOST_ROUNDS = 5
};

/* A change of the background's logs that hardly changes the mesh's error. */
static const double SLIGHT_CHANGE = 0.05;

typedef struct {
    dsi_pool pool;
    dsi_bulk_settings settings;
    const dsi_channels *channels;
    dosi_data *scan;
    double *given[DOSI_SIGMA + 1]; /* its columns */
    double complex *model, *ratios;
    dosi_background *fitted; /* NULL until a round has been made */
    dsi_bulk_report report;
} refit;

static dosi_status gather_exactly(dsi_pool *pool, const dosi_forward *forward,
                                  const dosi_data *sweeps, const dsi_channels *channels,
                                  double complex *values, bool *found)
{
    const int64_t count = channels->frequencies.count;
    double *all = DSI_NEW2(pool, double, sweeps->count, 2 * count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_forward_predict_exactly(forward, &channels->frequencies, all, found));
    for (int64_t i = 0; *found && i < channels->count; i++) {
        const dsi_key key = dsi_channels_key(channels, i);
        const double *value =
            all + 2 * (count * dosi_data_find(sweeps, key.first, key.second, key.wavelength) +
                       channels->items[i].frequency);
        values[i] = channels->phases ? value[0] + I * value[1] : hypot(value[0], value[1]);
    }
    return DOSI_OK;
}

/* Elements of a higher order cost one real factor a wavelength, whatever the frequencies. */
static dosi_status predict_exactly(dsi_pool *pool, const dsi_bulk_settings *settings,
                                   const dsi_channels *channels, double complex *values,
                                   bool *found)
{
    dosi_probe *probe = NULL;
    dosi_forward *forward = NULL;
    dosi_data *sweeps = NULL;
    DSI_TRY(dosi_probe_copy(channels->probe, &probe));
    dosi_status status = dosi_probe_set_frequency(probe, 0);
    if (status == DOSI_OK)
        status = dosi_forward_create(settings->mesh, probe, settings->start, NULL, &forward);
    if (status == DOSI_OK)
        status = dosi_forward_set_threads(forward, settings->threads);
    if (status == DOSI_OK)
        status =
            dosi_forward_set_progress(forward, settings->progress.report, settings->progress.user);
    if (status == DOSI_OK)
        status = dosi_forward_get_channels(forward, &sweeps);
    if (status == DOSI_OK)
        status = gather_exactly(pool, forward, sweeps, channels, values, found);
    dosi_data_free(sweeps);
    dosi_forward_free(forward);
    dosi_probe_free(probe);
    return status;
}

static void restore_scan(const refit *r)
{
    for (int c = 0; c <= DOSI_SIGMA; c++)
        if (r->scan->columns[c])
            memcpy(r->scan->columns[c], r->given[c], (size_t)r->scan->count * sizeof(double));
}

static dosi_status make_round(refit *r, bool *found)
{
    const dsi_channels *channels = r->channels;
    DSI_TRY(predict_exactly(&r->pool, &r->settings, channels, r->ratios, found));
    if (!*found)
        return DOSI_OK;
    DSI_TRY(r->settings.model ? dsi_channels_predict(channels, r->settings.model, r->model)
                              : dsi_bulk_predict(&r->settings, channels, r->model));
    for (int64_t i = 0; i < channels->count; i++)
        r->ratios[i] = r->ratios[i] * r->model[i] != 0 ? r->ratios[i] / r->model[i] : 1;
    restore_scan(r);
    dsi_refine_divide(channels, r->ratios, 1, r->scan);
    dosi_background *better = NULL;
    DSI_TRY(dsi_bulk_fit(&r->settings, r->scan, &better, &r->report));
    dosi_background_free(r->fitted);
    r->settings.start = r->fitted = better;
    return DOSI_OK;
}

/* A scan that was simulated on this very mesh lacks the error: it fits worse without, or needs more
 * gains. */
static bool is_worse(const refit *r, const dsi_bulk_report *plain)
{
    const unsigned gains = r->report.gains;
    const double chance = gains == plain->gains ? 1 + 2 / sqrt((double)r->channels->rows) : 0.8;
    return (gains & plain->gains) == plain->gains && r->report.after > chance * plain->after + 1e-5;
}

static dosi_status run(refit *r, dosi_background **fitted, dsi_bulk_report *report)
{
    r->model = DSI_NEW(&r->pool, double complex, r->channels->count);
    r->ratios = DSI_NEW(&r->pool, double complex, r->channels->count);
    for (int c = 0; c <= DOSI_SIGMA; c++)
        r->given[c] = DSI_COPY(&r->pool, double, r->scan->columns[c],
                               r->scan->columns[c] ? r->scan->count : 0);
    DSI_TRY(dsi_pool_check(&r->pool));
    bool found = true;
    for (int round = 0;
         found && round < MOST_ROUNDS && (round == 0 || r->report.change > SLIGHT_CHANGE); round++)
        DSI_TRY(make_round(r, &found));
    if (!r->fitted)
        return DOSI_OK;
    if (is_worse(r, report)) {
        restore_scan(r);
        return r->settings.model ? dosi_forward_set_background(r->settings.model, *fitted)
                                 : DOSI_OK;
    }
    dsi_log(DOSI_LOG_INFO, "allowed for the mesh's error, with elements of the second order");
    dosi_background_free(*fitted);
    *fitted = r->fitted;
    r->fitted = NULL;
    *report = r->report;
    /* The rounds that are left out would each change it a little less. */
    report->deviation =
        hypot(report->deviation, report->change * (report->change > SLIGHT_CHANGE ? 3 : 0.5));
    return DOSI_OK;
}

dosi_status dsi_refine_fit(const dsi_bulk_settings *settings, const dsi_channels *channels,
                           dosi_data *scan, dosi_background **fitted, dsi_bulk_report *report)
{
    refit r = {.settings = *settings, .channels = channels, .scan = scan};
    r.settings.probe = channels->probe;
    r.settings.start = *fitted;
    const dosi_status status = run(&r, fitted, report);
    dosi_background_free(r.fitted);
    dsi_pool_free(&r.pool);
    return status;
}
