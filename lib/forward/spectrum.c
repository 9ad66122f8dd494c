#include "forward/spectrum.h"

#include "core/dense.h"
#include "core/random.h"

#include <complex.h>
#include <math.h>

enum {
    FIELDS = 256,
    FEATURES = 2 * FIELDS,
    TISSUES = 3 /* that a path blends */
};

/* What the simple fields are taken to miss. It keeps the weights small once they are used up. */
static const double UNEXPLAINED = 1e-6;

/* Half are at the peak of some term, so that a small tissue or feature is not missed. */
static int64_t pick_element(const dsi_fields *fields, const int64_t *peaks, dsi_random *random)
{
    if (dsi_random_bits(random) & 1)
        return peaks[dsi_random_bits(random) % (uint64_t)fields->term_count];
    return (int64_t)(dsi_random_bits(random) % (uint64_t)fields->mesh->element_count);
}

static double log_uniform(dsi_random *random, double low, double high)
{
    return low * pow(high / low, dsi_random_uniform(random));
}

/* A way for light through a blend of tissues, in one mode of a body. */
typedef struct {
    int64_t elements[TISSUES];
    double shares[TISSUES];
    double length, mode, spreading, reflections, dimming;
} path;

static path pick_path(const dsi_fields *fields, const int64_t *peaks, double length,
                      dsi_random *random)
{
    path way = {.length = length};
    double total = 0;
    for (int k = 0; k < TISSUES; k++) {
        way.elements[k] = pick_element(fields, peaks, random);
        total += way.shares[k] = pow(dsi_random_uniform(random), 3);
    }
    for (int k = 0; k < TISSUES; k++)
        way.shares[k] /= total;
    way.mode = log_uniform(random, 0.3, 5) / length;
    way.spreading = 2 * dsi_random_uniform(random) - 1;
    way.reflections = 2 * dsi_random_uniform(random);
    way.dimming = dsi_random_uniform(random);
    return way;
}

static double complex log_field(const dsi_fields *fields, const path *way, int64_t wavelength)
{
    double value[3] = {0}; /* by dsi_form */
    for (int form = 0; form < 3; form++)
        for (int k = 0; k < TISSUES; k++)
            value[form] += way->shares[k] * dsi_terms_value(fields->terms, fields->term_count, form,
                                                            wavelength, way->elements[k]);
    const double diffusion = value[DSI_STIFFNESS];
    const double complex decay =
        csqrt((fmax(value[DSI_MASS], 0) + fields->modulations[wavelength] * I) / diffusion +
              way->mode * way->mode);
    return -decay * way->length + way->spreading * clog(1 + decay * way->length) -
           way->reflections * clog(value[DSI_SURFACE] / diffusion + decay) -
           way->dimming * log(diffusion);
}

/* A field that is the sum of a direct path and a detour, which are about as bright at some
 * wavelength. Sets the two parts of its logarithm in each row of `features`. */
static void describe_field(const dsi_fields *fields, const int64_t *peaks, dsi_random *random,
                           double *features)
{
    const int64_t count = fields->model->layout.wavelength_count;
    const double length = dsi_mesh_extent(fields->mesh) * log_uniform(random, 0.03, 0.4);
    const path direct = pick_path(fields, peaks, length, random);
    const path detour = pick_path(fields, peaks, length * log_uniform(random, 1, 1.5), random);
    const int64_t even = (int64_t)(dsi_random_bits(random) % (uint64_t)count);
    const double complex offset = log_field(fields, &direct, even) -
                                  log_field(fields, &detour, even) - 3 * dsi_random_uniform(random);
    for (int64_t w = 0; w < count; w++) {
        const double complex a = log_field(fields, &direct, w),
                             b = log_field(fields, &detour, w) + offset;
        const double complex sum =
            creal(a) > creal(b) ? a + clog(1 + cexp(b - a)) : b + clog(1 + cexp(a - b));
        features[w * FEATURES] = creal(sum) / sqrt(FIELDS);
        features[w * FEATURES + 1] = cimag(sum) / sqrt(FIELDS);
    }
}

static void describe(const dsi_fields *fields, int64_t *peaks, double *features)
{
    for (int64_t t = 0; t < fields->term_count; t++) {
        const double *profile = fields->terms[t].profile;
        for (int64_t e = 0; profile && e < fields->mesh->element_count; e++)
            if (fabs(profile[e]) > fabs(profile[peaks[t]]))
                peaks[t] = e;
    }
    dsi_random random = {1};
    for (int64_t i = 0; i < FIELDS; i++)
        describe_field(fields, peaks, &random, features + 2 * i);
}

/* Takes the anchor's description out of those of the wavelengths that are not yet anchors. */
static void eliminate(const dsi_spectrum *spectrum, int64_t anchor, double *features)
{
    const int64_t count = spectrum->count, own = spectrum->order[anchor];
    const double *pivot = features + own * FEATURES, square = dsi_dot(pivot, pivot, FEATURES);
    const double whole = square + UNEXPLAINED * UNEXPLAINED;
    spectrum->factor[own * count + anchor] = 1;
    for (int64_t i = anchor + 1; i < count; i++) {
        double *other = features + spectrum->order[i] * FEATURES;
        /* The first is taken whole, which makes the weights sum to 1. */
        const double share = anchor == 0 ? 1 : dsi_dot(pivot, other, FEATURES) / whole;
        spectrum->factor[spectrum->order[i] * count + anchor] = share;
        dsi_axpy(-share, pivot, other, FEATURES);
    }
}

dosi_status dsi_spectrum_rank(dsi_pool *pool, const dsi_fields *fields, dsi_spectrum *spectrum)
{
    const int64_t count = fields->model->layout.wavelength_count;
    int64_t *order = DSI_NEW(pool, int64_t, count),
            *peaks = DSI_NEW(pool, int64_t, fields->term_count);
    double *features = DSI_NEW2(pool, double, count, FEATURES);
    *spectrum = (dsi_spectrum){count, order, DSI_NEW2(pool, double, count, count)};
    DSI_TRY(dsi_pool_check(pool));
    describe(fields, peaks, features);
    for (int64_t w = 0; w < count; w++)
        order[w] = w;
    for (int64_t anchor = 0; anchor < count; anchor++) {
        double worst = -1;
        for (int64_t i = anchor; i < count; i++) {
            const int64_t w = order[i];
            const double unexplained = dsi_norm(features + w * FEATURES, FEATURES);
            if (unexplained > worst) {
                worst = unexplained;
                order[i] = order[anchor];
                order[anchor] = w;
            }
        }
        eliminate(spectrum, anchor, features);
    }
    return DOSI_OK;
}

void dsi_spectrum_weigh(const dsi_spectrum *spectrum, int64_t anchors, int64_t wavelength,
                        double *weights)
{
    const double *factor = spectrum->factor;
    for (int64_t a = anchors - 1; a >= 0; a--) {
        weights[a] = factor[wavelength * spectrum->count + a];
        for (int64_t b = a + 1; b < anchors; b++)
            weights[a] -= weights[b] * factor[spectrum->order[b] * spectrum->count + a];
    }
}
