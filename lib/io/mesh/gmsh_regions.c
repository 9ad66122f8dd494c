/* The regions of a Gmsh file: its physical groups or, with none, data on its elements. */
#include "core/log.h"
#include "io/mesh/fields.h"
#include "io/mesh/gmsh.h"
#include "tissue/index.h"

#include <stdlib.h>

static dosi_status skip_tags(dsi_gmsh *in)
{
    int64_t count = 0;
    DSI_TRY(dsi_stream_count(&in->stream, in->size, "tags", &count));
    return dsi_stream_skip(&in->stream, DSI_INT32, "tags", count);
}

/* The sign of a physical tag here is only an orientation. */
static dosi_status read_physicals(dsi_gmsh *in, dsi_gmsh_entity *entity)
{
    dsi_pool *pool = &in->draft->pool;
    entity->first_group = in->physical_count;
    DSI_TRY(dsi_stream_count(&in->stream, in->size, "tags", &entity->group_count));
    for (int64_t i = 0; i < entity->group_count; i++) {
        int64_t tag = 0;
        DSI_TRY(dsi_gmsh_int(in, "a tag", &tag));
        in->physicals = dsi_pool_grow(pool, in->physicals, in->physical_count + 1, sizeof(int32_t));
        DSI_TRY(dsi_pool_check(pool));
        in->physicals[in->physical_count++] = (int32_t)llabs(tag);
    }
    return DOSI_OK;
}

static dosi_status read_entity(dsi_gmsh *in, int dimension, bool partitioned)
{
    dsi_gmsh_entity made = {.dimension = dimension};
    DSI_TRY(dsi_gmsh_int(in, "an entity's tag", &made.tag));
    if (partitioned) {
        DSI_TRY(dsi_stream_skip(&in->stream, DSI_INT32, "numbers of a parent", 2));
        DSI_TRY(skip_tags(in));
    }
    DSI_TRY(dsi_stream_skip(&in->stream, DSI_DOUBLE, "bounds",
                            dimension == 0 && in->version == 41 ? 3 : 6));
    DSI_TRY(read_physicals(in, &made));
    if (dimension > 0)
        DSI_TRY(skip_tags(in));
    in->entities = dsi_pool_grow(&in->draft->pool, in->entities, in->entity_count + 1, sizeof made);
    DSI_TRY(dsi_pool_check(&in->draft->pool));
    in->entities[in->entity_count++] = made;
    return DOSI_OK;
}

static int compare_entities(const void *left, const void *right)
{
    const dsi_gmsh_entity *a = left, *b = right;
    if (a->dimension != b->dimension)
        return a->dimension < b->dimension ? -1 : 1;
    return (a->tag > b->tag) - (a->tag < b->tag);
}

dosi_status dsi_gmsh_read_entities(dsi_gmsh *in, bool partitioned)
{
    int64_t counts[4] = {0};
    if (partitioned) {
        int64_t ghosts = 0;
        const dsi_type type = in->version == 41 ? in->size : DSI_INT32;
        DSI_TRY(dsi_stream_skip(&in->stream, type, "the number of partitions", 1));
        DSI_TRY(dsi_stream_count(&in->stream, type, "ghost entities", &ghosts));
        DSI_TRY(dsi_stream_skip(&in->stream, DSI_INT32, "ghost entities", 2 * ghosts));
    }
    for (int dimension = 0; dimension < 4; dimension++)
        DSI_TRY(dsi_stream_count(&in->stream, in->size, "entities", &counts[dimension]));
    for (int dimension = 0; dimension < 4; dimension++)
        for (int64_t i = 0; i < counts[dimension]; i++)
            DSI_TRY(read_entity(in, dimension, partitioned));
    return DOSI_OK;
}

dosi_status dsi_gmsh_join_entity(dsi_gmsh *in, const dsi_gmsh_entity *key, int64_t count)
{
    if (!in->entities || count == 0)
        return DOSI_OK;
    if (in->sorted_count == 0) {
        in->sorted_count = in->entity_count;
        qsort(in->entities, (size_t)in->sorted_count, sizeof *key, compare_entities);
    }
    const dsi_gmsh_entity *found =
        bsearch(key, in->entities, (size_t)in->sorted_count, sizeof *key, compare_entities);
    dsi_run run = {(int32_t)(in->draft->arrays.element_count - count), (int32_t)count, 0};
    for (int64_t i = 0; found && i < found->group_count; i++) {
        run.label = in->physicals[found->first_group + i];
        DSI_TRY(run.label ? dsi_groups_add(&in->groups, in->draft, run)
                          : dsi_groups_charge(&in->groups, in->draft, count));
    }
    return DOSI_OK;
}

