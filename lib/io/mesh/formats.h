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
dosi_status dsi_parse_vtu(dsi_scanner text, dsi_draft *draft);

/* Fails, saying that only the text form of VTU is read. */
dosi_status dsi_refuse_binary_vtu(const char *name);

/* Whether a .node file starts with TetGen's header, which NIRFAST's lacks. */
bool dsi_is_tetgen(dsi_scanner nodes);
dosi_status dsi_parse_tetgen(dsi_scanner nodes, dsi_scanner elements, dsi_draft *draft);

/* `regions` may be NULL. */
dosi_status dsi_parse_nirfast_mesh(dsi_scanner nodes, dsi_scanner elements,
                                   const dsi_scanner *regions, dsi_draft *draft);

dosi_status dsi_write_image_vtu(const dosi_image *image, const char *path);

#endif
