/* The named arrays that a file has beside its mesh, and which of them holds the regions. */
#ifndef DSI_IO_MESH_FIELDS_H
#define DSI_IO_MESH_FIELDS_H

#include "io/mesh/draft.h"

/* One number for each element of the draft, or for each of its nodes. */
typedef struct dsi_field {
    dsi_span name;
    bool by_node;
    int64_t count;
    double *values; /* in the draft's pool */
    bool whole;     /* every value can be a label */
} dsi_field;

/* Whether the name of an array suggests regions. */
bool dsi_names_regions(dsi_span name);

/* False if an array could make no difference, and need not be read. */
bool dsi_draft_wants_field(const dsi_draft *draft, dsi_span name, bool by_node);

/* Once all cells are in. It sets `whole`, and may release the values. */
dosi_status dsi_draft_add_field(dsi_draft *draft, dsi_field field);

/* The array of whole numbers whose name best suggests regions, or NULL. */
const dsi_field *dsi_draft_named_regions(const dsi_draft *draft);

/* Sets the regions from that array or, lacking it, from a lone array of whole numbers on the cells.
 */
dosi_status dsi_draft_label_by_fields(dsi_draft *draft);

#endif
