#include "bulk/channels.h"

#include "core/log.h"
#include "tissue/background.h"
#include "tissue/spectra.h"

#include <inttypes.h>
#include <stdlib.h>

static int compare_channels(const void *left, const void *right)
{
    const dsi_reading *a = left, *b = right;
    if (a->wavelength != b->wavelength)
        return a->wavelength < b->wavelength ? -1 : 1;
    if (a->frequency != b->frequency)
        return a->frequency < b->frequency ? -1 : 1;
    for (int kind = 0; kind < 2; kind++)
        if (a->optodes[kind] != b->optodes[kind])
            return a->optodes[kind] < b->optodes[kind] ? -1 : 1;
    return 0;
}

int32_t dsi_channels_wavelength(const dsi_channels *channels, double wavelength)
{
    for (int32_t q = 0; q < channels->wavelength_count; q++)
        if (dsi_same_wavelength(channels->wavelengths[q], wavelength))
            return q;
    return -1;
}

static bool needs_phase(const dsi_channels *channels, const dosi_data *data, int64_t place)
{
    return channels->phases &&
           !(data->columns[DOSI_FREQUENCY] && data->columns[DOSI_FREQUENCY][place] == 0);
}

bool dsi_channels_usable(const dsi_channels *channels, const dosi_data *data, int64_t place)
{
    const double amplitude = data->columns[DOSI_AMPLITUDE][place];
    const double *phases = data->columns[DOSI_PHASE];
    return isfinite(amplitude) && (amplitude > 0 || !channels->positive) &&
           (!needs_phase(channels, data, place) || (phases && isfinite(phases[place])));
}

/* The probe's links as a sorted list, with a wavelength of -1 for every wavelength. */
static dsi_reading *sort_links(dsi_pool *pool, const dosi_probe *probe,
                               const dsi_channels *channels)
{
    dsi_reading *links = DSI_NEW(pool, dsi_reading, probe->link_count);
    if (!links)
        return NULL;
    for (int64_t i = 0; i < probe->link_count; i++) {
        const dsi_link *link = &probe->links[i];
        const int32_t known = dsi_channels_wavelength(channels, link->wavelength);
        const int32_t wavelength = link->wavelength == 0 ? -1 : known < 0 ? -2 : known;
        links[i] =
            (dsi_reading){.wavelength = wavelength, .optodes = {link->source, link->detector}};
    }
    qsort(links, (size_t)probe->link_count, sizeof *links, compare_channels);
    return links;
}

static bool linked(const dsi_reading *links, int64_t count, dsi_reading channel)
{
    if (count == 0 || bsearch(&channel, links, (size_t)count, sizeof *links, compare_channels))
        return true;
    channel.wavelength = -1;
    return bsearch(&channel, links, (size_t)count, sizeof *links, compare_channels) != NULL;
}

static dosi_status identify(const dosi_probe *probe, const dsi_channels *channels,
                            const dosi_data *data, int64_t place, dsi_reading *channel)
{
    const int32_t ids[] = {data->sources[place], data->detectors[place]};
    *channel = (dsi_reading){
        .wavelength = dsi_channels_wavelength(channels, data->wavelengths[place]), .origin = place};
    for (int kind = 0; kind < 2; kind++) {
        channel->optodes[kind] = dsi_probe_find(probe, kind, ids[kind]);
        if (channel->optodes[kind] < 0)
            return DSI_FAIL(DOSI_ERROR_DATA,
                            "the data have a channel of %s %" PRId32
                            ", but the probe has no %s with that id",
                            dsi_optode_word(kind), ids[kind], dsi_optode_word(kind));
    }
    return DOSI_OK;
}

