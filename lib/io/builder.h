/* Building a model's handles from what NIRFAST and Toast++ files hold. */
#ifndef DSI_IO_BUILDER_H
#define DSI_IO_BUILDER_H

#include "io/matrix.h"
#include "io/parse.h"

/* Coefficients in the file's unit of length, for each node or each element. */
typedef struct {
    int32_t kind; /* a dosi_scatter_kind */
    bool by_element;
    double length_unit;
    double *mua, *scatter;
} dsi_coefficients;

/* Sets one wavelength of a background to their mean on each element, as one value if it can. */
dosi_status dsi_set_coefficients(dosi_background *background, const dosi_mesh *mesh,
                                 double wavelength, const dsi_coefficients *coefficients);

/* A background with the boundary condition of those programs. */
dosi_status dsi_create_peer_background(double index, dosi_background **background);

/* The background and spectra of a file with no wavelengths, from rows of mua, a scatter coefficient
 * and the refractive index. The arrays of `coefficients` are filled in here. */
dosi_status dsi_build_achromatic(dsi_pool *pool, const dsi_matrix *rows, const dosi_mesh *mesh,
                                 dsi_coefficients coefficients, dsi_model_parts *model);

/* Links as they are read. Zeroed, it is empty. */
typedef struct {
    int64_t count;
    int32_t *sources, *detectors;
    double *wavelengths;
} dsi_link_list;

dosi_status dsi_link_list_add(dsi_pool *pool, dsi_link_list *list, int32_t source, int32_t detector,
                              double wavelength);

/* Gives the links to a probe. No link at all is a fault of the `file`. */
dosi_status dsi_link_list_apply(const dsi_link_list *list, const char *file, dosi_probe *probe);

#endif
