/* The regions of an Abaqus file: the sets that its sections name or, lacking those, all its sets.
 */
#include "io/mesh/abaqus.h"
#include "io/mesh/groups.h"
#include "io/mesh/parts.h"

enum {
    MOST_SETS = 4096
};

/* A set's label is 1 more than its place. */
typedef struct {
    dsi_draft *draft;
    dsi_tagged *index; /* of the elements */
    dsi_groups groups;
    int32_t count;
    dsi_span names[MOST_SETS];
    bool has_section[MOST_SETS];
} sets;

/* 0 if there is no such set. */
static int32_t find_set(const sets *all, dsi_span name)
{
    for (int32_t i = all->count; i > 0; i--)
        if (dsi_span_alike(all->names[i - 1], name))
            return i;
    return 0;
}

static dosi_status need_set(sets *all, dsi_span name, int32_t *label)
{
    *label = find_set(all, name);
    if (*label > 0)
        return DOSI_OK;
    if (all->count == MOST_SETS)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "%s has more than the limit of %d sets of elements",
                        all->draft->name, MOST_SETS);
    all->names[all->count] = name;
    *label = ++all->count;
    return DOSI_OK;
}

/* Numbers that belong to cells of a lower dimension find nothing. */
static dosi_status add_range(sets *all, int32_t label, const int64_t range[3])
{
    const int64_t count = all->draft->arrays.element_count;
    for (int64_t at = dsi_tagged_place(all->index, count, range[0]);
         at < count && all->index[at].tag <= range[1]; at++)
        DSI_TRY((all->index[at].tag - range[0]) % range[2] == 0
                    ? dsi_groups_add(&all->groups, all->draft,
                                     (dsi_run){all->index[at].place, 1, label})
                    : dsi_groups_charge(&all->groups, all->draft, 1));
    return DOSI_OK;
}

static dosi_status add_set(sets *all, int32_t label, int32_t other)
{
    const int64_t count = all->groups.count;
    DSI_TRY(dsi_groups_charge(&all->groups, all->draft, count / 16));
    for (int64_t i = 0; other != label && i < count; i++) {
        const dsi_run run = all->groups.runs[i];
        if (run.label == other)
            DSI_TRY(
                dsi_groups_add(&all->groups, all->draft, (dsi_run){run.first, run.count, label}));
    }
    return DOSI_OK;
}

static dosi_status read_range(sets *all, int32_t label, dsi_scanner line)
{
    int64_t range[3] = {0, 0, 1};
    dsi_span field;
    for (int i = 0; i < 3 && (dsi_card_field(&line, &field) || i < 2); i++)
        if (!dsi_parse_integer(field, &range[i]) || range[i] < (i == 2))
            return dsi_scan_unexpected(&line, "the first element, the last and a step", field);
    return add_range(all, label, range);
}

static dosi_status read_members(sets *all, int32_t label, dsi_scanner line)
{
    for (dsi_span field; dsi_card_field(&line, &field);) {
        int64_t number = 0;
        if (dsi_parse_integer(field, &number))
            DSI_TRY(add_range(all, label, (int64_t[]){number, number, 1}));
        else if (field.begin < field.end)
            DSI_TRY(add_set(all, label, find_set(all, field)));
    }
    return DOSI_OK;
}

static dosi_status read_set(sets *all, dsi_card card, dsi_span name)
{
    const bool ranges = dsi_card_has(&card, "GENERATE", NULL);
    int32_t label = 0;
    DSI_TRY(need_set(all, name, &label));
    for (dsi_scanner line; dsi_card_line(&card.data, &line);)
        DSI_TRY(ranges ? read_range(all, label, line) : read_members(all, label, line));
    return DOSI_OK;
}

static dosi_status read_cards(sets *all, dsi_scanner text)
{
    for (dsi_card card; dsi_next_card(&text, &card);) {
        dsi_span name;
        int32_t label = 0;
        /* What meshio writes under that name is not a list of elements. */
        if (!dsi_card_has(&card, "ELSET", &name) || dsi_span_is(name, "gmsh:bounding_entities"))
            continue;
        if (dsi_span_is(card.keyword, "ELSET"))
            DSI_TRY(read_set(all, card, name));
        if (dsi_span_is(card.keyword, "SOLID SECTION") ||
            dsi_span_is(card.keyword, "SHELL SECTION")) {
            DSI_TRY(need_set(all, name, &label));
            all->has_section[label - 1] = true;
        }
    }
    return DOSI_OK;
}

static bool is_sectioned(const sets *all, int32_t label)
{
    return all->has_section[label - 1];
}

/* Gmsh makes a set of each piece of its geometry, as well as of each physical group. Abaqus/CAE
 * makes them of the elements under each face of a surface. */
static bool is_by_user(const sets *all, int32_t label)
{
    const dsi_span name = all->names[label - 1];
    dsi_span stem = name;
    while (stem.end > stem.begin && dsi_is_digit(stem.end[-1]))
        stem.end--;
    if (stem.end == name.end)
        return true;
    return !dsi_span_in(stem, "Volume|Surface") &&
           !(*name.begin == '_' && dsi_span_ends(stem, "_S"));
}

/* Drops the other sets, if any set passes the test. */
static bool prefer(sets *all, bool (*test)(const sets *, int32_t))
{
    int64_t kept = 0;
    for (int64_t i = 0; i < all->groups.count; i++)
        if (test(all, all->groups.runs[i].label))
            all->groups.runs[kept++] = all->groups.runs[i];
    all->groups.count = kept > 0 ? kept : all->groups.count;
    return kept > 0;
}

dosi_status dsi_abaqus_set_regions(dsi_scanner text, int64_t block_count,
                                   const dsi_abaqus_block *blocks, dsi_draft *draft)
{
    sets *all = DSI_NEW(&draft->pool, sets, 1);
    DSI_TRY(dsi_pool_check(&draft->pool));
    all->draft = draft;
    DSI_TRY(dsi_draft_index_elements(draft, &all->index));
    for (int64_t b = 0; b < block_count; b++) {
        dsi_run run = {(int32_t)blocks[b].first, (int32_t)blocks[b].count, 0};
        DSI_TRY(need_set(all, blocks[b].set, &run.label));
        DSI_TRY(dsi_groups_add(&all->groups, draft, run));
    }
    DSI_TRY(read_cards(all, text));
    if (!prefer(all, is_sectioned))
        prefer(all, is_by_user);
    DSI_TRY(dsi_groups_apply(&all->groups, draft));
    return dsi_draft_number_parts(draft, all->count, all->names);
}
