/* A head as four smooth surfaces, one inside the other. */
#ifndef DSI_HEAD_ANATOMY_H
#define DSI_HEAD_ANATOMY_H

#include "head/labels.h"
#include "head/tissues.h"
#include "mesh/tree.h"

/* A surface has the name of the dosi_tissue that starts there: DOSI_TISSUE_SCALP is the skin, and
 * DOSI_TISSUE_GREY the surface of the brain. */
typedef struct {
    int64_t counts[3], strides[3], count; /* of voxels, with a margin of empty ones */
    double steps[3];
    dsi_affine to_space, to_index;
    uint8_t *tissues;                      /* from 0 for none to DOSI_TISSUE_WHITE */
    uint8_t *within[DOSI_TISSUE_GREY + 1]; /* by surface: how much is inside it, 0 to 255 */
    dsi_box box;                           /* round the tissue */
    double volume, gap_volume;
} dsi_anatomy;

dosi_status dsi_anatomy_build(dsi_pool *pool, const dosi_labels *labels,
                              const dsi_tissue_table *table, dsi_anatomy *anatomy);

/* Makes CSF of the hollows in `tissues`, and of whatever else lies between skull and brain. */
dosi_status dsi_anatomy_fill_gaps(dsi_pool *pool, dsi_anatomy *anatomy);

/* Positive inside the surface and negative outside; it levels off a few mm away. */
double dsi_anatomy_level(const dsi_anatomy *anatomy, int surface, const double point[3]);

/* The share of the way between two points at which it crosses the surface, or -1 if they are on the
 * same side. */
double dsi_anatomy_crossing(const dsi_anatomy *anatomy, int surface, const double from[3],
                            const double to[3]);

/* The inward unit normal near a surface. False where the level is flat. */
bool dsi_anatomy_normal(const dsi_anatomy *anatomy, int surface, const double point[3],
                        double normal[3]);

/* Moves `points` [count][3] to about the nearest places of the skin. */
dosi_status dsi_anatomy_find_skin(dsi_pool *pool, const dsi_anatomy *anatomy, int64_t count,
                                  double *points);

#endif
