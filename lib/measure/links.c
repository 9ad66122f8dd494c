/* Which pairs of a probe are measured. */
#include "measure/probe.h"

#include "core/check.h"

#include <math.h>

static void replace_links(dosi_probe *probe, dsi_link *links, int64_t count)
{
    dsi_pool_release(&probe->pool, probe->links);
    probe->links = links;
    probe->link_count = count;
    dsi_index_release(&probe->pool, &probe->measured);
}

static dosi_status resolve_link(const dosi_probe *probe, dsi_key key, dsi_link *link)
{
    DSI_TRY(dsi_check_nonnegative("a link's wavelength", key.wavelength));
    *link = (dsi_link){.source = dsi_probe_find(probe, DOSI_SOURCE, key.first),
                       .detector = dsi_probe_find(probe, DOSI_DETECTOR, key.second),
                       .wavelength = key.wavelength};
    if (link->source < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "a link names source %d, which the probe lacks",
                        (int)key.first);
    if (link->detector < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "a link names detector %d, which the probe lacks",
                        (int)key.second);
    return DOSI_OK;
}

static dosi_status linked_twice(dsi_key key)
{
    return DSI_FAIL(DOSI_ERROR_ARGUMENT, "source %d and detector %d are linked twice",
                    (int)key.first, (int)key.second);
}

static dosi_status resolve_links(const dosi_probe *probe, int64_t count, const int32_t *sources,
                                 const int32_t *detectors, const double *wavelengths,
                                 dsi_pool *scratch, dsi_link *links)
{
    dsi_index seen = {0};
    DSI_TRY(dsi_index_reserve(scratch, &seen, count));
    for (int64_t i = 0; i < count; i++) {
        dsi_key key = {sources[i], detectors[i], wavelengths ? wavelengths[i] : 0, 0};
        DSI_TRY(resolve_link(probe, key, &links[i]));
        key.wavelength = fabs(key.wavelength); /* -0 would hash apart from 0 */
        if (dsi_index_add(&seen, key) >= 0)
            return linked_twice(key);
    }
    /* A link at every wavelength covers any other of its pair. */
    for (int64_t i = 0; i < count; i++) {
        const dsi_key pair = {sources[i], detectors[i], 0, 0};
        if (links[i].wavelength > 0 && dsi_index_find(&seen, pair) >= 0)
            return linked_twice(pair);
    }
    return DOSI_OK;
}

dosi_status dosi_probe_set_links(dosi_probe *probe, int64_t count, const int32_t *sources,
                                 const int32_t *detectors, const double *wavelengths)
{
    DSI_NEED(probe);
    DSI_TRY(dsi_check_range("count", count, 0, INT32_MAX));
    DSI_TRY(dsi_check_length("sources", sources, count, count));
    DSI_TRY(dsi_check_length("detectors", detectors, count, count));
    dsi_link *links = DSI_NEW(&probe->pool, dsi_link, count);
    DSI_TRY(dsi_pool_check(&probe->pool));
    dsi_pool scratch = {0};
    const dosi_status status =
        resolve_links(probe, count, sources, detectors, wavelengths, &scratch, links);
    dsi_pool_free(&scratch);
    if (status == DOSI_OK)
        replace_links(probe, links, count);
    else
        dsi_pool_release(&probe->pool, links);
    return status;
}

static dosi_status link_pairs(dsi_pool *scratch, dosi_probe *probe, const dosi_data *data)
{
    dsi_index seen = {0};
    DSI_TRY(dsi_index_reserve(scratch, &seen, data->count));
    dsi_link *links = DSI_NEW(&probe->pool, dsi_link, data->count);
    DSI_TRY(dsi_pool_check(&probe->pool));
    for (int64_t i = 0; i < data->count; i++) {
        const dsi_key key = {data->sources[i], data->detectors[i], data->wavelengths[i], 0};
        if (dsi_index_add(&seen, key) < 0)
            DSI_TRY(resolve_link(probe, key, &links[seen.count - 1]));
    }
    replace_links(probe, links, seen.count);
    return DOSI_OK;
}

dosi_status dsi_probe_link_channels(dosi_probe *probe, const dosi_data *data)
{
    dsi_pool scratch = {0};
    const dosi_status status = link_pairs(&scratch, probe, data);
    dsi_pool_free(&scratch);
    DSI_TRY(status);
    if (data->distinct.count == 0 && probe->frequencies.count > 1)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "the probe has several frequencies, but the scan does not state its own");
    if (data->distinct.count == 0)
        return dosi_probe_set_frequency(probe, probe->frequency);
    DSI_TRY(dosi_probe_set_frequencies(probe, data->distinct.count, data->distinct.values));
    probe->measured = dsi_index_copy(&probe->pool, &data->index);
    return dsi_pool_check(&probe->pool);
}

int64_t dosi_probe_link_count(const dosi_probe *probe)
{
    return probe ? probe->link_count : -1;
}

dosi_status dosi_probe_get_links(const dosi_probe *probe, int32_t *sources, int32_t *detectors,
                                 double *wavelengths, int64_t length)
{
    DSI_NEED(probe);
    DSI_TRY(dsi_check_length("each array of links", probe, length, probe->link_count));
    for (int64_t i = 0; i < length; i++) {
        const dsi_link *link = &probe->links[i];
        if (sources)
            sources[i] = probe->optodes[DOSI_SOURCE][link->source].id;
        if (detectors)
            detectors[i] = probe->optodes[DOSI_DETECTOR][link->detector].id;
        if (wavelengths)
            wavelengths[i] = link->wavelength;
    }
    return DOSI_OK;
}

/* Counts the pairs in range, and lists them if `links` is not NULL. */
static int64_t pairs_within(const dosi_probe *probe, double shortest, double longest,
                            dsi_link *links)
{
    int64_t count = 0;
    for (int32_t s = 0; s < probe->counts[DOSI_SOURCE]; s++)
        for (int32_t d = 0; d < probe->counts[DOSI_DETECTOR]; d++) {
            const double distance = dsi_optode_distance(&probe->optodes[DOSI_SOURCE][s],
                                                        &probe->optodes[DOSI_DETECTOR][d]);
            if (distance < shortest || distance > longest)
                continue;
            if (links)
                links[count] = (dsi_link){.source = s, .detector = d};
            count++;
        }
    return count;
}

dosi_status dosi_probe_link_by_distance(dosi_probe *probe, double shortest, double longest)
{
    DSI_NEED(probe);
    DSI_TRY(dsi_check_nonnegative("shortest", shortest));
    const int64_t count = isnan(longest) ? 0 : pairs_within(probe, shortest, longest, NULL);
    if (count == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "no source and detector are %g to %g mm apart",
                        shortest, longest);
    dsi_link *links = DSI_NEW(&probe->pool, dsi_link, count);
    DSI_TRY(dsi_pool_check(&probe->pool));
    replace_links(probe, links, pairs_within(probe, shortest, longest, links));
    return DOSI_OK;
}

int64_t dsi_link_total(const dosi_probe *probe)
{
    return probe->link_count ? probe->link_count
                             : probe->counts[DOSI_SOURCE] * probe->counts[DOSI_DETECTOR];
}

double dsi_link_length(const dosi_probe *probe, int64_t link)
{
    const int64_t detectors = probe->counts[DOSI_DETECTOR];
    const int64_t s = probe->link_count ? probe->links[link].source : link / detectors;
    const int64_t d = probe->link_count ? probe->links[link].detector : link % detectors;
    return dsi_optode_distance(&probe->optodes[DOSI_SOURCE][s], &probe->optodes[DOSI_DETECTOR][d]);
}
