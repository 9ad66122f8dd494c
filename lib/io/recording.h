/* The readers of recordings. On failure the caller frees the recording. */
#ifndef DSI_IO_RECORDING_H
#define DSI_IO_RECORDING_H

#include "io/mat.h"

#include <dosi/recording.h>

/* As dosi_recording_read takes them. Zeroed, it leaves all to the file. */
typedef struct {
    int64_t group;
    double length_unit;
    int64_t factor_count;
    const double *factors;
} dsi_reading;

dosi_status dsi_read_snirf(const char *path, const dsi_reading *asked, dosi_recording **recording);

/* As dosi_histograms_write takes them. */
typedef struct {
    const dosi_data *channels;
    int64_t bin_count;
    const double *times, *counts;
} dsi_histograms;

dosi_status dsi_write_gated_snirf(const dsi_histograms *histograms, const dosi_probe *probe,
                                  const char *path);

/* Homer's .nirs, from the `variables` that dsi_mat_read gave. Messages leave out the `file`. */
#define DSI_NIRS_VARIABLES "d|t|s|ml|SD|SD3D|CondNames"
dosi_status dsi_parse_nirs(dsi_pool *pool, const char *file, const dsi_mat_value *variables,
                           double length_unit, dosi_recording **recording);

#endif
