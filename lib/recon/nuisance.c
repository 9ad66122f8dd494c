/* The columns of what changes the data but is not the image: coupling, the bulk values, and the
 * surface. Each is as long as the change that is expected of it. */
#include "recon/run.h"

#include "core/dense.h"
#include "recon/coupling.h"

#include <math.h>
#include <string.h>

enum {
    DISTANCE_TERMS = 5,
    SURFACE_ORDER_2D = 8,
    SURFACE_ORDER_3D = 4
};

/* Relative changes of the bulk values, of D's tensor and of alpha. */
static const double BULK_SPREAD = 0.3;
static const double TENSOR_SPREAD = 0.1;
static const double SURFACE_SPREAD = 0.1;

static const double TENSOR_ORDER = 2;

typedef struct {
    dsi_pool pool;
    const dsi_run *run;
    dsi_filter *filter;
    double *column, *part; /* [rows] */
} builder;

/* A relative change by `factor` of one channel, as weighted rows. */
static void put_gain(const dsi_run *run, int64_t channel, double complex factor, double *column)
{
    const int parts = run->channels.parts;
    const double complex change = run->born ? run->model[channel] * factor : conj(factor);
    for (int part = 0; part < parts; part++)
        column[channel * parts + part] =
            run->weights[channel * parts + part] * (part ? cimag(change) : creal(change));
}

static bool contains(const dsi_channels *channels, int64_t row, int kind, int64_t at)
{
    if (kind == DSI_PAIR_GAINS)
        return channels->items[row / channels->parts].pair == at / channels->parts;
    return dsi_coupling_of_row(channels, row, DOSI_SOURCE) == at ||
           dsi_coupling_of_row(channels, row, DOSI_DETECTOR) == at;
}

/* One column for each constant, in their order, even if it is empty. */
static dosi_status add_gains(builder *b, int kind)
{
    const dsi_channels *channels = &b->run->channels;
    const dsi_gains *gains = &b->run->gains[kind];
    for (int64_t at = 0; gains->spread[0] > 0 && at < gains->count; at++) {
        const int part = (int)(at % channels->parts);
        memset(b->column, 0, (size_t)channels->rows * sizeof *b->column);
        for (int64_t i = 0; i < channels->count; i++)
            if (contains(channels, i * channels->parts + part, kind, at))
                put_gain(b->run, i, part ? -I : 1, b->column);
        DSI_TRY(dsi_filter_add(b->filter, gains->spread[part], b->column));
    }
    return DOSI_OK;
}

void dsi_run_read_gains(dsi_run *run, const double *estimates)
{
    for (dsi_gains *gains = run->gains; gains < run->gains + DSI_GAIN_KINDS; gains++)
        for (int64_t at = 0; gains->spread[0] > 0 && at < gains->count; at++)
            gains->values[at] = *estimates++ * gains->spread[at % run->channels.parts];
}

/* Adds the rows of `column` at one wavelength alone. */
static dosi_status add_at_wavelength(builder *b, int64_t wavelength, double scale)
{
    const dsi_channels *channels = &b->run->channels;
    for (int64_t row = 0; row < channels->rows; row++)
        b->part[row] =
            channels->items[row / channels->parts].wavelength == wavelength ? b->column[row] : 0;
    return dsi_filter_add(b->filter, scale, b->part);
}

static void put_tensor(int dimension, int i, int j, double value, double *tensor)
{
    tensor[i * dimension + j] = tensor[j * dimension + i] = value;
}

/* An even change of D and of mua at each wavelength. That of mua is made by the chromophore that
 * absorbs most there. */
