/* What the parts of the SNIRF reader share. Their messages leave out the name of the file. */
#ifndef DSI_IO_SNIRF_SNIRF_H
#define DSI_IO_SNIRF_SNIRF_H

#include "io/snirf/store.h"
#include "io/units.h"

#include <dosi/data.h>
#include <dosi/probe.h>

/* The values of dataType that are read. */
enum {
    DSI_SNIRF_CW = 1,
    DSI_SNIRF_AC = 101,
    DSI_SNIRF_PHASE = 102,
    DSI_SNIRF_PROCESSED = 99999
};

typedef struct {
    dsi_store *store;
    dsi_pool pool;
    const char *file;
    char nirs[DSI_STORE_TEXT_SIZE], data[DSI_STORE_TEXT_SIZE]; /* the groups that are read */
} dsi_snirf;

/* The factor of a unit among the metaDataTags; `usual` if the file does not state one. */
dosi_status dsi_snirf_unit(dsi_snirf *in, const char *tag, dsi_quantity quantity, const char *usual,
                           double *factor);

/* On failure the caller frees the probe. */
dosi_status dsi_snirf_read_probe(dsi_snirf *in, dosi_probe **probe);

/* Where a column of dataTimeSeries goes. */
typedef struct {
    int32_t channel; /* -1 if nowhere */
    int32_t column;  /* a dosi_data_column */
    bool is_density;
    double to_degrees; /* 0 if a phase has no unit */
} dsi_snirf_route;

typedef struct {
    dosi_data *channels; /* the caller's to free, even on failure */
    dsi_snirf_route *routes;
    int64_t count; /* of routes */
    bool has_phase;
    int32_t frequency_index; /* from 1 */
} dsi_snirf_columns;

dosi_status dsi_snirf_read_columns(dsi_snirf *in, dsi_snirf_columns *columns);

#endif
