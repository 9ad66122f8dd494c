/* The channels, and the column of the fields that each optode has. */
#ifndef DSI_FORWARD_LAYOUT_H
#define DSI_FORWARD_LAYOUT_H

#include "measure/probe.h"

#include <dosi/background.h>

typedef struct {
    int32_t optodes[2]; /* indices in the probe, by dosi_optode_kind */
} dsi_channel;

/* A source and a detector with the same load share a column. The products are vectorised along the
 * columns of one kind of optode, the inner kind. Those come first, with neighbours together. */
typedef struct {
    int64_t wavelength_count, channel_count;
    double *wavelengths;    /* rising */
    int64_t *channel_start; /* [wavelength_count + 1] into channels */
    dsi_channel *channels;

    int64_t column_count, inner_count;
    int inner_kind;
    bool symmetric;       /* every column belongs to a source and to a detector */
    int32_t *columns[2];  /* of each optode, by kind */
    int32_t (*owners)[2]; /* [column_count] the kind and index of an optode that has the column */

    int64_t pair_count;     /* of a source and a detector that are a channel at some wavelength */
    int32_t (*pairs)[2];    /* their columns, by kind */
    int64_t *channel_pairs; /* [channel_count] */
} dsi_layout;

/* The arrays go to `pool`. */
dosi_status dsi_layout_channels(dsi_pool *pool, const dosi_probe *probe,
                                const dosi_background *background, dsi_layout *layout);
dosi_status dsi_layout_columns(dsi_pool *pool, const dosi_probe *probe, dsi_layout *layout);

/* The index of a wavelength, or -1. */
int64_t dsi_layout_find_wavelength(const dsi_layout *layout, double wavelength);

static inline int32_t dsi_channel_column(const dsi_layout *layout, int64_t channel, int kind)
{
    return layout->columns[kind][layout->channels[channel].optodes[kind]];
}

#endif