static dosi_status add_bulk(builder *b)
{
    const dsi_run *run = b->run;
    const dosi_mesh *mesh = run->recon->mesh;
    const int64_t rows = run->channels.rows, groups = run->basis->group_count,
                  chromophores = run->recon->chromophores;
    const int64_t square = mesh->dimension * mesh->dimension;
    double *tensor = DSI_NEW2(&b->pool, double, mesh->element_count, square),
           *mua = DSI_NEW(&b->pool, double, mesh->element_count);
    double *x = DSI_NEW(&b->pool, double, run->unknowns),
           *spectrum = DSI_NEW(&b->pool, double, chromophores);
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int64_t e = 0; e < mesh->element_count; e++)
        for (int i = 0; i < mesh->dimension; i++)
            put_tensor(mesh->dimension, i, i, 1, tensor + e * square);
    DSI_TRY(dosi_sensitivity_apply_tensor(run->sensitivity, tensor, mesh->element_count * square,
                                          b->column, rows));
    for (int64_t q = 0; q < run->channels.wavelength_count; q++)
        DSI_TRY(add_at_wavelength(b, q, BULK_SPREAD));
    for (int64_t q = 0; q < run->channels.wavelength_count; q++) {
        DSI_TRY(dosi_spectra_evaluate(run->recon->spectra, 1, &run->channels.wavelengths[q],
                                      spectrum, chromophores));
        int64_t k = 0;
        for (int64_t other = 1; other < chromophores; other++)
            k = fabs(spectrum[other]) > fabs(spectrum[k]) ? other : k;
        memset(x, 0, (size_t)run->unknowns * sizeof *x);
        DSI_TRY(dosi_background_evaluate(run->background, mesh, run->channels.wavelengths[q],
                                         DOSI_SCATTER_DIFFUSION, mua, NULL, mesh->element_count));
        DSI_TRY(dosi_basis_average(run->basis, mua, mesh->element_count, x + k * groups, groups));
        DSI_TRY(dosi_sensitivity_apply(run->sensitivity, x, run->unknowns, b->column, rows));
        DSI_TRY(add_at_wavelength(b, q, spectrum[k] != 0 ? BULK_SPREAD / spectrum[k] : 0));
    }
    return DOSI_OK;
}

/* With no reference to cancel them, a model's systematic errors (a plane for a body, diffusion
 * close to a source) are smooth functions of the distance between the optodes. */
static dosi_status add_distances(builder *b)
{
    const dsi_channels *channels = &b->run->channels;
    double longest = 0;
    for (int64_t i = 0; i < channels->count; i++)
        longest = fmax(longest, dsi_channels_separation(channels, i));
    for (int term = 0; longest > 0 && term < DISTANCE_TERMS * channels->parts; term++) {
        const int part = term % channels->parts, order = 1 + term / channels->parts;
        for (int64_t i = 0; i < channels->count; i++)
            put_gain(b->run, i,
                     (part ? -I : 1) *
                         cos(order * M_PI * dsi_channels_separation(channels, i) / longest),
                     b->column);
        for (int64_t q = 0; q < channels->wavelength_count; q++)
            DSI_TRY(add_at_wavelength(b, q, BULK_SPREAD));
    }
    return DOSI_OK;
}

/* The mean of a smooth function over some nodes; mode -1 is the constant. */
static double mean_of(const dsi_modes *modes, int mode, const int32_t *nodes, int count)
{
    double sum = 0;
    for (int c = 0; c < count; c++)
        sum += mode < 0
                   ? 1
                   : modes->values[mode * modes->mesh->node_count + nodes[c]] / modes->orders[mode];
    return sum / count;
}

/* The paper's psi, whose spectrum is s_* = 1. */
static dosi_status add_surface(builder *b)
{
    const dosi_mesh *mesh = b->run->recon->mesh;
    dsi_modes modes;
    DSI_TRY(dsi_modes_create(&b->pool, mesh,
                             mesh->dimension == 2 ? SURFACE_ORDER_2D : SURFACE_ORDER_3D, &modes));
    double *psi = DSI_NEW(&b->pool, double, mesh->facet_count);
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int mode = -1; mode < modes.count; mode++) {
        for (int64_t facet = 0; facet < mesh->facet_count; facet++)
            psi[facet] =
                mean_of(&modes, mode, mesh->facets + facet * mesh->dimension, mesh->dimension);
        DSI_TRY(dosi_sensitivity_apply_surface(b->run->sensitivity, psi, mesh->facet_count,
                                               b->column, b->run->channels.rows));
        DSI_TRY(dsi_filter_add(b->filter, SURFACE_SPREAD, b->column));
    }
    return DOSI_OK;
}

