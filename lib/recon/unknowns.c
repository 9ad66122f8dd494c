#include "recon/unknowns.h"

#include "core/dense.h"
#include "forward/tissue.h"
#include "image/image.h"

#include <math.h>
#include <string.h>

enum {
    OUTLINE_ORDER_2D = 8,
    OUTLINE_ORDER_3D = 3
};

/* The prior deviations of a fraction, such as water's, and of the relative change of D are at most
 * these. Both matter so little to the rows that absurd changes of them could mend small errors. */
static const double USUAL_FRACTION = 0.05, USUAL_DIFFUSION = 0.5;
/* Likewise of the slope of D, which is about the change of the scatter power. */
static const double USUAL_SLOPE = 0.7;
/* Neither mua nor D may fall below this share of the background's. */
static const double LEAST_SHARE = 0.1;

/* What a probe can just resolve: a tenth of its longest channel, or more if its optodes are few. */
static double resolution(const dsi_channels *channels, double *gaps)
{
    const dosi_probe *probe = channels->probe;
    double longest = 0, spacing = INFINITY;
    for (int64_t i = 0; i < channels->count; i++)
        longest = fmax(longest, dsi_channels_separation(channels, i));
    for (int kind = 0; kind < 2; kind++) {
        for (int64_t i = 0; i < probe->counts[kind]; i++) {
            gaps[i] = INFINITY;
            for (int64_t j = 0; j < probe->counts[kind]; j++) {
                const double gap =
                    dsi_optode_distance(&probe->optodes[kind][i], &probe->optodes[kind][j]);
                gaps[i] = gap > 0 ? fmin(gaps[i], gap) : gaps[i];
            }
        }
        spacing = fmin(spacing, dsi_median(gaps, probe->counts[kind]));
    }
    return dsi_clamp(0.4 * spacing, 0.1 * longest, 0.3 * longest);
}

/* Nor does a probe resolve much less than its distance from the main zone, such as a brain. */
static double depth_of(const dsi_unknowns *u, const dosi_probe *probe, double *gaps)
{
    const int dimension = probe->dimension;
    for (int64_t i = 0; i < probe->counts[DOSI_SOURCE]; i++) {
        gaps[i] = INFINITY;
        for (int64_t g = 0; g < u->groups; g++) {
            const double square = dsi_square_distance(dimension, u->basis->centres + g * dimension,
                                                      probe->optodes[DOSI_SOURCE][i].position);
            gaps[i] = u->zones[g] == DSI_ZONE_MAIN && square < gaps[i] ? square : gaps[i];
        }
    }
    const double square = dsi_median(gaps, probe->counts[DOSI_SOURCE]);
    return isfinite(square) ? sqrt(square) : 0;
}

/* Elements that cannot change get no group, and a region of one value gets one. */
static dosi_status group_by_priors(dsi_pool *pool, const dsi_request *request, dsi_unknowns *u)
{
    const dosi_mesh *mesh = request->mesh;
    int32_t *labels = DSI_NEW(pool, int32_t, mesh->element_count);
    dosi_basis *regions = NULL;
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dosi_basis_create_regions(mesh, &regions));
    for (int32_t e = 0; e < mesh->element_count; e++) {
        const int32_t own = request->basis ? request->basis->groups[e] : e,
                      prior = request->priors[e];
        labels[e] = own < 0 || prior == DOSI_PRIOR_NONE ? -1
                    : prior == DOSI_PRIOR_UNIFORM
                        ? regions->groups[e]
                        : (int32_t)regions->group_count + 2 * own + (prior == DOSI_PRIOR_SMOOTH);
    }
    dosi_basis_free(regions);
    DSI_TRY(dosi_basis_create(mesh, labels, mesh->element_count, &u->basis));
    u->zones = DSI_NEW(&u->pool, int32_t, u->basis->group_count);
    DSI_TRY(dsi_pool_check(&u->pool));
    for (int32_t g = 0; g < u->basis->group_count; g++) {
        const int32_t prior = request->priors[u->basis->members[u->basis->member_start[g]]];
        u->zones[g] = prior == DOSI_PRIOR_UNIFORM  ? DSI_ZONE_EVEN + g
                      : prior == DOSI_PRIOR_SMOOTH ? DSI_ZONE_SMOOTH
                                                   : DSI_ZONE_MAIN;
    }
    return DOSI_OK;
}

static dosi_status set_limits(const dsi_request *request, dsi_unknowns *u)
{
    memcpy(u->limits, request->limits, (size_t)(u->chromophores + 1) * sizeof *u->limits);
    u->limits[u->chromophores + 1].weight = u->limits[u->chromophores].weight;
    for (int64_t k = 0; request->settings.nonnegative && k < u->chromophores; k++) {
        if (u->limits[k].upper < 0)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s cannot be both non-negative and at most %g",
                            dsi_component_name(request, k), u->limits[k].upper);
        u->limits[k].lower = fmax(u->limits[k].lower, 0);
    }
    for (int64_t k = 0; k < u->components; k++)
        u->limits[k].usual = k > u->chromophores    ? USUAL_SLOPE
                             : k == u->chromophores ? USUAL_DIFFUSION
                             : strcmp(dosi_spectra_unit(request->spectra, k), "fraction") == 0
                                 ? USUAL_FRACTION
                                 : 0;
    return DOSI_OK;
}

