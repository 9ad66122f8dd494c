#include "recon/model_terms.h"

#include "core/dense.h"
#include "recon/boundary.h"

#include <math.h>

enum {
    DISTANCE_TERMS = 5
};

/* The relative error of a channel of no length, with no reference. */
static const double NEAR_ERROR = 0.3;
/* The shares of a strain's error that belong to a path as a whole, and to each of its ends. */
static const double PATH_SHARE = 0.6, END_SHARE = 0.35;

void dsi_add_mesh_error(dsi_term_builder *b, double usual)
{
    double *shape = dsi_begin_noise(b, DSI_MESH, usual * usual,
                                    usual > 0 ? DSI_SIGMA_BELIEF : DSI_FAULT_BELIEF);
    const double near = b->setup->unknowns->radius / 2;
    for (int64_t row = 0; row < b->channels->rows; row++)
        shape[row] =
            pow(b->scan->scales[row], 2) *
            pow(near / (near + dsi_channels_separation(b->channels, row / b->channels->parts)), 4);
}

void dsi_add_near_field(dsi_term_builder *b)
{
    const int64_t rows = b->channels->rows;
    double *shape = NULL;
    for (int64_t row = 0; row < rows; row++) {
        const double nearness = 1 - dsi_channels_separation(b->channels, row / b->channels->parts) /
                                        (b->setup->unknowns->radius / 2);
        if (nearness <= 0)
            continue;
        shape = shape ? shape : dsi_begin_noise(b, DSI_MESH, NEAR_ERROR * NEAR_ERROR, (double)rows);
        shape[row] = pow(b->scan->scales[row] * nearness, 2);
    }
}

void dsi_add_halvings(dsi_term_builder *b, int part)
{
    const dsi_halvings *halvings = &b->scan->halvings;
    dsi_begin_term(b, DSI_MESH, (dsi_error_term){.kind = DSI_KNOWN, .usual = 1});
    for (int h = 0; h < halvings->count; h++) {
        dsi_begin_column(b);
        for (int64_t i = 0; i < b->channels->count; i++) {
            const double complex change = clog(halvings->ratios[h][i]);
            dsi_put_change(b, i, part, part ? -cimag(change) : creal(change));
        }
    }
}

void dsi_add_paths(dsi_term_builder *b, int part, const dsi_strain *strain)
{
    dsi_begin_term(b, DSI_PAIRS,
                   (dsi_error_term){.kind = DSI_SHARED,
                                    .usual = PATH_SHARE * PATH_SHARE,
                                    .belief = (double)b->channels->pair_count});
    for (const dsi_keyed *path = strain->paths; path < strain->paths + b->channels->count; path++) {
        if (path == strain->paths || path->key != path[-1].key)
            dsi_begin_column(b);
        dsi_put_change(b, path->index, part, strain->errors[path->index]);
    }
}

/* Much of that error arises at the optodes, where the field is steep, and so is common to the
 * channels that leave one place in one direction. An `axis` of -1 stands for all directions. */
static void add_end(dsi_term_builder *b, int part, const dsi_strain *strain, int64_t place,
                    int axis)
{
    dsi_begin_column(b);
    for (int64_t i = 0; i < b->channels->count; i++) {
        const int32_t *optodes = b->channels->items[i].optodes;
        const int leaves = optodes[DOSI_SOURCE] == place,
                  arrives = strain->places[optodes[DOSI_DETECTOR]] == place;
        if (axis < 0 && (leaves || arrives))
            dsi_put_change(b, i, part, (leaves + arrives) * strain->errors[i]);
        else if (leaves != arrives)
            dsi_put_change(b, i, part,
                           (leaves - arrives) * strain->errors[i] *
                               strain->directions[3 * i + axis]);
    }
}

