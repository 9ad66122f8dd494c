/** @file
 * Images in the forms that brain research uses: NIfTI volumes, a cortical surface in GIfTI, and
 * tables by parcel.
 *
 * Some calls take `regions` [count]: the labels of the mesh's regions that make up the brain. Each
 * must be in the mesh. With a `count` of 0, `regions` may be NULL and the whole mesh is meant.
 * Every file appears whole or not at all.
 */
#ifndef DOSI_VOLUME_H
#define DOSI_VOLUME_H

#include <dosi/head.h>
#include <dosi/image.h>
#include <dosi/recon.h>

DOSI_BEGIN_DECLS

/** One image, or a series of them, on a grid of voxels. */
typedef struct dosi_volume dosi_volume;

/** A volume with no frames yet, for images on the 3D `mesh`. Voxels outside the `regions` are 0.
 *
 * With a `spacing` of 0 it has the very grid of `anatomy`. Otherwise, or if `anatomy` is NULL, it
 * has cubes of that side along the mesh's axes, in the box round the regions; 0 is then about half
 * the side of an element. A voxel holds the mean over up to 27 points, as the elements call for. */
DOSI_API dosi_status dosi_volume_create(const dosi_mesh *mesh, int64_t count,
                                        const int32_t *regions, const dosi_labels *anatomy,
                                        double spacing, dosi_volume **volume);

/** Frees a volume. */
DOSI_API void dosi_volume_free(dosi_volume *volume);

/** Appends `image` as the frame at `time`. It needs the components of the first. NULL is a frame
 * that was lost, which is NaN within the regions. A frame
 * takes at most four bytes for each voxel of the regions and each component, and less where it is
 * zero. #DOSI_ERROR_SIZE for an image with another number of elements. */
DOSI_API dosi_status dosi_volume_add_frame(dosi_volume *volume, const dosi_image *image,
                                           double time);

/** Writes the component `name` as NIfTI-1 in single precision, in 4D if there are several frames,
 * and compressed if `path` ends in `.gz`. The format has one time step, so uneven times get a
 * warning. #DOSI_ERROR_STATE with no image; #DOSI_ERROR_UNSUPPORTED with over 32,767, or in a
 * build without "nifti" or, for `.gz`, "zlib". */
DOSI_API dosi_status dosi_volume_write_nifti(const dosi_volume *volume, const char *name,
                                             const char *path);

/** The smooth outer surface of a brain, in the mesh's coordinates. It never changes. */
typedef struct dosi_cortex dosi_cortex;

/** The surface round the `regions` of a 3D mesh, with any tissue that they enclose. If `anatomy` is
 * not NULL, it is the volume that the mesh was made from, and its finer folds are used.
 * #DOSI_ERROR_GEOMETRY if the regions are too thin to have a surface. */
DOSI_API dosi_status dosi_cortex_create(const dosi_mesh *mesh, int64_t count,
                                        const int32_t *regions, const dosi_labels *anatomy,
                                        dosi_cortex **cortex);

/** A copy, which costs nothing. */
DOSI_API dosi_status dosi_cortex_copy(const dosi_cortex *cortex, dosi_cortex **copy);

/** Frees a cortex. */
DOSI_API void dosi_cortex_free(dosi_cortex *cortex);

/** The number of vertices. */
DOSI_API int64_t dosi_cortex_vertex_count(const dosi_cortex *cortex);

/** The number of triangles. */
DOSI_API int64_t dosi_cortex_triangle_count(const dosi_cortex *cortex);

/** The coordinates, `[vertex_count][3]`. */
DOSI_API dosi_status dosi_cortex_get_vertices(const dosi_cortex *cortex, double *vertices,
                                              int64_t length);

/** The vertices of each triangle, `[triangle_count][3]`, anticlockwise as seen from outside. */
DOSI_API dosi_status dosi_cortex_get_triangles(const dosi_cortex *cortex, int32_t *triangles,
                                               int64_t length);

/** The component `name` at each vertex: the value of the brain just beneath, smoothed along the
 * surface over about half an element. #DOSI_ERROR_SIZE for an image with another number of
 * elements. */
DOSI_API dosi_status dosi_cortex_sample(const dosi_cortex *cortex, const dosi_image *image,
                                        const char *name, double *values, int64_t length);

/** Writes GIfTI: the surface, then each component of `image`, which may be NULL, as
 * dosi_cortex_sample() gives it. If `path` ends in `.func.gii` the surface is left out, as viewers
 * take it from a `.surf.gii` file of its own. */
DOSI_API dosi_status dosi_cortex_write_gifti(const dosi_cortex *cortex, const dosi_image *image,
                                             const char *path);

/** Reads the parcel of each element, `parcels` [element_count], from a labelled NIfTI volume in the
 * mesh's coordinates, or from a CSV file with the columns `element`, from 1, and `parcel`. 0 is no
 * parcel, which is what all elements outside the `regions`, unless they are NULL, get.
 * #DOSI_ERROR_DATA if no element has one. */
DOSI_API dosi_status dosi_parcels_read(const char *path, const dosi_mesh *mesh, int64_t count,
                                       const int32_t *regions, int32_t *parcels, int64_t length);

/** Writes a CSV table of the latest dosi_recon_run(), with a row for each of the `parcels`
 * [element_count] but 0: its `size`, the share of it that the probe has `seen`, its `status`, and
 * each component's `mean` and that mean's standard deviation, `sd`. The status is "seen", "partly
 * seen" for a share under a half, or "not seen" for one under a hundredth, which has no values. */
DOSI_API dosi_status dosi_parcels_write(const dosi_recon *recon, const int32_t *parcels,
                                        int64_t length, const char *path);

DOSI_END_DECLS
#endif
