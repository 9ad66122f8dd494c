#include "recon/instrument_terms.h"

#include "core/dense.h"

#include <math.h>

enum {
    NOISE_BANDS = 5, /* of brightness, at most */
    PAIR_BANDS = 3,  /* of distance */
    BAND_ROWS = 100  /* the fewest that can tell a variance of their own */
};

/* The relative error of a pair's sensitivity to a thin layer, such as the scalp, and its belief. */
static const double LAYER_ERROR = 0.08, LAYER_BELIEF = 10;

/* A channel's frequency over the highest; 1 if there is but one. A delay makes a lag in proportion.
 */
static double pitch(const dsi_term_builder *b, int64_t channel)
{
    const dsi_frequencies *all = &b->channels->frequencies;
    return all->count > 1
               ? dsi_channels_frequency(b->channels, channel) / all->values[all->count - 1]
               : 1;
}

void dsi_add_noise(dsi_term_builder *b, int part)
{
    const dsi_scan *scan = b->scan;
    const int64_t count = b->channels->count, parts = b->channels->parts;
    for (int32_t i = 0; i < count; i++)
        b->order[i] = (dsi_keyed){cabs(scan->relative ? scan->baseline[i] : scan->reference[i]), i};
    dsi_sort_keyed(b->order, count);
    const int64_t bands =
        scan->sigmas ? 1 : (int64_t)dsi_clamp(floor((double)count / BAND_ROWS), 1, NOISE_BANDS);
    for (int64_t band = 0; band < bands; band++) {
        double *shape = dsi_begin_noise(b, scan->sigmas ? DSI_EXCESS : DSI_SIGMA, 0,
                                        scan->sigmas ? DSI_FAULT_BELIEF : 0);
        for (int64_t i = 0, first = 0; i < count; i++) {
            /* Channels that are equally bright must be treated alike. */
            first = b->order[i].key > b->order[first].key * (1 + 1e-9) ? i : first;
            const int64_t row = b->order[i].index * parts + part;
            shape[row] =
                dsi_tent(band, bands, (double)first / (double)count) * pow(scan->scales[row], 2);
        }
    }
    double *shape = scan->sigmas ? dsi_begin_noise(b, DSI_SIGMA, 1, DSI_SIGMA_BELIEF) : NULL;
    for (int64_t row = part; shape && row < b->channels->rows; row += parts)
        shape[row] = pow(scan->sigmas[row], 2);
}

void dsi_add_pairs(dsi_term_builder *b, int part, const double *sizes)
{
    const dsi_channels *channels = b->channels;
    for (int32_t i = 0; i < channels->count; i++)
        b->order[i] = (dsi_keyed){dsi_channels_separation(channels, i) * (1 + 1e-7) +
                                      1e-13 * (double)channels->items[i].pair,
                                  i};
    dsi_sort_keyed(b->order, channels->count);
    const int64_t bands =
        (int64_t)dsi_clamp(floor(2.0 * (double)channels->pair_count / BAND_ROWS), 1, PAIR_BANDS);
    for (int64_t i = 0, pair = -1, seen = 0, band = 0; i < channels->count; i++) {
        if (channels->items[b->order[i].index].pair != pair) {
            if (band < bands && seen++ >= band * channels->pair_count / bands) {
                dsi_begin_term(b, DSI_PAIRS,
                               (dsi_error_term){.kind = DSI_SHARED,
                                                .usual = sizes ? LAYER_ERROR * LAYER_ERROR : 0,
                                                .belief = sizes ? LAYER_BELIEF : DSI_PAIR_BELIEF});
                band++;
            }
            dsi_begin_column(b);
            pair = channels->items[b->order[i].index].pair;
        }
        dsi_put_change(b, b->order[i].index, part,
                       sizes  ? sizes[b->order[i].index * channels->parts + part]
                       : part ? pitch(b, b->order[i].index)
                              : 1);
    }
}

