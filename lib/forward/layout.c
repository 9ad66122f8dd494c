#include "forward/layout.h"

#include "core/dense.h"
#include "tissue/spectra.h"

#include <stdlib.h>
#include <string.h>

static int compare_channels(const void *left, const void *right)
{
    const int32_t *a = ((const dsi_channel *)left)->optodes;
    const int32_t *b = ((const dsi_channel *)right)->optodes;
    const int kind = a[DOSI_SOURCE] != b[DOSI_SOURCE] ? DOSI_SOURCE : DOSI_DETECTOR;
    return (a[kind] > b[kind]) - (a[kind] < b[kind]);
}

/* Lists the channels of one wavelength, and gives their number. */
static int64_t list_channels(const dosi_probe *probe, double wavelength, dsi_channel *channels)
{
    int64_t count = 0;
    if (probe->link_count == 0) {
        for (int32_t s = 0; s < probe->counts[DOSI_SOURCE]; s++)
            for (int32_t d = 0; d < probe->counts[DOSI_DETECTOR]; d++)
                channels[count++] = (dsi_channel){{s, d}};
        return count;
    }
    for (const dsi_link *link = probe->links; link < probe->links + probe->link_count; link++)
        if (link->wavelength == 0 || dsi_same_wavelength(link->wavelength, wavelength))
            channels[count++] = (dsi_channel){{link->source, link->detector}};
    qsort(channels, (size_t)count, sizeof *channels, compare_channels);
    int64_t distinct = 0; /* a pair may be linked at this wavelength and at all */
    for (int64_t i = 0; i < count; i++)
        if (i == 0 || compare_channels(&channels[i], &channels[distinct - 1]) != 0)
            channels[distinct++] = channels[i];
    return distinct;
}

dosi_status dsi_layout_channels(dsi_pool *pool, const dosi_probe *probe,
                                const dosi_background *background, dsi_layout *layout)
{
    const int64_t offered = dosi_background_wavelength_count(background);
    if (offered == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the background has no wavelengths");
    if (probe->counts[DOSI_SOURCE] == 0 || probe->counts[DOSI_DETECTOR] == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the probe has no %s",
                        probe->counts[DOSI_SOURCE] == 0 ? "sources" : "detectors");
    const int64_t pairs = probe->link_count
                              ? probe->link_count
                              : probe->counts[DOSI_SOURCE] * probe->counts[DOSI_DETECTOR];
    layout->wavelengths = DSI_NEW(pool, double, offered);
    layout->channel_start = DSI_NEW(pool, int64_t, offered + 1);
    layout->channels = DSI_NEW2(pool, dsi_channel, offered, pairs);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dosi_background_get_wavelengths(background, layout->wavelengths, offered));
    for (int64_t w = 0; w < offered; w++) {
        const int64_t count =
            list_channels(probe, layout->wavelengths[w], layout->channels + layout->channel_count);
        if (count == 0)
            continue;
        layout->channel_count += count;
        layout->wavelengths[layout->wavelength_count++] = layout->wavelengths[w];
        layout->channel_start[layout->wavelength_count] = layout->channel_count;
    }
    if (layout->channel_count == 0)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "no link of the probe is at a wavelength of the background: the first "
                        "link is at %g, and the background runs from %g to %g",
                        probe->links[0].wavelength, layout->wavelengths[0],
                        layout->wavelengths[offered - 1]);
    return DOSI_OK;
}

int64_t dsi_layout_find_wavelength(const dsi_layout *layout, double wavelength)
{
    for (int64_t w = 0; w < layout->wavelength_count; w++)
        if (isfinite(wavelength) && dsi_same_wavelength(layout->wavelengths[w], wavelength))
            return w;
    return -1;
}

/* Sorts optodes so that every aligned run of a power of two is compact. A vector of them then has
 * few partners in a sparse list of channels. */
static void cluster(const dsi_optode *optodes, dsi_keyed *items, int64_t count)
{
    if (count <= 2)
        return;
    int widest = 0;
    double width = 0;
    for (int k = 0; k < 3; k++) {
        double low = INFINITY, high = -INFINITY;
        for (int64_t i = 0; i < count; i++) {
            low = fmin(low, optodes[items[i].index].position[k]);
            high = fmax(high, optodes[items[i].index].position[k]);
        }
        widest = high - low > width ? k : widest;
        width = fmax(width, high - low);
    }
    for (int64_t i = 0; i < count; i++)
        items[i].key = optodes[items[i].index].position[widest];
    dsi_sort_keyed(items, count);
    const int64_t unit = count > 16 ? 16 : count > 8 ? 8 : count > 4 ? 4 : 2;
    const int64_t half = (count + unit) / (2 * unit) * unit;
    cluster(optodes, items, half);
    cluster(optodes, items + half, count - half);
}

