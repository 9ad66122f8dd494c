/** @file
 * Named maps on the elements of a mesh.
 */
#ifndef DOSI_IMAGE_H
#define DOSI_IMAGE_H

#include <dosi/mesh.h>

DOSI_BEGIN_DECLS

/** The name of the component that holds dd, the relative change of the diffusion coefficient. */
#define DOSI_DIFFUSION "diffusion"

/** The name of the component that holds the slope of dd against the logarithm of the wavelength.
 * It is nearly the change of the scatter power. Since 1.1. */
#define DOSI_DIFFUSION_SLOPE "diffusion_slope"

/** Components that each have a name, as in spectra.h, and a finite value on every element. To the
 * forward model and from a reconstruction they are changes from the background: an amount for each
 * chromophore, and #DOSI_DIFFUSION. A call that reads a component gives #DOSI_ERROR_ARGUMENT if it
 * is absent. */
typedef struct dosi_image dosi_image;

/** A new image on `mesh`, with no components yet. */
DOSI_API dosi_status dosi_image_create(const dosi_mesh *mesh, dosi_image **image);

/** An independent copy, on the same mesh. */
DOSI_API dosi_status dosi_image_copy(const dosi_image *image, dosi_image **copy);

/** Frees an image. */
DOSI_API void dosi_image_free(dosi_image *image);

/** The image's mesh, which the caller frees. */
DOSI_API dosi_status dosi_image_get_mesh(const dosi_image *image, dosi_mesh **mesh);

/** Sets the component `name`, appended if new, to a value for each element. */
DOSI_API dosi_status dosi_image_set_values(dosi_image *image, const char *name,
                                           const double *values, int64_t length);

/** The value of a component on each element. */
DOSI_API dosi_status dosi_image_get_values(const dosi_image *image, const char *name,
                                           double *values, int64_t length);

/** The component `name` at the mesh's nodes, [node_count]: the mean, by area or volume, of the
 * elements that meet at each, or 0 where none does. That keeps the integral. Since 1.1. */
DOSI_API dosi_status dosi_image_get_node_values(const dosi_image *image, const char *name,
                                                double *values, int64_t length);

/** Adds `value` to the component `name`, appended if new, on the elements whose centre is within
 * `radius` of `centre` [dimension]. */
DOSI_API dosi_status dosi_image_add_ball(dosi_image *image, const char *name, const double *centre,
                                         int64_t length, double radius, double value);

/** The number of components. */
DOSI_API int64_t dosi_image_component_count(const dosi_image *image);

/** The name of a component; they are in the order in which they were appended. */
DOSI_API const char *dosi_image_name(const dosi_image *image, int64_t component);

/** The index of a component, or -1. */
DOSI_API int64_t dosi_image_find(const dosi_image *image, const char *name);

/** Sets the unit of a component. It is a label only, and changes no value. */
DOSI_API dosi_status dosi_image_set_unit(dosi_image *image, const char *name, const char *unit);

/** The unit of a component; "" until it is set. */
DOSI_API const char *dosi_image_unit(const dosi_image *image, const char *name);

DOSI_END_DECLS
#endif