void dsi_add_ends(dsi_term_builder *b, int part, const dsi_strain *strain)
{
    const int64_t *counts = b->channels->probe->counts;
    dsi_begin_term(b, DSI_MESH,
                   (dsi_error_term){.kind = DSI_KNOWN, .usual = END_SHARE * END_SHARE});
    for (int64_t place = 0; place < counts[DOSI_SOURCE] + counts[DOSI_DETECTOR]; place++)
        for (int axis = -1; axis < b->setup->request->mesh->dimension; axis++)
            add_end(b, part, strain, place, axis);
}

void dsi_add_strain_noise(dsi_term_builder *b, const dsi_strain *strain)
{
    double *shape = dsi_begin_noise(b, DSI_MESH, 1, DSI_SIGMA_BELIEF);
    for (int64_t row = 0; row < b->channels->rows; row++)
        shape[row] = pow(b->scan->scales[row] * strain->errors[row / b->channels->parts], 2);
}

dosi_status dsi_size_smooth_zone(dsi_term_builder *b, const dosi_sensitivity *sensitivity,
                                 double **sizes)
{
    const dsi_unknowns *u = b->setup->unknowns;
    const int64_t rows = b->channels->rows, n = u->chromophores;
    bool any = false;
    for (int64_t g = 0; u->zones && g < u->groups; g++)
        any = any || u->zones[g] == DSI_ZONE_SMOOTH;
    if (!any)
        return DOSI_OK;
    double *x = DSI_NEW(&b->scratch, double, u->count),
           *columns = DSI_NEW2(&b->scratch, double, n + 1, rows);
    DSI_TRY(dsi_pool_check(&b->scratch));
    double *fitted = *sizes = columns + n * rows;
    dsi_plan *plan = NULL;
    DSI_TRY(dsi_plan_create(sensitivity, 0, NULL, true, &plan));
    for (int64_t k = 0; k < n; k++) {
        double *column = columns + k * rows;
        for (int64_t i = 0; i < u->count; i++)
            x[i] = i / u->groups == k && u->zones[i % u->groups] == DSI_ZONE_SMOOTH;
        dsi_plan_apply(plan, x, column);
        for (const double *other = columns; other < column; other += rows)
            dsi_axpy(-dsi_dot(other, column, rows) / (dsi_dot(other, other, rows) + 1e-300), other,
                     column, rows);
        dsi_axpy(dsi_dot(column, b->scan->rows, rows) / (dsi_dot(column, column, rows) + 1e-300),
                 column, fitted, rows);
    }
    dsi_plan_free(plan);
    for (int64_t row = 0; row < rows; row++)
        fitted[row] *=
            (0.7 + 3 * pow(u->radius /
                               fmax(dsi_channels_separation(b->channels, row / b->channels->parts),
                                    u->radius / 2),
                           2)) /
            b->scan->scales[row];
    return DOSI_OK;
}

void dsi_add_short_pairs(dsi_term_builder *b, int part, const double *sizes)
{
    const double short_pair = 1.5 * b->setup->unknowns->radius;
    dsi_begin_term(b, DSI_MESH, (dsi_error_term){.kind = DSI_KNOWN, .usual = 1});
    dsi_begin_column(b);
    for (int64_t i = 0; i < b->channels->count; i++)
        dsi_put_change(b, i, part,
                       sizes[i * b->channels->parts + part] * 0.4 *
                           exp(-pow(dsi_channels_separation(b->channels, i) / short_pair, 2)));
}

/* Adds the rows of `column` at one wavelength alone. */
static void add_at_wavelength(dsi_term_builder *b, int64_t wavelength, double scale)
{
    dsi_begin_column(b);
    for (int64_t row = 0; row < b->channels->rows; row++)
        if (b->channels->items[row / b->channels->parts].wavelength == wavelength)
            dsi_sparse_put(b->pool, &b->terms->model.columns, row, scale * b->column[row]);
}

