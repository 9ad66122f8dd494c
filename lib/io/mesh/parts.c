#include "io/mesh/parts.h"

#include "core/log.h"
#include "tissue/index.h"

#include <stdio.h>

enum {
    MOST_SHOWN = 12
};

static bool number_in(dsi_span name, int32_t *number)
{
    dsi_span digits = {name.end, name.end};
    while (digits.begin > name.begin && dsi_is_digit(digits.begin[-1]))
        digits.begin--;
    double value = 0;
    return dsi_parse_number(digits, &value) && dsi_to_label(value, number);
}

static void number_in_order(const char *file, int64_t count, const dsi_span *names,
                            const bool *used, int32_t *labels)
{
    char list[MOST_SHOWN * (DSI_SHOW_SIZE + 12)] = "";
    int32_t last = 0;
    for (int64_t i = 0, size = 0; i < count; i++) {
        if (!used[i + 1])
            continue;
        labels[i + 1] = ++last;
        if (last <= MOST_SHOWN)
            size += snprintf(list + size, sizeof list - (size_t)size, "%s%d is '%s'",
                             last > 1 ? ", " : "", (int)last, DSI_SHOW(names[i]));
    }
    dsi_log(last > 1 ? DOSI_LOG_WARNING : DOSI_LOG_INFO,
            "%s names its regions but does not number them, so %s%s", file, list,
            last > MOST_SHOWN ? ", and so on" : "");
}

dosi_status dsi_draft_number_parts(dsi_draft *draft, int64_t count, const dsi_span *names)
{
    int32_t *regions = draft->arrays.regions, *labels = DSI_NEW(&draft->pool, int32_t, count + 1);
    bool *used = DSI_NEW(&draft->pool, bool, count + 1);
    DSI_TRY(dsi_pool_check(&draft->pool));
    dsi_index taken = {0};
    DSI_TRY(dsi_index_reserve(&draft->pool, &taken, count + 1));
    for (int64_t e = 0; e < draft->arrays.element_count; e++)
        used[regions[e]] = true;
    bool numbered = true;
    for (int64_t i = 0; numbered && i <= count; i++)
        if (used[i])
            numbered = (i == 0 || number_in(names[i - 1], &labels[i])) &&
                       dsi_index_add(&taken, (dsi_key){.first = labels[i]}) < 0;
    if (!numbered)
        number_in_order(draft->name, count, names, used, labels);
    for (int64_t e = 0; e < draft->arrays.element_count; e++)
        regions[e] = labels[regions[e]];
    return DOSI_OK;
}