void dsi_add_sweeps(dsi_term_builder *b, int part)
{
    const dsi_channels *channels = b->channels;
    for (int32_t i = 0; i < channels->count; i++)
        b->order[i] = (dsi_keyed){(double)channels->items[i].sweep, i};
    dsi_sort_keyed(b->order, channels->count);
    dsi_begin_term(b, DSI_BULK,
                   (dsi_error_term){.kind = DSI_KNOWN, .usual = DSI_REFITTED * DSI_REFITTED});
    for (int64_t i = 0; i < channels->count; i++) {
        if (i == 0 || b->order[i].key != b->order[i - 1].key)
            dsi_begin_column(b);
        dsi_put_change(b, b->order[i].index, part, part ? pitch(b, b->order[i].index) : 1);
    }
}

/* Over frequency, a gain is flat and a lag a delay; unless they are `bent`, which with those can
 * follow an instrument's response. */
static void add_gain(dsi_term_builder *b, dsi_gain gain, bool bent)
{
    const dsi_channels *channels = b->channels;
    dsi_begin_column(b);
    const int64_t column = b->terms->model.columns.count - 1;
    dsi_gain *gains = dsi_pool_grow(b->pool, b->terms->gains, column + 1, sizeof gain);
    if (b->pool->failed)
        return;
    b->terms->gains = gains;
    gains[column] = gain;
    for (int64_t i = 0; i < channels->count; i++)
        if (gain.optode < 0 || channels->items[i].optodes[gain.kind] == gain.optode)
            dsi_put_change(b, i, gain.part,
                           pow(pitch(b, i), gain.part ? !bent : 2 * bent) *
                               dsi_band_weight(gain.band, channels->items[i].wavelength,
                                               channels->wavelength_count));
}

static void add_gains(dsi_term_builder *b, int part, bool flat, dsi_error_term term)
{
    const int64_t bands = b->channels->wavelength_count < DSI_GAIN_BANDS
                              ? b->channels->wavelength_count
                              : DSI_GAIN_BANDS;
    const bool bends = b->channels->frequencies.count > 1 && b->scan->calibrated;
    dsi_begin_term(b, DSI_GAINS, term);
    for (int32_t band = flat ? -1 : 0; band < (flat ? 0 : bands); band++)
        for (int32_t kind = 0; kind < 2; kind++)
            for (int32_t optode = 0; optode < b->channels->probe->counts[kind]; optode++)
                for (int bent = 0; bent <= bends; bent++)
                    add_gain(b, (dsi_gain){kind, optode, band, part}, bent);
}

void dsi_add_coupling(dsi_term_builder *b, int part, bool layered)
{
    const double belief = layered ? DSI_PAIR_BELIEF : DSI_FAULT_BELIEF;
    const dsi_error_term fault = {.kind = DSI_SHARED, .belief = belief}, rare = {.kind = DSI_RARE};
    const int64_t wavelengths = b->channels->wavelength_count;
    if (b->scan->calibrated) {
        add_gains(b, part, false,
                  (dsi_error_term){.kind = DSI_KNOWN, .usual = DSI_REFITTED * DSI_REFITTED});
        return;
    }
    add_gains(b, part, false,
              b->setup->request->settings.coupling == DOSI_ON ? (dsi_error_term){.kind = DSI_SHARED}
                                                              : fault);
    add_gains(b, part, false, rare);
    if (wavelengths > 1) {
        add_gains(b, part, true, fault);
        add_gains(b, part, true, rare);
    }
    dsi_begin_term(b, DSI_DRIFT, fault);
    for (int32_t band = 0; band < wavelengths && band < DSI_GAIN_BANDS; band++)
        add_gain(b, (dsi_gain){DOSI_SOURCE, -1, band, part}, false);
    /* If the fibres were moved between two scans, the medium has seldom stayed just as it was. A
     * smooth zone allows for that already. */
    dsi_begin_term(b, DSI_BULK, (dsi_error_term){.kind = DSI_SHARED, .belief = DSI_PAIR_BELIEF});
    for (int32_t band = 0;
         b->scan->referenced && !layered && band < wavelengths && band < DSI_GAIN_BANDS; band++) {
        dsi_begin_column(b);
        for (int64_t i = 0; i < b->channels->count; i++)
            dsi_put_change(b, i, part,
                           dsi_band_weight(band, b->channels->items[i].wavelength, wavelengths) *
                               dsi_channels_separation(b->channels, i));
    }
}
