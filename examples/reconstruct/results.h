/* The files that dosi-reconstruct writes. */
#ifndef EXAMPLES_RESULTS_H
#define EXAMPLES_RESULTS_H

#include "scans.h"

/* results.c: the files. */

extern const option result_options[];
void results_check(const scans *measured, const model *loaded);
void results_write(dosi_recon *recon, const scans *measured, const model *loaded,
                   const dosi_image *image);

/* series.c: the table of a time series. */

typedef void (*frame_visitor)(const dosi_image *image, int64_t frame, void *context);

/* Reconstructs each frame, shows it to `visit`, and gives it a row in the file `path`. */
void series_write(dosi_recon *recon, const scans *measured, const dosi_image *image,
                  const char *path, frame_visitor visit, void *context);

#endif
