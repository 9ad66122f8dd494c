/* The parsers and writers of mesh files. The parsers see only memory. */
#ifndef DSI_IO_MESH_FORMATS_H
#define DSI_IO_MESH_FORMATS_H

#include "io/mesh/draft.h"

#include <dosi/image.h>

/* True, with its `base` name, if `path` stands for a TetGen or NIRFAST set. Check the pool after.
 */
bool dsi_names_mesh_set(dsi_pool *pool, const char *path, dsi_span *base);

/* Any format that is one file, recognised by its content. */
dosi_status dsi_parse_mesh_file(const dsi_file *file, dsi_draft *draft);

/* Whether a file's undecoded bytes announce the binary form of the format. */
bool dsi_is_binary_gmsh(dsi_scanner bytes);
bool dsi_is_binary_vtk(dsi_scanner bytes);

dosi_status dsi_parse_gmsh(dsi_scanner text, dsi_draft *draft);
dosi_status dsi_parse_toast_mesh(dsi_scanner text, dsi_draft *draft);
dosi_status dsi_parse_vtk(dsi_scanner text, dsi_draft *draft);
dosi_status dsi_parse_vtu(const dsi_file *file, dsi_draft *draft);
dosi_status dsi_parse_jmesh(dsi_scanner text, dsi_draft *draft);

/* matio opens the file again, by its name. */
dosi_status dsi_parse_matlab_mesh(const dsi_file *file, dsi_draft *draft);

bool dsi_is_abaqus(dsi_scanner text);
dosi_status dsi_parse_abaqus(dsi_scanner text, dsi_draft *draft);

bool dsi_is_medit(dsi_scanner text);
bool dsi_is_binary_medit(dsi_span bytes);
dosi_status dsi_parse_medit(dsi_scanner text, dsi_draft *draft);
dosi_status dsi_parse_binary_medit(const dsi_file *file, dsi_draft *draft);

/* These fail, naming the format, if a file is of one that is not read. `head` is how it begins. */
dosi_status dsi_refuse_foreign_content(const dsi_file *file, dsi_span head);
dosi_status dsi_refuse_foreign_name(const dsi_file *file);

/* Whether a .node file starts with TetGen's header, which NIRFAST's lacks. */
bool dsi_is_tetgen(dsi_scanner nodes);
dosi_status dsi_parse_tetgen(dsi_scanner nodes, dsi_scanner elements, dsi_draft *draft);

/* `regions` may be NULL. */
dosi_status dsi_parse_nirfast_mesh(dsi_scanner nodes, dsi_scanner elements,
                                   const dsi_scanner *regions, dsi_draft *draft);

/* Whether a file is VTK's, legacy or XML. The image is the caller's to free even on failure. */
bool dsi_is_vtk(dsi_span content);
dosi_status dsi_parse_image_vtk(const dsi_file *file, const dosi_mesh *mesh, dosi_image **image);

dosi_status dsi_write_image_vtu(const dosi_image *image, const char *path);

#endif
