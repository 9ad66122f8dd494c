/* What the parts of the Gmsh reader share, with each other and with the writer. */
#ifndef DSI_IO_MESH_GMSH_H
#define DSI_IO_MESH_GMSH_H

#include "io/mesh/groups.h"
#include "io/stream.h"

/* A physical tag is positive. Any other region is written with a spare tag, which has this name,
 * followed by the region. */
#define DSI_GMSH_ALIAS "libdosi region "

/* In version 4, elements have their physical tags through the entity that they belong to. */
typedef struct {
    int64_t dimension, tag;
    int64_t first_group, group_count; /* in the reader's `physicals` */
} dsi_gmsh_entity;

typedef struct {
    dsi_stream stream;
    dsi_draft *draft;
    int version;        /* 20, 40 or 41; 0 until known */
    dsi_type size, tag; /* of counts; of the tags of nodes and elements */
    dsi_gmsh_entity *entities;
    int64_t entity_count, sorted_count;
    int32_t *physicals;
    int64_t physical_count;
    dsi_groups groups;
    dsi_scanner names; /* the content of $PhysicalNames, if it has a `name` */
    dsi_cell last;
} dsi_gmsh;

static inline dosi_status dsi_gmsh_int(dsi_gmsh *in, const char *what, int64_t *value)
{
    return dsi_stream_integer(&in->stream, DSI_INT32, what, INT32_MIN, INT32_MAX, value);
}

dosi_status dsi_gmsh_read_entities(dsi_gmsh *in, bool partitioned);

/* Puts the last `count` elements of the draft into the groups of the entity with that key. */
dosi_status dsi_gmsh_join_entity(dsi_gmsh *in, const dsi_gmsh_entity *key, int64_t count);

/* Takes an $ElementData section if it could hold the regions. The reader does not move. */
dosi_status dsi_gmsh_look_at_data(const dsi_gmsh *in);

/* Once the whole file is read. */
dosi_status dsi_gmsh_set_regions(dsi_gmsh *in);

#endif
