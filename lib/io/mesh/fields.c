#include "io/mesh/fields.h"

#include "core/log.h"

enum {
    /* More elements than this, each with a higher label than the last, are merely numbered. */
    MOST_NUMBERED = 16
};

/* How the names that common writers use begin, from the least telling to the most. */
static const char *const telling_names[] = {"cell_scalars", "CellEntityIds", "tetgen:ref",
                                            "medit:ref",    "gmsh:physical", "tissue",
                                            "label",        "material",      "region"};
enum {
    NAME_COUNT = sizeof telling_names / sizeof *telling_names
};

/* 0 if the name says nothing. Any array on the cells outranks those on the nodes. */
static int merit_of(dsi_span name, bool by_node)
{
    for (int i = 0; i < NAME_COUNT; i++)
        if (dsi_span_starts(name, telling_names[i]))
            return 1 + i + (by_node ? 0 : NAME_COUNT);
    return 0;
}

bool dsi_names_regions(dsi_span name)
{
    return merit_of(name, false) > 0;
}

/* What VTK's filters add for their own use. */
static bool is_bookkeeping(dsi_span name)
{
    return dsi_span_starts(name, "vtkGhost") || dsi_span_starts(name, "vtkOriginal") ||
           dsi_span_starts(name, "vtkProcess") || dsi_span_is(name, "ProcessId");
}

bool dsi_draft_wants_field(const dsi_draft *draft, dsi_span name, bool by_node)
{
    const int merit = merit_of(name, by_node);
    if (is_bookkeeping(name) || (by_node && merit == 0))
        return false;
    return draft->keeps_fields || draft->best_merit == 0 || merit > draft->best_merit;
}

dosi_status dsi_draft_add_field(dsi_draft *draft, dsi_field field)
{
    field.whole = true;
    for (int64_t i = 0; field.whole && i < field.count; i++)
        field.whole = dsi_to_label(field.values[i], &(int32_t){0});
    if (!field.whole && !draft->keeps_fields) {
        dsi_pool_release(&draft->pool, field.values);
        field.values = NULL;
    }
    const int merit = merit_of(field.name, field.by_node);
    if (field.whole && merit > draft->best_merit)
        draft->best_merit = merit;
    draft->fields =
        dsi_pool_grow(&draft->pool, draft->fields, draft->field_count + 1, sizeof field);
    DSI_TRY(dsi_pool_check(&draft->pool));
    draft->fields[draft->field_count++] = field;
    return DOSI_OK;
}

static bool can_label(const dsi_draft *draft, const dsi_field *field)
{
    return field->whole && field->count == (field->by_node ? draft->arrays.node_count
                                                           : draft->arrays.element_count);
}

const dsi_field *dsi_draft_named_regions(const dsi_draft *draft)
{
    for (int64_t i = 0; draft->best_merit > 0 && i < draft->field_count; i++) {
        const dsi_field *field = &draft->fields[i];
        if (can_label(draft, field) && merit_of(field->name, field->by_node) == draft->best_merit)
            return field;
    }
    return NULL;
}

/* 2 for labels that part the mesh, 1 for a single label, and 0 for anything else. */
static int promise_of(const dsi_draft *draft, const dsi_field *field)
{
    if (field->by_node || !can_label(draft, field))
        return 0;
    bool varies = false, numbered = field->count > MOST_NUMBERED;
    for (int64_t e = 1; e < field->count; e++) {
        varies = varies || field->values[e] != field->values[0];
        numbered = numbered && field->values[e] > field->values[e - 1];
    }
    return numbered ? 0 : 1 + varies;
}

static const dsi_field *lone_field(const dsi_draft *draft)
{
    const dsi_field *first = NULL, *second = NULL;
    int best = 0;
    for (int64_t i = 0; i < draft->field_count; i++) {
        const int promise = promise_of(draft, &draft->fields[i]);
        if (promise > best) {
            best = promise;
            first = &draft->fields[i];
            second = NULL;
        } else if (promise == best && first && !second) {
            second = &draft->fields[i];
        }
    }
    if (second && best > 1 && !draft->keeps_fields)
        dsi_log(DOSI_LOG_WARNING,
                "%s has several arrays of whole numbers, such as '%s' and '%s', so it has no "
                "regions: name one of them 'region'",
                draft->name, DSI_SHOW(first->name), DSI_SHOW(second->name));
    return second ? NULL : first;
}

static void warn_of_fractions(const dsi_draft *draft)
{
    for (int64_t i = 0; draft->fields && i < draft->field_count && !draft->keeps_fields; i++)
        if (!draft->fields[i].whole && dsi_names_regions(draft->fields[i].name)) {
            dsi_log(DOSI_LOG_WARNING,
                    "%s has labels that are not whole numbers, in '%s', so it has no regions",
                    draft->name, DSI_SHOW(draft->fields[i].name));
            return;
        }
}

dosi_status dsi_draft_label_by_fields(dsi_draft *draft)
{
    const dsi_field *field = dsi_draft_named_regions(draft);
    field = field ? field : lone_field(draft);
    if (!field) {
        warn_of_fractions(draft);
        return DOSI_OK;
    }
    if (!dsi_names_regions(field->name))
        dsi_log(DOSI_LOG_INFO, "the regions of %s are its array '%s'", draft->name,
                DSI_SHOW(field->name));
    return dsi_draft_label(draft, field->values, field->by_node);
}
