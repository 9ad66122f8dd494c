/** @file
 * From voxels to a mesh, and from an image to voxels.
 *
 * A grid is given by three arrays of one value for each axis (x, y and, in 3D, z): the `counts` of
 * voxels, the `origin`, which is the lower corner of the first voxel and not its centre, and the
 * `spacing`. An array on the grid is `[z][y][x]`: x runs fastest, as in NIfTI and VTK.
 */
#ifndef DOSI_VOXELS_H
#define DOSI_VOXELS_H

#include <dosi/image.h>
#include <dosi/mesh.h>

DOSI_BEGIN_DECLS

/** A mesh of the voxels whose `labels` are positive, with the labels as its regions.
 *
 * In the order of the array, each such voxel becomes six tetrahedra or, if `dimension` is 2, two
 * triangles. #DOSI_ERROR_GEOMETRY if there is none. */
DOSI_API dosi_status dosi_mesh_create_voxels(int32_t dimension, const int64_t *counts,
                                             const double *origin, const double *spacing,
                                             const int32_t *labels, int64_t length,
                                             dosi_mesh **mesh);

/** The component `name` of an image on a grid with the dimension of its mesh.
 *
 * Each of the `values` is the mean over the part of its voxel that is in the mesh, taken at evenly
 * spread points, about eight to an element. A voxel much smaller than the elements has one point.
 * A voxel with no point in the mesh gets `outside`, which may be NaN. */
DOSI_API dosi_status dosi_image_resample(const dosi_image *image, const char *name,
                                         const int64_t *counts, const double *origin,
                                         const double *spacing, double outside, double *values,
                                         int64_t length);

DOSI_END_DECLS
#endif
