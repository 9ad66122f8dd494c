/* What the parts of the SNIRF reader share. Their messages leave out the name of the file. */
#ifndef DSI_IO_SNIRF_SNIRF_H
#define DSI_IO_SNIRF_SNIRF_H

#include "io/recording.h"
#include "io/snirf/store.h"
#include "io/units.h"
#include "measure/histogram.h"
#include "measure/recording.h"

/* The values of dataType that are read. */
enum {
    DSI_SNIRF_CW = 1,
    DSI_SNIRF_AC = 101,
    DSI_SNIRF_PHASE = 102,
    DSI_SNIRF_GATE = 201,
    DSI_SNIRF_MOMENT = 301,
    DSI_SNIRF_PROCESSED = 99999
};

typedef struct {
    dsi_store *store;
    dsi_pool pool;
    const char *file;
    char nirs[DSI_STORE_TEXT_SIZE], data[DSI_STORE_TEXT_SIZE]; /* the groups that are read */
    dosi_probe *probe;             /* of that nirs group, once a data group has needed it */
    double length_unit, time_unit; /* set by then too */
} dsi_snirf;

/* The factor of a unit among the metaDataTags; `usual` if the file does not state one. */
dosi_status dsi_snirf_unit(dsi_snirf *in, const char *tag, dsi_quantity quantity, const char *usual,
                           double *factor);

/* Sets the probe and the unit of length. */
dosi_status dsi_snirf_read_probe(dsi_snirf *in);

/* Kinds of column, the most informative first. A file may mix them. */
typedef enum {
    DSI_SNIRF_MODULATED,
    DSI_SNIRF_GATED,
    DSI_SNIRF_MOMENTS,
    DSI_SNIRF_STEADY,
    DSI_SNIRF_DENSITY,
    DSI_SNIRF_HAEMOGLOBIN,
    DSI_SNIRF_OTHER
} dsi_snirf_family;

/* What stands for the wavelength in a channel of haemoglobin. */
enum {
    DSI_SNIRF_HBO = 1,
    DSI_SNIRF_HBR = 2
};

typedef struct {
    dsi_snirf_family family;
    bool averaged;                  /* it is a response already, timed from the onset */
    char unit[DSI_STORE_TEXT_SIZE]; /* of its first amplitude */
} dsi_snirf_content;

/* Where a column of dataTimeSeries goes. */
typedef struct {
    int32_t channel;     /* -1 if nowhere */
    int32_t column;      /* a dosi_data_column */
    double to_logarithm; /* of the light; 0 if the column is linear */
    double to_degrees;   /* 0 if a phase has no unit */

    /* In the time domain. */
    int32_t index;    /* the dataTypeIndex, until it becomes the slot among the channel's values */
    const char *unit; /* of a moment */
    double factor;    /* to ns, or to its square */
} dsi_snirf_route;

typedef struct {
    dosi_data *channels; /* the caller's to free, even on failure */
    dsi_snirf_route *routes;
    int64_t count; /* of routes */
    bool has_phase;
    double frequency; /* if the channels state none; 0 if the file does not either */
    dsi_snirf_content content;
} dsi_snirf_columns;

dosi_status dsi_snirf_read_columns(dsi_snirf *in, dsi_snirf_columns *columns);

static inline bool dsi_snirf_is_timed(dsi_snirf_family family)
{
    return family == DSI_SNIRF_GATED || family == DSI_SNIRF_MOMENTS;
}

/* What turns the frames of the time domain into scans. */
typedef struct {
    dsi_bins bins; /* of gates... */
    int order;     /* ...or else the highest moment that is used */
    int64_t slot_count;
    double *values; /* [channels][slots] */
    dsi_harmonic *harmonics;
    dosi_data *scan; /* of the latest frame; the caller's to free, even on failure */
    bool photons;    /* all frames so far have whole counts */
    int64_t cut;     /* curves so far */
} dsi_snirf_flight;

/* `largest` [columns] has the greatest size of each in any frame. */
dosi_status dsi_snirf_prepare_flight(dsi_snirf *in, dsi_snirf_columns *columns,
                                     const double *largest, dsi_snirf_flight *flight);

/* Sets the scan from one frame's `samples` [columns]. */
void dsi_snirf_transform(const dsi_snirf_columns *columns, const double *samples,
                         dsi_snirf_flight *flight);

typedef struct {
    dosi_recording *recording; /* filled, not finished; NULL on failure */
    dsi_snirf_content content;
} dsi_snirf_part;

/* Reads the data group. */
dosi_status dsi_snirf_read_part(dsi_snirf *in, dsi_snirf_part *part);

/* The light, not yet finished, that would give a part's haemoglobin. On failure the caller frees
 * it. */
dosi_status dsi_snirf_undo_haemoglobin(dsi_snirf *in, const dsi_snirf_part *part,
                                       const dsi_reading *asked, dosi_recording **light);

dosi_status dsi_snirf_read_stimuli(dsi_snirf *in, const dsi_snirf_part *part);

#endif