static dosi_status read_background(dsi_pool *pool, const dsi_request *request, const dsi_scan *scan,
                                   dsi_unknowns *u)
{
    const int64_t elements = request->mesh->element_count;
    double *mua = DSI_NEW(pool, double, elements), *diffusion = DSI_NEW(pool, double, elements);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t q = 0; q < u->wavelengths; q++) {
        const double *wavelength = &scan->channels.wavelengths[q];
        DSI_TRY(dosi_spectra_evaluate(request->spectra, 1, wavelength,
                                      u->spectra + q * u->chromophores, u->chromophores));
        DSI_TRY(dosi_background_evaluate(scan->background, request->mesh, *wavelength,
                                         DOSI_SCATTER_DIFFUSION, mua, diffusion, elements));
        for (int64_t g = 0; g < u->groups; g++) {
            const int32_t *members = u->basis->members;
            double least = INFINITY;
            for (int64_t i = u->basis->member_start[g]; i < u->basis->member_start[g + 1]; i++)
                least = mua[members[i]] < least ? mua[members[i]] : least;
            u->absorption[q * u->groups + g] = (float)least;
            u->diffusion += diffusion[members[u->basis->member_start[g]]] /
                            (double)(u->groups * u->wavelengths);
        }
    }
    return DOSI_OK;
}

/* The scatter power is imaged with whole amounts, where diffusion is. Only phases
 * tell it from the chromophores, and only GIST keeps so faint a component within its usual size. */
static bool has_slope(const dsi_request *request, const dsi_channels *channels)
{
    const dsi_settings *settings = &request->settings;
    const dsi_limits *diffusion = &request->limits[request->chromophores];
    return settings->absolute && (settings->diffusion || settings->automatic) &&
           settings->solver == DOSI_SOLVER_GIST && channels->phases &&
           diffusion->lower < diffusion->upper &&
           channels->wavelengths[channels->wavelength_count - 1] > channels->wavelengths[0] &&
           dsi_is_slope(request->spectra, DOSI_DIFFUSION_SLOPE);
}

static dosi_status choose(dsi_pool *pool, const dsi_request *request, const dsi_scan *scan,
                          dsi_unknowns *u)
{
    const dsi_settings *settings = &request->settings;
    const dosi_mesh *mesh = request->mesh;
    if (request->priors)
        DSI_TRY(group_by_priors(pool, request, u));
    else if (request->basis)
        u->basis = dsi_basis_retain(request->basis);
    else
        DSI_TRY(dosi_basis_create_elements(mesh, &u->basis));
    /* A wrong surface shows as a change of diffusion, so that is solved for even if not wanted. */
    u->chromophores = request->chromophores;
    u->components =
        u->chromophores +
        (settings->diffusion || settings->boundary != DOSI_BOUNDARY_KNOWN ||
         (settings->automatic && scan->channels.phases && settings->solver == DOSI_SOLVER_GIST));
    if (has_slope(request, &scan->channels)) {
        const double *wavelengths = scan->channels.wavelengths;
        u->lever = -dsi_slope_lever(scan->channels.wavelength_count, wavelengths, wavelengths[0]);
        u->components++;
    }
    u->groups = u->basis->group_count;
    u->count = u->components * u->groups;
    u->wavelengths = scan->channels.wavelength_count;
    u->tissue_count = request->tissues ? request->tissues->count : 0;
    u->limits = dsi_limits_create(&u->pool, u->chromophores + 2);
    u->spectra = DSI_NEW2(&u->pool, double, u->wavelengths, u->chromophores);
    u->absorption = DSI_NEW2(&u->pool, float, u->wavelengths, u->groups);
    u->tissues = DSI_NEW2(&u->pool, double, u->tissue_count, u->groups);
    double *gaps = DSI_NEW(&u->pool, double,
                           scan->channels.probe->counts[0] + scan->channels.probe->counts[1]);
    DSI_TRY(dsi_pool_check(&u->pool));
    u->radius =
        settings->feature_radius > 0 ? settings->feature_radius : resolution(&scan->channels, gaps);
    if (u->zones && settings->feature_radius == 0)
        u->radius =
            dsi_clamp(0.8 * depth_of(u, scan->channels.probe, gaps), u->radius, 2 * u->radius);
    u->radius = u->radius > 0 ? u->radius : 0.1 * dsi_mesh_extent(mesh);
    for (int64_t t = 0; request->tissues && t < u->tissue_count; t++)
        DSI_TRY(dosi_basis_average(u->basis, request->tissues->components[t].values,
                                   mesh->element_count, u->tissues + t * u->groups, u->groups));
    if (settings->boundary == DOSI_BOUNDARY_FIT || settings->boundary == DOSI_BOUNDARY_TENSOR)
        DSI_TRY(dsi_modes_create(
            &u->pool, mesh, mesh->dimension == 2 ? OUTLINE_ORDER_2D : OUTLINE_ORDER_3D, &u->modes));
    u->shape_count = u->modes.count * mesh->dimension;
    DSI_TRY(set_limits(request, u));
    return read_background(pool, request, scan, u);
}

