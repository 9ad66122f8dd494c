/* The parts of dosi-reconstruct. Each owns its options, and ends the program if it fails. */
#ifndef EXAMPLES_RECONSTRUCT_H
#define EXAMPLES_RECONSTRUCT_H

#include "../common/model.h"

/* scans.c: what was measured. */

typedef struct {
    dosi_data *data, *reference; /* the reference may be NULL */
    dosi_recording *recording;   /* NULL unless the data are SNIRF, as are the next two */
    dosi_probe *probe;
    double *times;
    int64_t first_frame, last_frame, frame_step; /* of a time series, from 1; all 0 for none */
} scans;

extern const option scan_options[], recording_options[];
scans scans_load(void);
void scans_free(scans *measured);

/* method.c: how to reconstruct. */

extern const option method_options[];
dosi_recon *method_create(const model *loaded);

/* summary.c: what happened. */

void summary_print(const dosi_recon *recon, const model *loaded, const dosi_data *data,
                   const dosi_image *image);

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

/* component.c: one component of an image at a glance. */

typedef struct {
    double lowest, highest;
    int64_t peak;    /* the element of largest magnitude */
    double at_place; /* the value on the element that was asked for */
} component_extremes;

component_extremes component_measure(const dosi_image *image, const char *name, int64_t place);

#endif
