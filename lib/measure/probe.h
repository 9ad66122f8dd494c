/* The inside of a probe. */
#ifndef DSI_MEASURE_PROBE_H
#define DSI_MEASURE_PROBE_H

#include "measure/data.h"
#include "tissue/names.h"

#include <dosi/probe.h>

typedef struct {
    int32_t id;
    bool fixed;
    double position[3]; /* the last is 0 in 2D */
} dsi_optode;

typedef struct {
    int32_t source, detector; /* indices, not ids */
    double wavelength;        /* 0 for every wavelength */
} dsi_link;

enum {
    DSI_MAX_LANDMARKS = 4096
};

typedef struct {
    char name[DSI_NAME_SIZE];
    double position[3];
} dsi_landmark;

struct dosi_probe {
    dsi_pool pool;
    int dimension;
    int64_t counts[2];      /* by dosi_optode_kind */
    dsi_optode *optodes[2]; /* by dosi_optode_kind */
    dsi_index ids[2];       /* by dosi_optode_kind */
    int32_t largest_ids[2]; /* or 0 if that is larger */
    int64_t link_count;     /* 0 for all pairs */
    dsi_link *links;        /* none repeats */
    int64_t landmark_count;
    dsi_landmark *landmarks;
    double width;
    double frequency;            /* the only one, or the highest */
    dsi_frequencies frequencies; /* none unless they were set as a list */
    dsi_index measured;          /* the channels at those, if not all links have them all */
    bool unit_settled;           /* its unit of length was vouched for or doubted already */
};

/* Sources and detectors together. */
static inline int64_t dsi_probe_size(const dosi_probe *probe)
{
    return probe->counts[DOSI_SOURCE] + probe->counts[DOSI_DETECTOR];
}

/* One of those: the sources come first. */
static inline dsi_optode *dsi_probe_optode(const dosi_probe *probe, int64_t index)
{
    const int64_t sources = probe->counts[DOSI_SOURCE];
    return index < sources ? &probe->optodes[DOSI_SOURCE][index]
                           : &probe->optodes[DOSI_DETECTOR][index - sources];
}

/* The index of the optode with this id, or -1. */
int32_t dsi_probe_find(const dosi_probe *probe, int32_t kind, int32_t id);

/* "source" or "detector". */
const char *dsi_optode_word(int32_t kind);

double dsi_optode_distance(const dsi_optode *a, const dsi_optode *b);

/* Gives the probe the links and any frequencies that make just the channels of a scan. */
dosi_status dsi_probe_link_channels(dosi_probe *probe, const dosi_data *data);

/* The number of links, or of pairs if all are measured; and the length of one. */
int64_t dsi_link_total(const dosi_probe *probe);
double dsi_link_length(const dosi_probe *probe, int64_t link);

/* False if it is too curved for dosi_mesh_create_slab. */
bool dsi_probe_is_flat(const dosi_probe *probe);

#endif
