/* Scans as plain arrays, and in and out of recordings. */
#ifndef EXAMPLES_SCAN_H
#define EXAMPLES_SCAN_H

#include <dosi/dosi.h>

/* A dosi_data_column for the caller to free, or NULL if the scan has none. */
double *scan_column(const dosi_data *scan, int32_t column);

/* A frame, counted from 1. */
dosi_data *scan_of_frame(const dosi_recording *recording, int64_t frame);

/* By the instrument's response in a file of any kind. */
void scan_deconvolve(dosi_data *scan, const char *path);

/* Ends the program unless `path` can take a scan. */
void scan_check_output(const char *path);

/* As SNIRF, which needs the probe, if `path` ends in .snirf; otherwise as CSV. */
void scan_write(const dosi_data *scan, const dosi_probe *probe, const char *path);

#endif