/* The paper's Psi: each entry of the tensor times each smooth function. */
static dosi_status add_tensor(builder *b)
{
    const dosi_mesh *mesh = b->run->recon->mesh;
    const int dimension = mesh->dimension, corners = dimension + 1;
    const int64_t square = dimension * dimension, length = mesh->element_count * square;
    dsi_modes modes;
    DSI_TRY(dsi_modes_create(&b->pool, mesh, (int)TENSOR_ORDER, &modes));
    double *tensor = DSI_NEW(&b->pool, double, length);
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int entry = 0; entry < square; entry++) {
        const int i = entry / dimension, j = entry % dimension;
        memset(tensor, 0, (size_t)length * sizeof *tensor);
        for (int mode = -1; i <= j && mode < modes.count; mode++) {
            for (int64_t e = 0; e < mesh->element_count; e++)
                put_tensor(dimension, i, j,
                           mean_of(&modes, mode, mesh->elements + e * corners, corners),
                           tensor + e * square);
            DSI_TRY(dosi_sensitivity_apply_tensor(b->run->sensitivity, tensor, length, b->column,
                                                  b->run->channels.rows));
            DSI_TRY(dsi_filter_add(b->filter, TENSOR_SPREAD, b->column));
        }
    }
    return DOSI_OK;
}

static dosi_status add_outline(builder *b, double scale)
{
    const dsi_run *run = b->run;
    const int count = run->modes.count * run->recon->mesh->dimension;
    const int64_t length = run->recon->mesh->node_count * run->recon->mesh->dimension;
    double *amounts = DSI_NEW(&b->pool, double, count),
           *displacement = DSI_NEW(&b->pool, double, length);
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int i = 0; i < count; i++) {
        amounts[i] = 1;
        DSI_TRY(dsi_modes_displace(&run->modes, amounts, displacement));
        amounts[i] = 0;
        DSI_TRY(dosi_sensitivity_apply_displacement(run->sensitivity, displacement, length,
                                                    b->column, run->channels.rows));
        DSI_TRY(dsi_filter_add(b->filter, scale, b->column));
    }
    return DOSI_OK;
}

static dosi_status build(builder *b, double outline)
{
    const dsi_run *run = b->run;
    const int32_t boundary = run->settings.boundary;
    b->column = DSI_NEW(&b->pool, double, run->channels.rows);
    b->part = DSI_NEW(&b->pool, double, run->channels.rows);
    DSI_TRY(dsi_pool_check(&b->pool));
    DSI_TRY(dsi_filter_create(run->channels.rows, &b->filter));
    for (int kind = 0; kind < DSI_GAIN_KINDS; kind++)
        DSI_TRY(add_gains(b, kind));
    /* A background fitted to the data has taken in some of the image. And if the fibres were moved
     * between two scans, the medium has seldom stayed just as it was. */
    if ((run->background_fitted && !run->recon->reference) ||
        run->gains[DSI_OPTODE_GAINS].spread[0] > 0)
        DSI_TRY(add_bulk(b));
    if (!run->recon->reference && dsi_run_is_systematic(run))
        DSI_TRY(add_distances(b));
    if (boundary == DOSI_BOUNDARY_SCALAR || boundary == DOSI_BOUNDARY_TENSOR)
        DSI_TRY(add_surface(b));
    if (boundary == DOSI_BOUNDARY_TENSOR)
        DSI_TRY(add_tensor(b));
    /* With the tensor they are only projected out: they add what a displacement does to the
     * absorption and the optodes, which the paper's medium and sources do not need. */
    if (run->modes.count > 0 && outline > 0)
        DSI_TRY(add_outline(b, outline));
    return dsi_filter_finish(b->filter);
}

dosi_status dsi_run_make_filter(const dsi_run *run, double outline, dsi_filter **filter)
{
    builder b = {.run = run};
    const dosi_status status = build(&b, outline);
    if (status == DOSI_OK)
        *filter = b.filter;
    else
        dsi_filter_free(b.filter);
    dsi_pool_free(&b.pool);
    return status;
}
