/* The files that dosi-reconstruct writes. */
#ifndef EXAMPLES_RESULTS_H
#define EXAMPLES_RESULTS_H

#include "scans.h"

/* results.c: the files. */

extern const option result_options[];
void results_check(const scans *measured, const model *loaded);
void results_write(dosi_recon *recon, const scans *measured, const model *loaded,
                   const dosi_image *image);

/* picture.c: drawing a map. Without libdosi-plot there is no figure, and nothing to do with one. */

/* What is drawn with a map. */
typedef struct {
    const model *loaded;
    dosi_probe *probe;
    const dosi_mesh *assumed; /* NULL unless the outline was fitted */
    dosi_cortex *cortex;      /* NULL unless it is a head */
    dosi_image *sensitivity;  /* NULL to grey nothing */
} scenery;

typedef struct dosi_figure dosi_figure;
extern const bool picture_is_possible;

/* `scores` may be NULL. */
dosi_figure *picture_create(const scenery *scene, const dosi_image *image,
                            const dosi_image *scores);
void picture_set_title(dosi_figure *figure, const char *title);
void picture_add_frame(dosi_figure *figure, const dosi_image *image, double time);
void picture_set_window(dosi_figure *figure, double start, double end);
void picture_write(const dosi_figure *figure, const char *path);
void picture_free(dosi_figure *figure);

/* volumes.c: NIfTI, GIfTI and parcels. */

typedef struct {
    bool nifti;
    double voxel; /* negative if not given */
    const char *parcels;
} volume_choices;
extern volume_choices volumes_given;

void volumes_check(const model *loaded, const char *prefix, bool uncertainty, bool has_series);

/* Writes PREFIX`suffix`-NAME.nii.gz and PREFIX`suffix`.func.gii, where they are wanted. */
void volumes_write_map(const scenery *scene, const dosi_image *image, const char *prefix,
                       const char *suffix);

/* Writes the surface and the table of parcels, where they are wanted. */
void volumes_write_anatomy(const scenery *scene, const dosi_recon *recon, const char *prefix);

/* A volume for the frames of a series, or NULL if none is wanted. */
dosi_volume *volumes_start_series(const model *loaded, const dosi_image *image,
                                  int64_t frame_count);

/* Writes the components that `image` has, and frees the volume. */
void volumes_finish(dosi_volume *volume, const dosi_image *image, const char *prefix,
                    const char *suffix);

/* series.c: the table of a time series. */

typedef struct {
    const dosi_recording *recording;
    int64_t first, last, step; /* frames count from 1 */
    void (*visit)(const dosi_image *image, int64_t frame, double time, void *context);
    void *context;
} series;

/* Reconstructs each frame, visits it, and gives it a row in the file `path`. The rows are of the
 * `brain`, if it has any regions. A frame with too few channels is visited with no image. False,
 * with the library's message and no file, if all are so. */
bool series_write(dosi_recon *recon, const series *frames, const region_list *brain,
                  const dosi_image *image, const char *path);

#endif
