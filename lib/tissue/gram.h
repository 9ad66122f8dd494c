/* The spectral matrix with columns of unit length, through its Gram matrix. */
#ifndef DSI_TISSUE_GRAM_H
#define DSI_TISSUE_GRAM_H

#include "tissue/spectra.h"

typedef struct {
    int n;           /* chromophores */
    int64_t count;   /* wavelengths */
    double *matrix;  /* [count][n] the spectral matrix */
    double *lengths; /* [n] of its columns over the chosen rows, or 1 for one that is zero */
    double *gram;    /* [n][n] */
    double *work;    /* [n] */
} dsi_gram;

/* Evaluates the spectra, and fills in `lengths` and `gram` for all the wavelengths. */
dosi_status dsi_gram_create(dsi_pool *pool, const dosi_spectra *spectra, int64_t count,
                            const double *wavelengths, dsi_gram *gram);

/* Fills them in for `count` of the `rows`; NULL means the first. */
void dsi_gram_choose(const dsi_gram *gram, int64_t count, const int32_t *rows);

#endif
