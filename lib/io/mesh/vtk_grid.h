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
} dsi_vtk_cells;

/* The array most likely to hold the regions, so far. */
typedef struct {
    dsi_vtk_array array;
    bool by_node;
    int merit; /* 0 if there is none */
} dsi_vtk_labels;

dosi_status dsi_vtk_add_points(dsi_draft *draft, dsi_vtk_array points);

/* Leaves each element's place among all the cells as its region, for dsi_vtk_label. */
dosi_status dsi_vtk_add_cells(dsi_draft *draft, dsi_vtk_cells cells);

/* Keeps an array of scalars if its name suggests regions more than any before it did. */
void dsi_vtk_offer_labels(dsi_vtk_labels *best, dsi_span name, dsi_vtk_array array, bool by_node);

/* Sets the regions, once all cells are in. */
dosi_status dsi_vtk_label(dsi_draft *draft, dsi_vtk_labels labels);

#endif