dosi_status dsi_add_bulk(dsi_term_builder *b, const dosi_sensitivity *sensitivity)
{
    const dsi_unknowns *u = b->setup->unknowns;
    const dosi_mesh *mesh = b->setup->request->mesh;
    const int64_t rows = b->channels->rows, square = mesh->dimension * mesh->dimension;
    double *tensor = DSI_NEW2(&b->scratch, double, mesh->element_count, square);
    double *x = DSI_NEW(&b->scratch, double, u->count);
    DSI_TRY(dsi_pool_check(&b->scratch));
    for (int64_t i = 0; i < mesh->element_count * square; i++)
        tensor[i] = i % square % (mesh->dimension + 1) == 0;
    DSI_TRY(dosi_sensitivity_apply_tensor(sensitivity, tensor, mesh->element_count * square,
                                          b->column, rows));
    dsi_begin_term(b, DSI_BULK,
                   (dsi_error_term){.kind = DSI_KNOWN, .usual = DSI_REFITTED * DSI_REFITTED});
    for (int64_t q = 0; q < u->wavelengths; q++)
        add_at_wavelength(b, q, 1);
    dsi_plan *plan = NULL;
    DSI_TRY(dsi_plan_create(sensitivity, 0, NULL, true, &plan));
    for (int64_t q = 0; q < u->wavelengths; q++) {
        const double *spectrum = u->spectra + q * u->chromophores;
        int64_t k = 0;
        for (int64_t other = 1; other < u->chromophores; other++)
            k = fabs(spectrum[other]) > fabs(spectrum[k]) ? other : k;
        for (int64_t i = 0; i < u->count; i++)
            x[i] = i / u->groups == k ? u->absorption[q * u->groups + i % u->groups] : 0;
        dsi_plan_apply(plan, x, b->column);
        add_at_wavelength(b, q, spectrum[k] != 0 ? 1 / spectrum[k] : 0);
    }
    dsi_plan_free(plan);
    return DOSI_OK;
}

void dsi_add_distances(dsi_term_builder *b, int part)
{
    const dsi_channels *channels = b->channels;
    double longest = 1e-300;
    for (int64_t i = 0; i < channels->count; i++)
        longest = fmax(longest, dsi_channels_separation(channels, i));
    dsi_begin_term(b, DSI_MESH, (dsi_error_term){.kind = DSI_SHARED, .belief = DSI_FAULT_BELIEF});
    for (int32_t band = 0; band < channels->wavelength_count && band < DSI_GAIN_BANDS; band++) {
        for (int order = 1; order <= DISTANCE_TERMS; order++) {
            dsi_begin_column(b);
            for (int64_t i = 0; i < channels->count; i++)
                dsi_put_change(
                    b, i, part,
                    dsi_band_weight(band, channels->items[i].wavelength,
                                    channels->wavelength_count) *
                        cos(order * M_PI * dsi_channels_separation(channels, i) / longest));
        }
    }
}

static void count_columns(dsi_term_builder *b)
{
    dsi_error_model *model = &b->terms->model;
    dsi_error_term *term = &model->terms[model->term_count - 1];
    term->count = model->columns.count - term->first;
}

dosi_status dsi_add_surface(dsi_term_builder *b, int32_t boundary,
                            const dosi_sensitivity *sensitivity)
{
    dsi_sparse *columns = &b->terms->model.columns;
    if (boundary == DOSI_BOUNDARY_FIT) {
        dsi_begin_term(b, DSI_SURFACE,
                       (dsi_error_term){.kind = DSI_SHARED, .belief = DSI_FAULT_BELIEF});
        DSI_TRY(dsi_boundary_add_bumps(b->pool, b->setup->unknowns, b->body->basis->mesh,
                                       sensitivity, columns));
        count_columns(b);
    }
    dsi_begin_term(b, DSI_SURFACE, (dsi_error_term){.kind = DSI_KNOWN, .usual = 1});
    DSI_TRY(dsi_boundary_add(b->pool, b->setup->unknowns, boundary, sensitivity, columns));
    count_columns(b);
    return dsi_pool_check(b->pool);
}
