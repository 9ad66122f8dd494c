#include "forward/tissue.h"

#include "core/dense.h"
#include "image/image.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static const double ROUNDING = 1e-14;

/* The terms of one coefficient, found by Gaussian elimination over the wavelengths: each profile is
 * 1 at its pivot and 0 at the pivots before it. A background by regions needs a term a region. */
typedef struct {
    dsi_form form;
    int64_t count;
    int64_t *pivots;   /* [wavelength_count] */
    double **profiles; /* [wavelength_count] */
    double *weights;   /* [wavelength_count] for each term */
    double *values;    /* [element_count] at the wavelength in hand */
} expansion;

static int64_t largest_at(const double *values, int64_t count)
{
    int64_t at = 0;
    double largest = 0;
    for (int64_t i = 0; i < count; i++)
        if (fabs(values[i]) > largest) {
            largest = fabs(values[i]);
            at = i;
        }
    return at;
}

static dosi_status expand(dsi_pool *pool, expansion *terms, int64_t element_count,
                          int64_t wavelength, int64_t wavelength_count)
{
    double *rest = terms->values, scale = 0;
    for (int64_t t = 0; t < terms->count; t++) {
        const double weight = rest[terms->pivots[t]];
        terms->weights[t * wavelength_count + wavelength] = weight;
        dsi_axpy(-weight, terms->profiles[t], rest, element_count);
        scale = fmax(scale, fabs(weight));
    }
    const int64_t pivot = largest_at(rest, element_count);
    if (fabs(rest[pivot]) <= ROUNDING * scale)
        return DOSI_OK;
    double *profile = DSI_NEW(pool, double, element_count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t e = 0; e < element_count; e++)
        profile[e] = rest[e] / rest[pivot];
    terms->weights[terms->count * wavelength_count + wavelength] = rest[pivot];
    terms->pivots[terms->count] = pivot;
    terms->profiles[terms->count++] = profile;
    return DOSI_OK;
}

double dsi_slope_lever(int64_t count, const double *wavelengths, double wavelength)
{
    return log(wavelength / sqrt(wavelengths[0] * wavelengths[count - 1]));
}

static dosi_status list_slope_terms(dsi_tissue *tissue, int64_t count, const double *wavelengths)
{
    tissue->levers = DSI_NEW(&tissue->pool, double, count);
    tissue->slope_terms = DSI_COPY(&tissue->pool, dsi_term, tissue->terms, tissue->diffusion_count);
    double *weights = DSI_NEW2(&tissue->pool, double, tissue->diffusion_count, count);
    DSI_TRY(dsi_pool_check(&tissue->pool));
    for (int64_t w = 0; w < count; w++)
        tissue->levers[w] = dsi_slope_lever(count, wavelengths, wavelengths[w]);
    for (int64_t t = 0; t < tissue->diffusion_count; t++) {
        for (int64_t w = 0; w < count; w++)
            weights[t * count + w] = tissue->terms[t].weights[w] * tissue->levers[w];
        tissue->slope_terms[t].weights = weights + t * count;
    }
    return DOSI_OK;
}

static dosi_status build(dsi_tissue *tissue, const dosi_background *background,
                         const dosi_mesh *mesh, int64_t count, const double *wavelengths)
{
    dsi_pool *pool = &tissue->pool;
    expansion both[2] = {{.form = DSI_STIFFNESS}, {.form = DSI_MASS}};
    for (int k = 0; k < 2; k++) {
        both[k].pivots = DSI_NEW(pool, int64_t, count);
        both[k].profiles = DSI_NEW(pool, double *, count);
        both[k].weights = DSI_NEW2(pool, double, count, count);
        both[k].values = DSI_NEW(pool, double, mesh->element_count);
    }
    double *alpha = DSI_NEW(pool, double, count);
    tissue->terms = DSI_NEW(pool, dsi_term, 2 * count + 1);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t w = 0; w < count; w++) {
        DSI_TRY(dosi_background_evaluate(background, mesh, wavelengths[w], DOSI_SCATTER_DIFFUSION,
                                         both[1].values, both[0].values, mesh->element_count));
        for (int k = 0; k < 2; k++)
            DSI_TRY(expand(pool, &both[k], mesh->element_count, w, count));
        alpha[w] = dosi_background_alpha(background);
    }
    for (int k = 0; k < 2; k++) {
        for (int64_t t = 0; t < both[k].count; t++)
            tissue->terms[tissue->term_count++] =
                (dsi_term){both[k].form, both[k].profiles[t], both[k].weights + t * count};
        dsi_pool_release(pool, both[k].values);
    }
    tissue->terms[tissue->term_count++] = (dsi_term){DSI_SURFACE, NULL, alpha};
    tissue->diffusion_count = both[0].count;
    tissue->refractive_index = dosi_background_refractive_index(background);
    return list_slope_terms(tissue, count, wavelengths);
}

dosi_status dsi_tissue_create(const dosi_background *background, const dosi_mesh *mesh,
                              int64_t wavelength_count, const double *wavelengths,
                              dsi_tissue **tissue)
{
    dsi_tissue *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    const dosi_status status = build(made, background, mesh, wavelength_count, wavelengths);
    if (status == DOSI_OK)
        *tissue = made;
    else
        dsi_tissue_free(made);
    return status;
}

void dsi_tissue_free(dsi_tissue *tissue)
{
    if (tissue && dsi_release(&tissue->refs))
        dsi_pool_free(&tissue->pool);
}

bool dsi_is_slope(const dosi_spectra *spectra, const char *name)
{
    return strcmp(name, DOSI_DIFFUSION_SLOPE) == 0 &&
           (!spectra || dosi_spectra_find(spectra, name) < 0);
}

dosi_status dsi_tissue_check_slopes(const dsi_tissue *tissue, const dosi_image *image,
                                    const double *slopes)
{
    const int64_t k = dosi_image_find(image, DOSI_DIFFUSION);
    for (int64_t e = 0; e < image->mesh->element_count; e++) {
        const double factor = k < 0 ? 1 : 1 + image->components[k].values[e];
        if (factor > 0 && fabs(slopes[e] * tissue->levers[0]) >= factor)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                            "the image's " DOSI_DIFFUSION_SLOPE
                            " is %g in the element of index %" PRId64
                            ", which leaves D not positive at the %s wavelength",
                            slopes[e], e, slopes[e] > 0 ? "first" : "last");
    }
    return DOSI_OK;
}

dosi_status dsi_tissue_add_slopes(dsi_pool *pool, const dsi_tissue *tissue, int64_t element_count,
                                  const double *slopes, dsi_term *terms)
{
    for (int64_t t = 0; t < tissue->diffusion_count; t++) {
        terms[t] = tissue->slope_terms[t];
        double *profile = DSI_COPY(pool, double, terms[t].profile, element_count);
        DSI_TRY(dsi_pool_check(pool));
        for (int64_t e = 0; e < element_count; e++)
            profile[e] *= slopes[e];
        terms[t].profile = profile;
    }
    return DOSI_OK;
}

double dsi_terms_value(const dsi_term *terms, int64_t count, dsi_form form, int64_t wavelength,
                       int64_t element)
{
    double sum = 0;
    for (int64_t t = 0; t < count; t++)
        if (terms[t].form == form)
            sum +=
                terms[t].weights[wavelength] * (terms[t].profile ? terms[t].profile[element] : 1);
    return sum;
}
