/* The named points of the body that were digitised with a probe. */
#include "measure/probe.h"

#include "core/check.h"

#include <string.h>

dosi_status dosi_probe_set_landmark(dosi_probe *probe, const char *name, const double *position,
                                    int64_t length)
{
    DSI_NEED(probe);
    DSI_TRY(dsi_check_label("the name of a landmark", name));
    if (!name[0])
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the name of a landmark is empty");
    DSI_TRY(dsi_check_values("position", position, length, 3));
    int64_t at = 0;
    while (at < probe->landmark_count && strcmp(probe->landmarks[at].name, name) != 0)
        at++;
    DSI_TRY(dsi_check_range("the number of landmarks", at + 1, 1, DSI_MAX_LANDMARKS));
    dsi_landmark landmark = {.position = {position[0], position[1], position[2]}};
    memcpy(landmark.name, name, strlen(name) + 1); /* it may lie in the array that grows */
    dsi_landmark *all = dsi_pool_grow(&probe->pool, probe->landmarks, at + 1, sizeof *all);
    DSI_TRY(dsi_pool_check(&probe->pool));
    all[at] = landmark;
    probe->landmarks = all;
    probe->landmark_count += at == probe->landmark_count;
    return DOSI_OK;
}

int64_t dosi_probe_landmark_count(const dosi_probe *probe)
{
    return probe ? probe->landmark_count : -1;
}

const char *dosi_probe_landmark_name(const dosi_probe *probe, int64_t landmark)
{
    const bool held = probe && landmark >= 0 && landmark < probe->landmark_count;
    return held ? probe->landmarks[landmark].name : NULL;
}

dosi_status dosi_probe_get_landmark(const dosi_probe *probe, int64_t landmark, double *position,
                                    int64_t length)
{
    DSI_NEED(probe);
    DSI_TRY(dsi_check_range("landmark", landmark, 0, probe->landmark_count - 1));
    return dsi_copy_out("position", position, length, probe->landmarks[landmark].position, 3,
                        sizeof *position);
}
