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

/** What a label stands for. A table `tissues` [label_count] holds one for each label from 0. */
enum dosi_tissue {
    DOSI_TISSUE_UNKNOWN = 0, /**< A label that is not in use. */
    DOSI_TISSUE_SCALP = 1,   /**< The scalp, and other soft tissue outside the skull. */
    DOSI_TISSUE_SKULL = 2,   /**< Bone. */
    DOSI_TISSUE_CSF = 3,     /**< Cerebrospinal fluid. */
    DOSI_TISSUE_GREY = 4,    /**< Grey matter, or all of the brain. */
    DOSI_TISSUE_WHITE = 5,   /**< White matter. */
    DOSI_TISSUE_AIR = 6      /**< No tissue, as the label 0 of a volume. */
};

/** "unknown", "scalp", "skull", "CSF", "grey", "white" or "air". Never freed. */
DOSI_API const char *dosi_tissue_name(int32_t tissue);

/** Fills `tissues` [label_count] from the one known numbering under which the labels lie in the
 * order of a head: that of #dosi_tissue, SPM's, SimNIBS's or NeuroDOT's. #DOSI_ERROR_DATA if there
 * is no such one. None goes beyond the label 10. */
DOSI_API dosi_status dosi_labels_find_tissues(const dosi_labels *labels, int64_t label_count,
                                              int32_t *tissues);

/** The same, for the regions of a mesh. */
DOSI_API dosi_status dosi_mesh_find_tissues(const dosi_mesh *mesh, int64_t label_count,
                                            int32_t *tissues);

/** A mesh of a head, in the volume's coordinates and with its labels as regions. Faces follow the
 * smoothed skin. Edges are about `spacing` within 3 cm of the optodes of `probe`, which should lie
 * near the skin, and four times that far away; 0 chooses it, for at most some 90,000 nodes.
 *
 * Hollows, and scalp that lies between skull and brain, get the lowest label of CSF. Their volume
 * in mm^3 goes to `gap_volume`, which may be NULL. Tissue that is apart from the head is left out.
 * #DOSI_ERROR_DATA names a label with no tissue; #DOSI_ERROR_GEOMETRY a size that no head has. */
DOSI_API dosi_status dosi_mesh_create_head(const dosi_labels *labels, int64_t label_count,
                                           const int32_t *tissues, const dosi_probe *probe,
                                           double spacing, dosi_mesh **mesh, double *gap_volume);

/** A new background with typical values of an adult for each label that has a tissue, at
 * `wavelengths` [count] from 630 to 1100 nm. */
DOSI_API dosi_status dosi_background_create_head(int64_t label_count, const int32_t *tissues,
                                                 int64_t count, const double *wavelengths,
                                                 dosi_background **background);

/** 1 if the optodes are too curved for dosi_mesh_create_slab() and lie round something of the size
 * of a head, and otherwise 0. */
DOSI_API int32_t dosi_probe_is_cap(const dosi_probe *probe);

/** A head of smooth layers, numbered as #dosi_tissue, whose skin passes by the optodes and
 * landmarks of a cap; and a copy of the probe `placed` round it. If the probe has the nasion and
 * both ears, x runs right from between the ears, y to the nasion and z up, and dosi_labels_space()
 * is 2. Otherwise the probe keeps its frame, and that is 0. #DOSI_ERROR_GEOMETRY if no head fits,
 * or the frame is mirrored. */
DOSI_API dosi_status dosi_labels_create_fitted(const dosi_probe *probe, dosi_labels **labels,
                                               dosi_probe **placed);

/** Sets the landmarks that a CSV file lists as `name`, `x`, `y` and `z`. Errors and `length_unit`
 * are as in files.h; a failure may leave those of earlier rows set. */
DOSI_API dosi_status dosi_probe_read_landmarks(dosi_probe *probe, const char *path,
                                               double length_unit);

/** Moves the optodes and landmarks of `probe` by the affine map that brings its landmarks near
 * those of `target`, which needs no optodes, with little stretch. `residual` is the root mean
 * square of the distances that remain. The nasion, inion, vertex and ears match by their usual
 * spellings, and others by name, in any case.
 *
 * #DOSI_ERROR_DATA if fewer than three match. #DOSI_ERROR_GEOMETRY if one frame is mirrored, the
 * units differ, or the landmarks do not fit. A failure leaves the probe as it was. */
DOSI_API dosi_status dosi_probe_register(dosi_probe *probe, const dosi_probe *target,
                                         double *residual);

/** The unit vectors `right` [3] and `front` [3] of the head, by the probe's nasion and ears.
 * #DOSI_ERROR_DATA if it lacks one; #DOSI_ERROR_GEOMETRY if the frame is mirrored. Since 1.1. */
DOSI_API dosi_status dosi_probe_get_orientation(const dosi_probe *probe, double *right,
                                                double *front);

/** Moves each optode that is not fixed to the nearest point of the mesh's surface, and gives the
 * `mean` and the `farthest` of the distances. */
DOSI_API dosi_status dosi_probe_move_to_surface(dosi_probe *probe, const dosi_mesh *mesh,
                                                double *mean, double *farthest);

/** The `width` for dosi_probe_set_width() that this mesh needs, or 0 if points will do. Where its
 * edges are nearly as long as sqrt(D / mua), the field of a point rings, and the model of a channel
 * within four edges can be wrong several times over. Patches cure that; a finer mesh is better
 * still. */
DOSI_API dosi_status dosi_probe_suggest_width(const dosi_probe *probe, const dosi_mesh *mesh,
                                              const dosi_background *background, double *width);

DOSI_END_DECLS
#endif
