/* The matrix of the diffusion equation, as entries of dsi_supernodes. Each term is assembled once,
 * and a wavelength mixes them. */
#ifndef DSI_FORWARD_EQUATION_H
#define DSI_FORWARD_EQUATION_H

#include "forward/storage.h"

typedef struct {
    const dsi_fields *fields;
    const dsi_supernodes *shape;
    int64_t entry_count;
    double *matrices;   /* [term_count][entry_count] */
    const double *mass; /* [entry_count] for the imaginary part, or NULL */
} dsi_equation;

/* The arrays go to `pool`. */
dosi_status dsi_equation_assemble(dsi_pool *pool, const dsi_fields *fields,
                                  const dsi_supernodes *shape, int threads, dsi_equation *equation);

/* Sets `entries` [parts][entry_count] to the real part, and to any imaginary one. */
dosi_status dsi_equation_at(const dsi_equation *equation, int64_t wavelength, double *entries);

/* About the greatest value of a field: the inverse of the diagonal where the loads are. */
double dsi_equation_peak(const dsi_equation *equation);

bool dsi_equation_absorbs(const dsi_equation *equation, int64_t wavelength);

/* Fails with the message for a matrix that could not be factored. */
dosi_status dsi_equation_not_definite(const dsi_equation *equation, int64_t wavelength);

#endif
