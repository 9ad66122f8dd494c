#include "tissue/gram.h"

#include "core/check.h"
#include "core/dense.h"

#include <string.h>

dosi_status dsi_gram_create(dsi_pool *pool, const dosi_spectra *spectra, int64_t count,
                            const double *wavelengths, dsi_gram *gram)
{
    DSI_TRY(dsi_check_range("the number of wavelengths", count, 1, INT32_MAX));
    if (spectra->count == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the spectra have no chromophores");
    const int n = (int)spectra->count;
    *gram = (dsi_gram){.n = n,
                       .count = count,
                       .lengths = DSI_NEW(pool, double, n),
                       .gram = DSI_NEW2(pool, double, n, n),
                       .work = DSI_NEW(pool, double, n)};
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_spectra_matrix(spectra, count, wavelengths, pool, &gram->matrix));
    dsi_gram_choose(gram, count, NULL);
    return DOSI_OK;
}

void dsi_gram_choose(const dsi_gram *gram, int64_t count, const int32_t *rows)
{
    const int n = gram->n;
    for (int k = 0; k < n; k++) {
        double length = 0;
        for (int64_t q = 0; q < count; q++)
            length = hypot(length, gram->matrix[(rows ? rows[q] : q) * n + k]);
        gram->lengths[k] = length > 0 ? length : 1;
    }
    memset(gram->gram, 0, (size_t)n * (size_t)n * sizeof *gram->gram);
    for (int64_t q = 0; q < count; q++) {
        for (int k = 0; k < n; k++)
            gram->work[k] = gram->matrix[(rows ? rows[q] : q) * n + k] / gram->lengths[k];
        for (int k = 0; k < n; k++)
            dsi_axpy(gram->work[k], gram->work, gram->gram + k * n, n);
    }
}
