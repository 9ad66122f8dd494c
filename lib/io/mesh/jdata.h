/* The arrays of JData, on which JMesh is built: nested lists, or an object that gives the shape and
 * holds the numbers, perhaps compressed. */
#ifndef DSI_IO_MESH_JDATA_H
#define DSI_IO_MESH_JDATA_H

#include "io/mesh/json.h"
#include "io/mesh/tables.h"
#include "io/unpack.h"

/* Sets all of the table but its name. A flat list or a lone number is one row. */
dosi_status dsi_jdata_read(dsi_pool *pool, dsi_allowance *allowance, dsi_scanner value,
                           dsi_table *table);

#endif
