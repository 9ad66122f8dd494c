/* The arrays of a VTU file: text or binary, in place or appended, plain or compressed. */
#ifndef DSI_IO_MESH_VTU_ARRAY_H
#define DSI_IO_MESH_VTU_ARRAY_H

#include "io/mesh/vtk_grid.h"
#include "io/mesh/xml.h"
#include "io/unpack.h"

/* How one file stores its binary arrays. */
typedef struct {
    dsi_xml_tag root;  /* VTKFile, which gives the byte order, header type and compressor */
    dsi_span appended; /* from after the underscore to the end of the file */
    bool is_raw;       /* those data are not base64 */
    dsi_allowance allowance;
} dsi_vtu_storage;

/* A DataArray tag, and the text that follows it. One that is absent has no `text.name`. */
typedef struct {
    dsi_xml_tag tag;
    dsi_scanner text;
} dsi_vtu_entry;

/* False for strings and bits. */
bool dsi_vtu_holds_numbers(const dsi_vtu_entry *entry);

/* Opens an array for reading. What has to be decoded goes into the pool. */
dosi_status dsi_vtu_open(dsi_pool *pool, dsi_vtu_storage *storage, const dsi_vtu_entry *entry,
                         dsi_vtk_array *array);

#endif