static dosi_status collect(dsi_pool *pool, const dosi_probe *probe, const dosi_data *data,
                           const dosi_data *reference, dsi_channels *channels)
{
    const dsi_reading *links = sort_links(pool, probe, channels);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < data->count; i++) {
        dsi_reading channel;
        DSI_TRY(identify(probe, channels, data, i, &channel));
        if (!dsi_channels_usable(channels, data, i))
            continue;
        if (channel.wavelength < 0)
            return DSI_FAIL(
                DOSI_ERROR_DATA,
                "the data have the wavelength %g, for which the background has no values",
                data->wavelengths[i]);
        if (!linked(links, probe->link_count, channel))
            continue;
        if (reference) {
            const int64_t place = dsi_data_match(reference, data, i);
            if (place < 0)
                return DSI_FAIL(DOSI_ERROR_DATA,
                                "the reference lacks the channel of source %" PRId32
                                " and detector %" PRId32 " at wavelength %g%s",
                                data->sources[i], data->detectors[i], data->wavelengths[i],
                                dosi_data_find(reference, data->sources[i], data->detectors[i],
                                               data->wavelengths[i]) < 0
                                    ? ""
                                    : ", as its frequencies are not the scan's");
            /* Data are divided by the reference, under Born too. */
            if (!dsi_channels_usable(channels, reference, place) ||
                !(reference->columns[DOSI_AMPLITUDE][place] > 0))
                continue;
        }
        channels->items[channels->count++] = channel;
    }
    if (channels->count == 0)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "none of the %" PRId64 " channels can be used: each is NaN, not positive "
                        "or not linked, in the data or in the reference",
                        data->count);
    return DOSI_OK;
}

static dosi_status list_frequencies(dsi_pool *pool, const dosi_probe *probe, const dosi_data *data,
                                    dsi_channels *channels)
{
    channels->frequencies = (dsi_frequencies){1, DSI_COPY(pool, double, &probe->frequency, 1)};
    double *own = DSI_NEW(pool, double, channels->stated ? channels->count : 0);
    DSI_TRY(dsi_pool_check(pool));
    if (!channels->stated)
        return DOSI_OK;
    for (int64_t i = 0; i < channels->count; i++)
        own[i] = data->columns[DOSI_FREQUENCY][channels->items[i].origin];
    DSI_TRY(dsi_frequencies_list(pool, channels->count, own, &channels->frequencies));
    for (int64_t i = 0; i < channels->count; i++)
        channels->items[i].frequency = dsi_frequencies_find(&channels->frequencies, own[i]);
    if (probe->frequency > 0 && dsi_frequencies_find(&data->distinct, probe->frequency) < 0)
        dsi_log(DOSI_LOG_WARNING, "the scan states its own frequencies, so %g MHz is not used",
                probe->frequency);
    return DOSI_OK;
}

static int compare_pairs(const dsi_reading *a, const dsi_reading *b)
{
    return compare_channels(&(dsi_reading){.optodes = {a->optodes[0], a->optodes[1]}},
                            &(dsi_reading){.optodes = {b->optodes[0], b->optodes[1]}});
}

static int compare_sweeps(const void *left, const void *right)
{
    const dsi_reading *a = left, *b = right;
    const int order = compare_pairs(a, b);
    return order ? order : (a->wavelength > b->wavelength) - (a->wavelength < b->wavelength);
}

/* Numbers the pairs, sweeps and bands, and leaves the channels in their final order. */
static void sort_channels(dsi_channels *channels)
{
    dsi_reading *items = channels->items;
    qsort(items, (size_t)channels->count, sizeof *items, compare_sweeps);
    for (int64_t i = 0; i < channels->count; i++) {
        channels->pair_count += i == 0 || compare_pairs(&items[i - 1], &items[i]) != 0;
        channels->sweep_count += i == 0 || compare_sweeps(&items[i - 1], &items[i]) != 0;
        items[i].pair = channels->pair_count - 1;
        items[i].sweep = channels->sweep_count - 1;
    }
    qsort(items, (size_t)channels->count, sizeof *items, compare_channels);
    for (int64_t i = 0; i < channels->count; i++) {
        channels->band_count += i == 0 || items[i - 1].wavelength != items[i].wavelength ||
                                items[i - 1].frequency != items[i].frequency;
        items[i].band = (int32_t)channels->band_count - 1;
    }
}

