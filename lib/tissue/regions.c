/* Whether a background and a mesh speak of the same regions. */
#include "core/log.h"
#include "mesh/mesh.h"
#include "tissue/background.h"

#include <stdio.h>
#include <string.h>

enum {
    MOST_SHOWN = 8,
    LIST_SIZE = MOST_SHOWN * 16
};

static dosi_status add_label(dsi_pool *pool, dsi_index *labels, int32_t label)
{
    DSI_TRY(dsi_index_reserve(pool, labels, labels->count + 1));
    dsi_index_add(labels, (dsi_key){.first = label});
    return DOSI_OK;
}

/* As "region 2" or "regions 2, 5". */
static const char *show_labels(const dsi_index *labels, char text[LIST_SIZE])
{
    int used = snprintf(text, LIST_SIZE, "region%s", labels->count > 1 ? "s" : "");
    for (int64_t i = 0; i < labels->count && i < MOST_SHOWN; i++)
        used += snprintf(text + used, (size_t)(LIST_SIZE - used), "%s %d", i > 0 ? "," : "",
                         (int)labels->keys[i].first);
    if (labels->count > MOST_SHOWN)
        memcpy(text + used, " and more", sizeof " and more");
    return text;
}

static dosi_status compare(dsi_pool *pool, const dosi_background *background, const dosi_mesh *mesh)
{
    dsi_index present = {0}, absent = {0};
    for (int64_t e = 0; e < mesh->element_count; e++)
        if (e == 0 || mesh->regions[e] != mesh->regions[e - 1])
            DSI_TRY(add_label(pool, &present, mesh->regions[e]));
    for (int64_t q = 0; q < background->count; q++) {
        const dsi_index *named = &background->layers[q].labels;
        for (int64_t i = 0; i < named->count; i++)
            if (dsi_index_find(&present, named->keys[i]) < 0)
                DSI_TRY(add_label(pool, &absent, named->keys[i].first));
    }
    char lacked[LIST_SIZE], held[LIST_SIZE];
    if (absent.count > 0)
        dsi_log(DOSI_LOG_WARNING,
                "the background names %s, which the mesh does not have, so those values are not "
                "used: the mesh has only %s",
                show_labels(&absent, lacked), show_labels(&present, held));
    return DOSI_OK;
}

dosi_status dsi_background_check_regions(const dosi_background *background, const dosi_mesh *mesh)
{
    bool names_any = false;
    for (int64_t q = 0; q < background->count; q++)
        names_any = names_any || background->layers[q].labels.count > 0;
    dsi_pool pool = {0};
    const dosi_status status = names_any ? compare(&pool, background, mesh) : DOSI_OK;
    dsi_pool_free(&pool);
    return status;
}