dosi_status dsi_unknowns_choose(const dsi_request *request, const dsi_scan *scan,
                                dsi_unknowns *unknowns)
{
    dsi_pool pool = {0};
    const dosi_status status = choose(&pool, request, scan, unknowns);
    dsi_pool_free(&pool);
    return status;
}

void dsi_unknowns_free(dsi_unknowns *unknowns)
{
    dosi_basis_free(unknowns->basis);
    dsi_pool_free(&unknowns->pool);
}

int32_t dsi_unknowns_blocks(const dsi_unknowns *unknowns)
{
    return DOSI_BLOCK_CHROMOPHORES |
           (unknowns->components > unknowns->chromophores ? DOSI_BLOCK_DIFFUSION : 0) |
           (unknowns->lever > 0 ? DOSI_BLOCK_DIFFUSION_SLOPE : 0);
}

static double change_of_mua(const dsi_unknowns *u, const double *x, int64_t wavelength,
                            int64_t group)
{
    double change = 0;
    for (int64_t k = 0; k < u->chromophores; k++)
        change += u->spectra[wavelength * u->chromophores + k] * x[k * u->groups + group];
    return change;
}

double dsi_unknowns_keep_physical(const dsi_unknowns *unknowns, double *x)
{
    const dsi_unknowns *u = unknowns;
    double lost = 0, whole = 0;
    for (int64_t g = 0; g < u->groups; g++) {
        double factor = 1, square = 0;
        for (int64_t q = 0; q < u->wavelengths; q++) {
            const double change = change_of_mua(u, x, q, g),
                         least = (LEAST_SHARE - 1) * u->absorption[q * u->groups + g];
            factor = factor * change < least ? least / change : factor;
            square += change * change * u->basis->sizes[g];
        }
        lost += (1 - factor) * (1 - factor) * square;
        whole += square;
        for (int64_t k = 0; k < u->components && k <= u->chromophores; k++) {
            double *value = &x[k * u->groups + g];
            *value = dsi_clamp(k < u->chromophores ? factor * *value + 0.0
                                                   : fmax(*value, LEAST_SHARE - 1),
                               u->limits[k].lower, u->limits[k].upper);
        }
        if (u->lever > 0) {
            double *diffusion = &x[u->chromophores * u->groups + g], *slope = diffusion + u->groups;
            const double most = fmax(1 + *diffusion - LEAST_SHARE, 0) / u->lever;
            *slope = dsi_clamp(*slope, -most, most) + 0.0;
        }
    }
    return whole > 0 ? sqrt(lost / whole) : 0;
}

/* A feature shades itself by its change of mua, over the rate at which light leaves it anyway. */
double dsi_unknowns_contrast(const dsi_unknowns *unknowns, const double *x)
{
    const dsi_unknowns *u = unknowns;
    double sums[2] = {0};
    for (int64_t g = 0; g < u->groups; g++) {
        double contrast =
            u->components > u->chromophores ? fabs(x[u->chromophores * u->groups + g]) / 2 : 0;
        if (u->lever > 0)
            contrast += u->lever * fabs(x[(u->chromophores + 1) * u->groups + g]) / 2;
        for (int64_t q = 0; q < u->wavelengths; q += (u->wavelengths + 3) / 4)
            contrast = fmax(contrast, fabs(change_of_mua(u, x, q, g)) /
                                          (u->absorption[q * u->groups + g] +
                                           2 * u->diffusion / (u->radius * u->radius)));
        sums[0] += contrast * u->basis->sizes[g];
        sums[1] += contrast * contrast * u->basis->sizes[g];
    }
    return sums[0] > 0 ? sums[1] / sums[0] : 0;
}

static dosi_status fill_image(const dsi_request *request, const dsi_unknowns *u, int64_t components,
                              const double *x, dosi_image *image)
{
    for (int64_t k = 0; k < components; k++) {
        const char *name =
            k > u->chromophores ? DOSI_DIFFUSION_SLOPE : dsi_component_name(request, k);
        dsi_component *component;
        DSI_TRY(dsi_image_need(image, name, &component));
        DSI_TRY(dosi_basis_expand(u->basis, x + k * u->groups, u->groups, component->values,
                                  image->mesh->element_count));
        if (k < u->chromophores)
            DSI_TRY(dosi_image_set_unit(image, name, dosi_spectra_unit(request->spectra, k)));
    }
    return DOSI_OK;
}

dosi_status dsi_unknowns_image(const dsi_request *request, const dsi_unknowns *unknowns,
                               const dosi_mesh *mesh, int64_t components, const double *x,
                               dosi_image **image)
{
    dosi_image *made = NULL;
    DSI_TRY(dosi_image_create(mesh, &made));
    const dosi_status status = fill_image(request, unknowns, components, x, made);
    if (status == DOSI_OK)
        *image = made;
    else
        dosi_image_free(made);
    return status;
}
