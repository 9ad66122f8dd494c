/** @file
 * Named maps on the elements of a mesh.
 */
#ifndef DOSI_IMAGE_H
#define DOSI_IMAGE_H

#include <dosi/mesh.h>

DOSI_BEGIN_DECLS

/** The name of the component that holds dd, the relative change of the diffusion coefficient. */
#define DOSI_DIFFUSION "diffusion"

typedef struct dosi_image dosi_image;

/** With no components yet. */
DOSI_API dosi_status dosi_image_create(const dosi_mesh *mesh, dosi_image **image);
DOSI_API dosi_status dosi_image_copy(const dosi_image *image, dosi_image **copy);
DOSI_API void dosi_image_free(dosi_image *image);
/** Another owner of the image's mesh, to be freed. */
DOSI_API dosi_status dosi_image_get_mesh(const dosi_image *image, dosi_mesh **mesh);
/** Replaces the component `name`, or appends it. */
DOSI_API dosi_status dosi_image_set_values(dosi_image *image, const char *name,
                                           const double *values, int64_t length);
DOSI_API dosi_status dosi_image_get_values(const dosi_image *image, const char *name,
                                           double *values, int64_t length);
/** Adds `value` to the component (appended if new) on elements whose centre is within `radius` of
 * `centre` [dimension]. */
DOSI_API dosi_status dosi_image_add_ball(dosi_image *image, const char *name, const double *centre,
                                         int64_t length, double radius, double value);
DOSI_API int64_t dosi_image_component_count(const dosi_image *image);
DOSI_API const char *dosi_image_name(const dosi_image *image, int64_t component);
/** The index of a component, or -1. */
DOSI_API int64_t dosi_image_find(const dosi_image *image, const char *name);
/** A unit for labels; "" by default. */
DOSI_API dosi_status dosi_image_set_unit(dosi_image *image, const char *name, const char *unit);
DOSI_API const char *dosi_image_unit(const dosi_image *image, const char *name);

DOSI_END_DECLS
#endif