/* The column of an inner optode with the same load as this outer one, or -1. */
static int32_t find_twin(const dosi_probe *probe, const dsi_layout *layout, const dsi_optode *outer)
{
    for (int32_t c = 0; c < layout->inner_count; c++) {
        const dsi_optode *inner = &probe->optodes[layout->inner_kind][layout->owners[c][1]];
        const double *a = inner->position, *b = outer->position;
        if ((probe->width > 0 || (inner->fixed && outer->fixed)) && a[0] == b[0] && a[1] == b[1] &&
            a[2] == b[2])
            return c;
    }
    return -1;
}

static void add_column(dsi_layout *layout, int kind, int32_t index)
{
    layout->owners[layout->column_count][0] = kind;
    layout->owners[layout->column_count][1] = index;
    layout->columns[kind][index] = (int32_t)layout->column_count++;
}

/* The work for each vertex: a vector of inner optodes meets its neighbours and the outer ones. */
static int64_t product_cost(const dosi_probe *probe, int inner)
{
    return (probe->counts[inner] + 15) / 16 * (probe->counts[!inner] + 20);
}

static dosi_status list_pairs(dsi_pool *pool, const dosi_probe *probe, dsi_layout *layout)
{
    const int64_t detectors = probe->counts[DOSI_DETECTOR];
    int64_t *numbers = DSI_NEW2(pool, int64_t, probe->counts[DOSI_SOURCE], detectors); /* from 1 */
    layout->channel_pairs = DSI_NEW(pool, int64_t, layout->channel_count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < layout->channel_count; i++) {
        const int32_t *optodes = layout->channels[i].optodes;
        int64_t *number = &numbers[optodes[DOSI_SOURCE] * detectors + optodes[DOSI_DETECTOR]];
        *number = *number ? *number : ++layout->pair_count;
        layout->channel_pairs[i] = *number - 1;
    }
    dsi_pool_release(pool, numbers);
    layout->pairs = dsi_pool_alloc(pool, layout->pair_count, 1, sizeof *layout->pairs);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < layout->channel_count; i++)
        for (int kind = 0; kind < 2; kind++)
            layout->pairs[layout->channel_pairs[i]][kind] = dsi_channel_column(layout, i, kind);
    return DOSI_OK;
}

dosi_status dsi_layout_columns(dsi_pool *pool, const dosi_probe *probe, dsi_layout *layout)
{
    const int inner = product_cost(probe, DOSI_SOURCE) < product_cost(probe, DOSI_DETECTOR)
                          ? DOSI_SOURCE
                          : DOSI_DETECTOR;
    const int64_t count = probe->counts[inner], total = count + probe->counts[!inner];
    if (total > INT32_MAX / 4)
        return DSI_FAIL(DOSI_ERROR_MEMORY, "the probe has too many optodes");
    dsi_keyed *items = DSI_NEW(pool, dsi_keyed, count);
    layout->owners = dsi_pool_alloc(pool, total, 1, sizeof *layout->owners);
    for (int kind = 0; kind < 2; kind++)
        layout->columns[kind] = DSI_NEW(pool, int32_t, probe->counts[kind]);
    DSI_TRY(dsi_pool_check(pool));
    for (int32_t i = 0; i < count; i++)
        items[i].index = i;
    cluster(probe->optodes[inner], items, count);
    for (int64_t i = 0; i < count; i++)
        add_column(layout, inner, items[i].index);
    dsi_pool_release(pool, items);
    layout->inner_kind = inner;
    layout->inner_count = count;
    for (int32_t i = 0; i < probe->counts[!inner]; i++) {
        layout->columns[!inner][i] = find_twin(probe, layout, &probe->optodes[!inner][i]);
        if (layout->columns[!inner][i] < 0)
            add_column(layout, !inner, i);
    }
    layout->symmetric = layout->column_count == count && probe->counts[!inner] >= count;
    return list_pairs(pool, probe, layout);
}
