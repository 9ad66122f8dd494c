/* What the readers of a NIRFAST set share. */
#ifndef DSI_IO_NIRFAST_NIRFAST_H
#define DSI_IO_NIRFAST_NIRFAST_H

#include "io/builder.h"

/* The names at the top of a .param or .excoef file, and the rows below them. */
typedef struct {
    int count;
    char **names;
    dsi_matrix rows;
} dsi_nirfast_table;

/* A row is a wavelength and a value for each name; the names of scattering are dropped. */
dosi_status dsi_read_excoef(dsi_pool *pool, dsi_scanner text, dsi_nirfast_table *table);

/* The old .link file, a row of detectors for each source. Zeros are kept, as detector 0. */
dosi_status dsi_read_link_matrix(dsi_pool *pool, dsi_scanner text, dsi_link_list *list);

#endif
