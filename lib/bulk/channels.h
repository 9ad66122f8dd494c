/* The usable channels of a scan, in the forward model's order whatever their order in the scan. */
#ifndef DSI_BULK_CHANNELS_H
#define DSI_BULK_CHANNELS_H

#include "measure/data.h"
#include "measure/probe.h"

#include <dosi/background.h>
#include <dosi/forward.h>

#include <complex.h>

typedef struct {
    int32_t wavelength; /* indices, not ids */
    int32_t frequency;
    int32_t band;       /* of its wavelength and frequency together, among those in use */
    int32_t optodes[2]; /* by dosi_optode_kind */
    int64_t pair;       /* the index of its source and detector among those in use */
    int64_t sweep;      /* and of its pair and wavelength, whatever the frequency */
    int64_t origin;     /* its place in the scan */
} dsi_reading;

typedef struct {
    int64_t count, pair_count, sweep_count, band_count;
    dsi_reading *items;
    int parts; /* rows for each channel: 1, or 2 in the frequency domain */
    int64_t rows;
    bool positive; /* amplitudes must be */
    bool phases;   /* are measured and used */
    int64_t wavelength_count;
    double *wavelengths;
    dsi_frequencies frequencies; /* in use: at least one */
    bool stated;                 /* by the scan, and not by the probe */
    dosi_probe *probe;           /* linked for just these channels; the caller frees it */
} dsi_channels;

/* A copy of a background for use with this scan. If its values hold at any one wavelength, that
 * becomes the scan's. */
dosi_status dsi_channels_background(const dosi_background *background, const dosi_data *data,
                                    dosi_background **copy);

/* `reference` may be NULL. The arrays go in `pool`. */
dosi_status dsi_channels_select(dsi_pool *pool, const dosi_probe *probe,
                                const dosi_background *background, const dosi_data *data,
                                const dosi_data *reference, bool positive, dsi_channels *channels);

/* The place of one of the channels in any scan, or -1. */
int64_t dsi_channels_find(const dsi_channels *channels, int64_t channel, const dosi_data *data);

/* A new scan of these channels, with no values. */
dosi_status dsi_channels_scan(const dsi_channels *channels, dosi_data **data);

static inline double dsi_channels_frequency(const dsi_channels *channels, int64_t channel)
{
    return channels->frequencies.values[channels->items[channel].frequency];
}

/* Whether any pair has several frequencies at a wavelength. */
static inline bool dsi_channels_swept(const dsi_channels *channels)
{
    return channels->sweep_count < channels->count;
}

/* A channel by its ids, wavelength and frequency. */
dsi_key dsi_channels_key(const dsi_channels *channels, int64_t channel);

/* False for the row of a phase that was not measured. */
static inline bool dsi_channels_has_row(const dsi_channels *channels, int64_t row)
{
    return row % channels->parts == 0 ||
           (channels->phases && dsi_channels_frequency(channels, row / 2) > 0);
}

/* The index of a wavelength, or -1. */
int32_t dsi_channels_wavelength(const dsi_channels *channels, double wavelength);

/* The index of the channel that is like this one at another wavelength, or -1. */
int64_t dsi_channels_at(const dsi_channels *channels, int64_t channel, int32_t wavelength);

/* The band of a wavelength at its highest frequency. */
int32_t dsi_channels_band(const dsi_channels *channels, int32_t wavelength);

bool dsi_channels_usable(const dsi_channels *channels, const dosi_data *data, int64_t place);

/* The first channel after `first` that has another wavelength, or the count. */
int64_t dsi_channels_wavelength_end(const dsi_channels *channels, int64_t first);

/* Likewise another band. */
int64_t dsi_channels_band_end(const dsi_channels *channels, int64_t first);

/* The distance between a channel's optodes. */
double dsi_channels_separation(const dsi_channels *channels, int64_t channel);

/* amplitude exp(-i lag) at a place in a scan. */
double complex dsi_channels_value(const dsi_channels *channels, const dosi_data *data,
                                  int64_t place);

/* Solves a forward model on these channels, and gives its `values` [count]. A few may be 0, where
 * the mesh is too coarse to give any light. */
dosi_status dsi_channels_predict(const dsi_channels *channels, dosi_forward *forward,
                                 double complex *values);

/* Writes a channel's rows: the log amplitude and the lag of a ratio. */
void dsi_channels_put_log(const dsi_channels *channels, int64_t channel, double complex ratio,
                          double *rows);

#endif