/* Strings, then real numbers, then integers, each list with its count and always as text. */
static dosi_status read_data_header(dsi_stream *stream, dsi_span *name, int64_t integers[3])
{
    dsi_scanner *text = &stream->text, line;
    for (int list = 0; list < 3; list++) {
        int64_t count = 0;
        DSI_TRY(dsi_scan_integer(text, "a count", list == 2 ? 3 : 0, 100, &count));
        for (int64_t i = 0; i < count; i++) {
            dsi_scan_line(text, &line);
            if (list == 0 && i == 0)
                *name = dsi_span_unquote(line.rest);
            if (list == 2 && i < 3)
                DSI_TRY(dsi_scan_integer(&line, "a count", 0, INT32_MAX, &integers[i]));
        }
    }
    if (stream->binary)
        dsi_stream_end_line(stream);
    return dsi_scan_check_count(text, "values", integers[2], 4);
}

static dosi_status read_data(dsi_stream stream, dsi_draft *draft)
{
    const int64_t count = draft->arrays.element_count;
    dsi_field field = {.name = dsi_span_of(""), .count = count};
    int64_t header[3] = {0}; /* the time step, the components and the rows */
    DSI_TRY(read_data_header(&stream, &field.name, header));
    if (header[1] != 1 || header[2] < count || !dsi_draft_wants_field(draft, field.name, false))
        return DOSI_OK;
    dsi_tagged *index;
    DSI_TRY(dsi_draft_index_elements(draft, &index));
    field.values = DSI_NEW(&draft->pool, double, count);
    DSI_TRY(dsi_pool_check(&draft->pool));
    for (int64_t row = 0; row < header[2]; row++) {
        int64_t number = 0;
        double value = 0;
        DSI_TRY(dsi_stream_integer(&stream, DSI_INT32, "a number", 0, INT64_MAX, &number));
        DSI_TRY(dsi_stream_number(&stream, DSI_DOUBLE, "a value", &value));
        const int64_t at = dsi_tagged_place(index, count, number);
        if (at < count && index[at].tag == number)
            field.values[index[at].place] = value;
    }
    dsi_pool_release(&draft->pool, index);
    return dsi_draft_add_field(draft, field);
}

static bool has_groups(const dsi_gmsh *in)
{
    return in->groups.count > 0 && in->groups.dimension == in->draft->arrays.dimension;
}

dosi_status dsi_gmsh_look_at_data(const dsi_gmsh *in)
{
    if (has_groups(in) || in->draft->arrays.element_count == 0)
        return DOSI_OK;
    dsi_stream section = in->stream;
    const char *end = dsi_span_find(section.text.rest, "$EndElementData");
    section.text.rest.end = end ? end : section.text.rest.begin;
    /* Data that cannot be read do not spoil the mesh. */
    const dosi_status status = read_data(section, in->draft);
    return status == DOSI_ERROR_MEMORY ? status : DOSI_OK;
}

/* True if a line of $PhysicalNames says that `tag` stands for `region`. */
static bool read_alias(dsi_scanner line, int dimension, int32_t *tag, int32_t *region)
{
    double numbers[2] = {0}, label = 0;
    dsi_span token;
    for (int i = 0; i < 2; i++)
        if (!dsi_scan_token(&line, &token) || !dsi_parse_number(token, &numbers[i]))
            return false;
    const dsi_span name = dsi_span_unquote(line.rest);
    return numbers[0] == dimension && dsi_span_starts(name, DSI_GMSH_ALIAS) &&
           dsi_parse_number((dsi_span){name.begin + sizeof DSI_GMSH_ALIAS - 1, name.end}, &label) &&
           dsi_to_label(numbers[1], tag) && dsi_to_label(label, region);
}

static dosi_status undo_aliases(dsi_scanner names, dsi_draft *draft)
{
    dsi_index tags = {0};
    int32_t *regions = NULL, tag = 0, region = 0;
    for (dsi_scanner line; dsi_scan_line(&names, &line) && *line.rest.begin != '$';) {
        if (!read_alias(line, draft->arrays.dimension, &tag, &region))
            continue;
        DSI_TRY(dsi_index_reserve(&draft->pool, &tags, tags.count + 1));
        regions = dsi_pool_grow(&draft->pool, regions, tags.count + 1, sizeof *regions);
        DSI_TRY(dsi_pool_check(&draft->pool));
        regions[tags.count] = region;
        dsi_index_add(&tags, (dsi_key){.first = tag});
    }
    for (int64_t e = 0; regions && e < draft->arrays.element_count; e++) {
        const int32_t at = dsi_index_find(&tags, (dsi_key){.first = draft->arrays.regions[e]});
        if (at >= 0)
            draft->arrays.regions[e] = regions[at];
    }
    return DOSI_OK;
}

dosi_status dsi_gmsh_set_regions(dsi_gmsh *in)
{
    if (!has_groups(in))
        return dsi_draft_label_by_fields(in->draft);
    DSI_TRY(dsi_groups_apply(&in->groups, in->draft));
    if (in->groups.overlap)
        dsi_log(DOSI_LOG_WARNING,
                "%s has elements that are in several physical groups: each has the smallest of "
                "them as its region",
                in->draft->name);
    return in->names.name ? undo_aliases(in->names, in->draft) : DOSI_OK;
}
