/* A mesh as a file lists it. The parsers pour nodes and cells in, and what every format shares
 * happens here: finding nodes by tag, keeping the cells of the top dimension, refusing what is not
 * a solid mesh of simplices. Memory grows with what is read, never with what a file promises. */
#ifndef DSI_IO_MESH_DRAFT_H
#define DSI_IO_MESH_DRAFT_H

#include "io/text.h"
#include "mesh/mesh.h"

/* In rising order of dimension. */
typedef enum {
    DSI_POINT,
    DSI_LINE,
    DSI_TRIANGLE,
    DSI_QUADRILATERAL,
    DSI_POLYGON,
    DSI_STRIP,
    DSI_TETRAHEDRON,
    DSI_HEXAHEDRON,
    DSI_PRISM,
    DSI_PYRAMID,
    DSI_POLYHEDRON,
    DSI_SHAPE_COUNT
} dsi_shape;

/* A row of a format's table of element types. A type that the format lacks has no nodes. */
typedef struct {
    dsi_shape shape;
    int node_count;
} dsi_cell_type;

typedef struct {
    dsi_cell_type type;
    int64_t tags[4]; /* of its first nodes, which are the corners of a simplex */
    int32_t region;
    int64_t number; /* by which the rest of the file knows it */
} dsi_cell;

/* The place of a node or an element in the draft, with the number that the file gives it. */
typedef struct {
    int64_t tag;
    int32_t place;
} dsi_tagged;

typedef struct {
    dsi_pool pool;
    const char *name;       /* of the file that lists the elements */
    dsi_mesh_arrays arrays; /* three coordinates a node; the dimension is the highest so far */
    dsi_tagged *tags;       /* [node_count], sorted once cells have begun */
    int64_t *numbers;       /* [element_count] of the cells that became elements */
    int64_t cell_counts[DSI_SHAPE_COUNT];
    bool has_cells, high_order;
    struct dsi_field *fields; /* see fields.h */
    int64_t field_count;
    int best_merit;    /* of the names of those that could be the regions */
    bool keeps_fields; /* set by a caller that wants them all */
} dsi_draft;

/* `at` is the place in the file, for messages. All nodes come before any cell. */
dosi_status dsi_draft_add_node(dsi_draft *draft, const dsi_scanner *at, int64_t tag,
                               const double point[3]);
dosi_status dsi_draft_add_cell(dsi_draft *draft, const dsi_scanner *at, const dsi_cell *cell);

/* Of every shape, whether they were kept or not. */
int64_t dsi_draft_cell_count(const dsi_draft *draft);

/* Whether cells of a shape are, so far, the elements. */
bool dsi_draft_keeps(const dsi_draft *draft, dsi_shape shape);

/* The elements by rising number, in the draft's pool. */
dosi_status dsi_draft_index_elements(dsi_draft *draft, dsi_tagged **index);

/* The place of the first item whose tag is not below `tag`, or `count`. */
int64_t dsi_tagged_place(const dsi_tagged *sorted, int64_t count, int64_t tag);

/* Reads the node tags of a cell, whose type is set, from text. */
dosi_status dsi_scan_cell(dsi_scanner *text, dsi_cell *cell);

/* True if a number is whole and fits a label. */
bool dsi_to_label(double value, int32_t *label);

/* Gives each element the commonest of its corners' `labels` [node_count], or the lowest of those.
 */
void dsi_draft_label_by_nodes(dsi_draft *draft, const int32_t *labels);

/* Sets the regions from whole numbers, one for each element or each node. */
dosi_status dsi_draft_label(dsi_draft *draft, const double *labels, bool by_node);

/* Refuses, with the cause, a draft that is not a solid mesh of simplices. */
dosi_status dsi_draft_check(const dsi_draft *draft);

/* In a format with no counts, nodes that no element uses are the only sign of a cut. */
dosi_status dsi_draft_warn_if_cut(dsi_draft *draft);

/* Checks the draft and makes a mesh of it, with `length_unit` mm to each of its units. */
dosi_status dsi_draft_finish(const dsi_draft *draft, double length_unit, dosi_mesh **mesh);

#endif
