/* The columns of what changes the data but is not the image: coupling, the bulk values, and the
 * surface. Each is as long as the change that is expected of it. */
#include "recon/run.h"

#include "core/dense.h"
#include "recon/coupling.h"

#include <math.h>
#include <string.h>

enum {
    DISTANCE_TERMS = 5
};

/* The relative change expected of the bulk values. */
static const double BULK_SPREAD = 0.3;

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

/* Whether a row holds the constant `at` of the drifts, or else of the optodes' gains. */
static bool holds(const dsi_channels *channels, int kind, int64_t row, int64_t at)
{
    if (kind == DSI_DRIFTS)
        return channels->items[row / channels->parts].wavelength == at / channels->parts;
    return dsi_coupling_of_row(channels, row, DOSI_SOURCE) == at ||
           dsi_coupling_of_row(channels, row, DOSI_DETECTOR) == at;
}

/* If this kind is estimated: one column for each constant, in their order, even if it is empty. */
static dosi_status add_gains(builder *b, int kind)
{
    const dsi_channels *channels = &b->run->channels;
    const dsi_gains *gains = &b->run->gains[kind];
    for (int64_t at = 0; gains->spread[0] > 0 && at < gains->count; at++) {
        const int part = (int)(at % channels->parts);
        memset(b->column, 0, (size_t)channels->rows * sizeof *b->column);
        for (int64_t row = part; row < channels->rows; row += channels->parts)
            if (holds(channels, kind, row, at))
                put_gain(b->run, row / channels->parts, part ? -I : 1, b->column);
        DSI_TRY(dsi_filter_add(b->filter, gains->spread[part], b->column));
    }
    return DOSI_OK;
}

static dosi_status set_pairs(builder *b)
{
    const dsi_run *run = b->run;
    const dsi_channels *channels = &run->channels;
    const dsi_gains *gains = &run->gains[DSI_PAIR_GAINS];
    int32_t *owners = DSI_NEW(&b->pool, int32_t, channels->rows);
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int64_t row = 0; row < channels->rows; row++) {
        const int part = (int)(row % channels->parts);
        owners[row] =
            (int32_t)(channels->items[row / channels->parts].pair * channels->parts + part);
        b->column[row] = gains->spread[part] * run->weights[row] * dsi_run_row_unit(run, row);
    }
    return dsi_filter_set_disjoint(b->filter, gains->count, owners, b->column);
}

void dsi_run_read_gains(dsi_run *run, const double *estimates)
{
    const dsi_gains *drifts = &run->gains[DSI_DRIFTS];
    const double *const starts[] = {[DSI_DRIFTS] = estimates,
                                    [DSI_OPTODE_GAINS] =
                                        estimates + (drifts->in_filter[0] > 0 ? drifts->count : 0),
                                    [DSI_PAIR_GAINS] = estimates + run->filter->count};
    for (int kind = 0; kind < DSI_GAIN_KINDS; kind++) {
        dsi_gains *gains = &run->gains[kind];
        for (int64_t at = 0; gains->in_filter[0] > 0 && at < gains->count; at++)
            gains->values[at] = starts[kind][at] * gains->in_filter[at % run->channels.parts];
    }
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
            tensor[e * square + i * (mesh->dimension + 1)] = 1;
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

/* The outline's columns come last. */
static dosi_status add_boundary(builder *b, double outline)
{
    const dsi_run *run = b->run;
    const int64_t rows = run->channels.rows, first_outline = run->boundary_count - run->shape_count;
    for (int64_t i = 0; i < (outline > 0 ? run->boundary_count : first_outline); i++) {
        for (int64_t row = 0; row < rows; row++)
            b->column[row] = run->weights[row] * run->boundary_columns[i * rows + row];
        DSI_TRY(dsi_filter_add(b->filter, i < first_outline ? 1 : outline, b->column));
    }
    return DOSI_OK;
}

static dosi_status build(builder *b, double outline)
{
    const dsi_run *run = b->run;
    b->column = DSI_NEW(&b->pool, double, run->channels.rows);
    b->part = DSI_NEW(&b->pool, double, run->channels.rows);
    DSI_TRY(dsi_pool_check(&b->pool));
    DSI_TRY(dsi_filter_create(run->channels.rows, &b->filter));
    if (run->gains[DSI_PAIR_GAINS].spread[0] > 0)
        DSI_TRY(set_pairs(b));
    DSI_TRY(add_gains(b, DSI_DRIFTS));
    DSI_TRY(add_gains(b, DSI_OPTODE_GAINS));
    /* A background fitted to the data has taken in some of the image. And if the fibres were moved
     * between two scans, the medium has seldom stayed just as it was. */
    if ((run->background_fitted && !run->recon->reference) ||
        run->gains[DSI_OPTODE_GAINS].spread[0] > 0)
        DSI_TRY(add_bulk(b));
    if (!run->recon->reference && dsi_run_is_systematic(run))
        DSI_TRY(add_distances(b));
    DSI_TRY(add_boundary(b, outline));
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