static void drop_unused_wavelengths(dsi_channels *channels)
{
    int32_t kept = 0, last = -1;
    for (int64_t i = 0; i < channels->count; i++) {
        if (channels->items[i].wavelength != last) {
            last = channels->items[i].wavelength;
            channels->wavelengths[kept++] = channels->wavelengths[last];
        }
        channels->items[i].wavelength = kept - 1;
    }
    channels->wavelength_count = kept;
}

dsi_key dsi_channels_key(const dsi_channels *channels, int64_t channel)
{
    const dsi_reading *item = &channels->items[channel];
    const dosi_probe *probe = channels->probe;
    return (dsi_key){probe->optodes[DOSI_SOURCE][item->optodes[DOSI_SOURCE]].id,
                     probe->optodes[DOSI_DETECTOR][item->optodes[DOSI_DETECTOR]].id,
                     channels->wavelengths[item->wavelength],
                     dsi_channels_frequency(channels, channel)};
}

dosi_status dsi_channels_scan(const dsi_channels *channels, dosi_data **data)
{
    dsi_pool pool = {0};
    const dsi_index list = {.count = channels->count,
                            .keys = DSI_NEW(&pool, dsi_key, channels->count)};
    DSI_TRY(dsi_pool_check(&pool));
    for (int64_t i = 0; i < channels->count; i++)
        list.keys[i] = dsi_channels_key(channels, i);
    const dosi_status status = dsi_data_from_index(&pool, &list, channels->stated, data);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status link_probe(const dosi_probe *probe, dsi_channels *channels)
{
    dosi_data *scan = NULL;
    DSI_TRY(dosi_probe_copy(probe, &channels->probe));
    DSI_TRY(dsi_channels_scan(channels, &scan));
    const dosi_status status = dsi_probe_link_channels(channels->probe, scan);
    dosi_data_free(scan);
    return status;
}

dosi_status dsi_channels_background(const dosi_background *background, const dosi_data *data,
                                    dosi_background **copy)
{
    DSI_TRY(dosi_background_copy(background, copy));
    if (background->achromatic && background->count == 1 && data->count > 0)
        (*copy)->layers[0].wavelength = data->wavelengths[0];
    return DOSI_OK;
}

dosi_status dsi_channels_select(dsi_pool *pool, const dosi_probe *probe,
                                const dosi_background *background, const dosi_data *data,
                                const dosi_data *reference, bool positive, dsi_channels *channels)
{
    const int64_t wavelengths = dosi_background_wavelength_count(background);
    const double highest = data->distinct.count > 0
                               ? data->distinct.values[data->distinct.count - 1]
                               : probe->frequency;
    const bool modulated = highest > 0;
    *channels = (dsi_channels){
        .items = DSI_NEW(pool, dsi_reading, data->count),
        .positive = positive,
        .phases = modulated && data->columns[DOSI_PHASE] &&
                  (!reference || reference->columns[DOSI_PHASE]),
        .stated = data->distinct.count > 0,
        .wavelength_count = wavelengths,
        .wavelengths = DSI_NEW(pool, double, wavelengths),
    };
    DSI_TRY(dsi_pool_check(pool));
    if (modulated && !channels->phases) {
        const char *lacking = data->columns[DOSI_PHASE] ? "reference has" : "data have";
        if (!positive)
            return DSI_FAIL(DOSI_ERROR_DATA, "the %s no phases, which Born needs at %g MHz",
                            lacking, highest);
        dsi_log(DOSI_LOG_WARNING, "the %s no phases, so only amplitudes are used at %g MHz",
                lacking, highest);
    }
    DSI_TRY(dosi_background_get_wavelengths(background, channels->wavelengths, wavelengths));
    DSI_TRY(collect(pool, probe, data, reference, channels));
    DSI_TRY(list_frequencies(pool, probe, data, channels));
    sort_channels(channels);
    drop_unused_wavelengths(channels);
    /* All that is left may be steady. */
    channels->parts = channels->frequencies.values[channels->frequencies.count - 1] > 0 ? 2 : 1;
    channels->phases = channels->phases && channels->parts == 2;
    channels->rows = channels->count * channels->parts;
    return link_probe(probe, channels);
}

int64_t dsi_channels_find(const dsi_channels *channels, int64_t channel, const dosi_data *data)
{
    return dsi_data_lookup(data, dsi_channels_key(channels, channel),
                           channels->stated ? channels->frequencies.count : 0);
}

int32_t dsi_channels_band(const dsi_channels *channels, int32_t wavelength)
{
    int64_t last = channels->count - 1;
    while (last > 0 && channels->items[last].wavelength > wavelength)
        last--;
    return channels->items[last].band;
}

int64_t dsi_channels_at(const dsi_channels *channels, int64_t channel, int32_t wavelength)
{
    dsi_reading key = channels->items[channel];
    key.wavelength = wavelength;
    const dsi_reading *found =
        bsearch(&key, channels->items, (size_t)channels->count, sizeof key, compare_channels);
    return found ? found - channels->items : -1;
}

int64_t dsi_channels_wavelength_end(const dsi_channels *channels, int64_t first)
{
    int64_t end = first;
    while (end < channels->count &&
           channels->items[end].wavelength == channels->items[first].wavelength)
        end++;
    return end;
}

int64_t dsi_channels_band_end(const dsi_channels *channels, int64_t first)
{
    int64_t end = first;
    while (end < channels->count && channels->items[end].band == channels->items[first].band)
        end++;
    return end;
}

double dsi_channels_separation(const dsi_channels *channels, int64_t channel)
{
    const int32_t *optodes = channels->items[channel].optodes;
    return dsi_optode_distance(&channels->probe->optodes[0][optodes[0]],
                               &channels->probe->optodes[1][optodes[1]]);
}

double complex dsi_channels_value(const dsi_channels *channels, const dosi_data *data,
                                  int64_t place)
{
    const double amplitude = data->columns[DOSI_AMPLITUDE][place];
    return needs_phase(channels, data, place)
               ? amplitude * cexp(-I * data->columns[DOSI_PHASE][place] * M_PI / 180)
               : amplitude;
}

dosi_status dsi_channels_predict(const dsi_channels *channels, dosi_forward *forward,
                                 double complex *values)
{
    dosi_data *data = NULL;
    DSI_TRY(dosi_forward_solve(forward));
    DSI_TRY(dosi_forward_get_data(forward, &data));
    dosi_status status = DOSI_OK;
    for (int64_t i = 0, lost = 0; i < channels->count && status == DOSI_OK; i++) {
        const bool positive = data->columns[DOSI_AMPLITUDE][i] > 0;
        values[i] = positive ? dsi_channels_value(channels, data, i) : 0;
        if (!positive && 10 * ++lost > channels->count + 10 * (channels->count > 4))
            status =
                DSI_FAIL(DOSI_ERROR_NUMERIC,
                         "the model gives no light in many channels, such as the amplitude %g for "
                         "source %" PRId32 " and detector %" PRId32
                         " at wavelength %g: are mua and musp in 1/cm, and not 1/mm? Otherwise the "
                         "mesh is too coarse for this absorption, or is in pieces",
                         data->columns[DOSI_AMPLITUDE][i], data->sources[i], data->detectors[i],
                         data->wavelengths[i]);
    }
    dosi_data_free(data);
    return status;
}

void dsi_channels_put_log(const dsi_channels *channels, int64_t channel, double complex ratio,
                          double *rows)
{
    rows[channel * channels->parts] = log(cabs(ratio));
    if (channels->parts == 2)
        rows[2 * channel + 1] = -carg(ratio);
}
