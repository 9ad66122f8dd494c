/* Regions from parts that a file knows by name, not by number. */
#ifndef DSI_IO_MESH_PARTS_H
#define DSI_IO_MESH_PARTS_H

#include "io/mesh/draft.h"

/* Each element's region is, so far, 1 more than the place of its part in `names` [count], or 0. It
 * becomes the number that ends the name, if each part in use has its own. If not, the parts are
 * numbered from 1, and the log tells how. */
dosi_status dsi_draft_number_parts(dsi_draft *draft, int64_t count, const dsi_span *names);

#endif
