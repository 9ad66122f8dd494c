/* What VTK's legacy and XML formats share: a grid made of flat arrays. */
#ifndef DSI_IO_MESH_VTK_GRID_H
#define DSI_IO_MESH_VTK_GRID_H

#include "io/mesh/draft.h"
#include "io/stream.h"

enum {
    DSI_VTK_TRIANGLE = 5,
    DSI_VTK_TETRAHEDRON = 10
};

/* An array, left in the file until it is needed. One that is absent has a count of 0. */
typedef struct {
    dsi_stream stream;
    dsi_type type;
    int64_t count;
} dsi_vtk_array;

typedef struct {
    int64_t count;
    dsi_vtk_array nodes;
    dsi_vtk_array ends;  /* of each cell in `nodes`; if absent, each starts with its length */
    dsi_vtk_array types; /* if absent, all are of `type` */
    int64_t type;
    dsi_vtk_array ghosts;     /* marks the cells that another piece has too */
    const int64_t *node_tags; /* [point_count] in a grid of several pieces; otherwise NULL */
    int64_t point_count;
} dsi_vtk_cells;

/* An array of scalars, for all points or all cells of the file. */
typedef struct {
    dsi_span name;
    bool by_node;
    int64_t count;
    double *values;
} dsi_vtk_field;

dosi_status dsi_vtk_add_points(dsi_draft *draft, dsi_vtk_array points);

/* Adds the points of several pieces, making one node of those that pieces share. `tags` gets the
 * node of each point in turn, in the draft's pool. */
dosi_status dsi_vtk_join_points(dsi_draft *draft, int64_t piece_count, dsi_vtk_array *pieces,
                                int64_t **tags);

/* Numbers each by its place among all the cells. */
dosi_status dsi_vtk_add_cells(dsi_draft *draft, dsi_vtk_cells cells);

/* Reads an array, which must have `expected` values, onto the end of a field. */
dosi_status dsi_vtk_extend_field(dsi_pool *pool, dsi_vtk_field *field, dsi_vtk_array array,
                                 int64_t expected);

/* A failure to read a field, or DOSI_OK if that does not spoil what the caller wants. */
dosi_status dsi_vtk_excuse(const dsi_draft *draft, const dsi_vtk_field *field, dosi_status status);

/* Gives the draft the values of its own nodes or elements, once all cells are in. */
dosi_status dsi_vtk_add_field(dsi_draft *draft, const dsi_vtk_field *field);

#endif
