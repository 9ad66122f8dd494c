#include "io/mesh/groups.h"

#include "tissue/index.h"

enum {
    MOST_GROUPS = 64, /* that an element is in, on average */
    FREE_MEMBERSHIP = 1 << 20
};

dosi_status dsi_groups_charge(dsi_groups *groups, const dsi_draft *draft, int64_t elements)
{
    groups->membership += elements;
    if (groups->membership > FREE_MEMBERSHIP + MOST_GROUPS * dsi_draft_cell_count(draft))
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "%s puts its elements in more than the limit of %d groups each",
                        draft->name, MOST_GROUPS);
    return DOSI_OK;
}

static void forget_dropped(dsi_groups *groups, const dsi_draft *draft)
{
    if (groups->dimension != draft->arrays.dimension)
        groups->count = 0;
    groups->dimension = draft->arrays.dimension;
}

dosi_status dsi_groups_add(dsi_groups *groups, dsi_draft *draft, dsi_run run)
{
    forget_dropped(groups, draft);
    DSI_TRY(dsi_groups_charge(groups, draft, run.count));
    dsi_run *last = groups->count > 0 ? &groups->runs[groups->count - 1] : NULL;
    if (last && last->label == run.label && last->first + last->count == run.first) {
        last->count += run.count;
        return DOSI_OK;
    }
    groups->runs = dsi_pool_grow(&draft->pool, groups->runs, groups->count + 1, sizeof run);
    DSI_TRY(dsi_pool_check(&draft->pool));
    groups->runs[groups->count++] = run;
    return DOSI_OK;
}

/* The size of each group, by its number in `labels`. */
static dosi_status measure(const dsi_groups *groups, dsi_pool *pool, dsi_index *labels,
                           int64_t **sizes)
{
    for (int64_t i = 0; i < groups->count; i++) {
        const dsi_key key = {.first = groups->runs[i].label};
        DSI_TRY(dsi_index_reserve(pool, labels, labels->count + 1));
        *sizes = dsi_pool_grow(pool, *sizes, labels->count + 1, sizeof **sizes);
        DSI_TRY(dsi_pool_check(pool));
        const int32_t earlier = dsi_index_add(labels, key);
        (*sizes)[earlier >= 0 ? earlier : labels->count - 1] += groups->runs[i].count;
    }
    return DOSI_OK;
}

dosi_status dsi_groups_apply(dsi_groups *groups, dsi_draft *draft)
{
    forget_dropped(groups, draft);
    dsi_index labels = {0};
    int64_t *sizes = NULL;
    DSI_TRY(measure(groups, &draft->pool, &labels, &sizes));
    int32_t *regions = draft->arrays.regions;
    int64_t *held = DSI_NEW(&draft->pool, int64_t, draft->arrays.element_count);
    DSI_TRY(dsi_pool_check(&draft->pool));
    for (int64_t i = 0; sizes && i < groups->count; i++) {
        const dsi_run run = groups->runs[i];
        const int64_t size = sizes[dsi_index_find(&labels, (dsi_key){.first = run.label})];
        for (int64_t e = run.first; e < run.first + run.count; e++) {
            groups->overlap = groups->overlap || (held[e] > 0 && regions[e] != run.label);
            if (held[e] == 0 || size < held[e]) {
                held[e] = size;
                regions[e] = run.label;
            }
        }
    }
    dsi_pool_release(&draft->pool, held);
    return DOSI_OK;
}
