/** @file
 * Heads: volumes of labels, their meshes and tissues, and putting a cap on them.
 */
#ifndef DOSI_HEAD_H
#define DOSI_HEAD_H

#include <dosi/background.h>
#include <dosi/mesh.h>
#include <dosi/probe.h>

DOSI_BEGIN_DECLS

/** A volume of whole numbers, placed in space: a segmented head, or an atlas of parcels. The label
 * 0 means nothing. It never changes, so threads may share it. */
typedef struct dosi_labels dosi_labels;

/** A volume of `counts` [3] voxels, at most 2^27 in all, with `values` [counts[2]][counts[1]]
 * [counts[0]]. `affine` [3][4] takes the indices (i, j, k, 1) of a voxel to its centre in mm, as
 * NIfTI's sform does; #DOSI_ERROR_GEOMETRY if it is singular. */
DOSI_API dosi_status dosi_labels_create(const int64_t *counts, const double *affine,
                                        const int32_t *values, int64_t length,
                                        dosi_labels **labels);

/** 1 if the file starts as NIfTI-1 or NIfTI-2 does, compressed or not, or is named `.nii` or
 * `.nii.gz`; otherwise 0. */
DOSI_API int32_t dosi_file_is_nifti(const char *path);

/** Reads a `.nii` or `.nii.gz` file of one volume, of any real type, whose values are whole; NaN
 * counts as 0. It is placed by its sform, or else its qform, or else, with a warning, by the size
 * of its voxels. Lengths are converted to mm. Errors are as in files.h. */
DOSI_API dosi_status dosi_labels_read_nifti(const char *path, dosi_labels **labels);

/** Writes NIfTI-1 to a `path` that ends in `.nii`. A failure leaves no half file. */
DOSI_API dosi_status dosi_labels_write_nifti(const dosi_labels *labels, const char *path);

/** Frees a volume. */
DOSI_API void dosi_labels_free(dosi_labels *labels);

/** The `counts` [3] and the `affine` [3][4], as dosi_labels_create() takes them. */
DOSI_API dosi_status dosi_labels_get_grid(const dosi_labels *labels, int64_t *counts,
                                          double *affine);

/** NIfTI's code for the coordinates: 1 a scanner's, 2 aligned to something else, 3 Talairach,
 * 4 MNI152, 5 another template, or 0 if they are unknown. */
DOSI_API int32_t dosi_labels_space(const dosi_labels *labels);

/** The label of each voxel, as dosi_labels_create() takes them. */
DOSI_API dosi_status dosi_labels_get_values(const dosi_labels *labels, int32_t *values,
                                            int64_t length);

/** For each element of a 3D `mesh` in the same coordinates, the commonest label other than 0 at
 * 15 points within it, or 0 if there is none. */
DOSI_API dosi_status dosi_labels_sample(const dosi_labels *labels, const dosi_mesh *mesh,
                                        int32_t *values, int64_t length);

DOSI_END_DECLS
#endif
