/* Explicit entries of the matrix in single precision, for a tile of neighbouring groups and only
 * the rows that reach it. The chromophores differ by a factor, and share their entries. */
#ifndef DSI_SENSITIVITY_TILES_H
#define DSI_SENSITIVITY_TILES_H

#include "sensitivity/rows.h"
#include "sensitivity/state.h"

enum {
    DSI_TILE_GROUPS = 256 /* at most */
};

/* The matrix's entry is the tile's times `factors` [component][row]. */
typedef struct {
    const dsi_linearisation *shared;
    const dsi_field_array *array;
    const dsi_reach *reach;
    int64_t count;   /* of tiles: the chromophores', then those of diffusion; or 0 */
    int64_t runs;    /* of groups */
    int64_t *starts; /* [runs + 1] into groups */
    int32_t *groups;
    int32_t *wavelengths; /* [row_count] */
    double *turns;        /* [row_count][2] the entry is the real part of this times U' dA V */
    double *sizes;        /* [row_count] */
    double *spectra;      /* [components][wavelength_count] */
    double *factors;      /* [components][row_count] the sizes times the spectra */
} dsi_tiling;

/* There are no tiles if the fields do not fit single precision. The arrays go to `pool`. */
dosi_status dsi_tiling_init(dsi_pool *pool, const dosi_sensitivity *sensitivity,
                            dsi_tiling *tiling);

typedef struct {
    int64_t first_component, component_count;
    int64_t group_count, row_count, stride;
    const int32_t *groups;
    int32_t *rows; /* rising */
    float *values; /* [group_count][stride] */
} dsi_tile;

/* Makes tiles, one after another in the same room. Failures to create it show in the pool. */
typedef struct dsi_tiler dsi_tiler;
dsi_tiler *dsi_tiler_create(dsi_pool *pool, const dsi_tiling *tiling);
dsi_tile dsi_tiler_make(dsi_tiler *tiler, int64_t index);

/* Packs a tile, which rounds it. If that makes too many, all are let go, and the products use a
 * plan instead. */
void dsi_rows_keep(dsi_rows *rows, const dsi_tiling *tiling, const dsi_tile *tile);

#endif
