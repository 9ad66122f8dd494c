#include "recon/terms.h"

#include "bulk/gains.h"
#include "core/dense.h"
#include "core/threads.h"
#include "recon/boundary.h"
#include "recon/strain.h"

#include <math.h>
#include <string.h>

enum {
    MAX_TERMS = 48,
    NOISE_BANDS = 5, /* of brightness, at most */
    PAIR_BANDS = 3,  /* of distance */
    BAND_ROWS = 100, /* the fewest that can tell a variance of their own */
    GAIN_BANDS = 8,  /* with more wavelengths than this, gains vary smoothly between them */
    DISTANCE_TERMS = 5
};

/* How many observations the prior of a variance is worth: that of a given sigma, and that a fault
 * is absent. Errors of pairs can mimic any image where the channels hardly overlap. */
static const double SIGMA_BELIEF = 40;
static const double FAULT_BELIEF = 1;
static const double PAIR_BELIEF = 3;
/* The deviation of what has been fitted to the scan itself, and so has taken in some of its image.
 */
static const double REFITTED = 0.3;
/* The relative error of a pair's sensitivity to a thin layer, such as the scalp, and its belief. */
static const double LAYER_ERROR = 0.08, LAYER_BELIEF = 10;
/* What a mesh whose errors no reference cancels can mimic, over the signal. */
static const double MESH_MISMATCH = 0.005;
/* The same, as a share of the misfit that a fitted background leaves. */
static const double MISFIT_SHARE = 0.2;
/* The shares of a strain's error that belong to a path as a whole, and to each of its ends. */
static const double PATH_SHARE = 0.6, END_SHARE = 0.35;
/* The relative error of the shortest channels on a fitted surface, whose curvature they feel. */
static const double SHORT_ERROR = 0.005;
/* What cells and a mesh miss of the signal. */
static const double MODEL_ERROR = 0.005;

typedef struct {
    dsi_pool *pool, scratch;
    const dsi_setup *setup;
    const dsi_scan *scan;
    const dsi_channels *channels;
    const dsi_body *body;
    dsi_terms *terms;
    dsi_keyed *order; /* [channels] */
    double *column;   /* [rows] */
} builder;

/* The columns that follow, up to the next term, are this one's. */
static void begin_term(builder *b, dsi_cause cause, dsi_error_term term)
{
    dsi_error_model *model = &b->terms->model;
    term.first = model->columns.count;
    b->terms->causes[model->term_count] = cause;
    model->terms[model->term_count++] = term;
}

static void begin_column(builder *b)
{
    dsi_sparse_begin(b->pool, &b->terms->model.columns);
    b->terms->model.terms[b->terms->model.term_count - 1].count++;
}

/* Adds to the latest column a relative change of one channel's amplitude, or of its lag. */
static void put_change(builder *b, int64_t channel, int part, double size)
{
    const int parts = b->channels->parts;
    const double complex change = b->scan->born ? b->body->values[channel] * (part ? -I : 1)
                                  : part        ? I
                                                : 1;
    for (int64_t row = channel * parts; row < (channel + 1) * parts; row++) {
        const double value =
            size * b->scan->weights[row] * (row % parts ? cimag(change) : creal(change));
        if (value != 0 && !b->scan->absent[row])
            dsi_sparse_put(b->pool, &b->terms->model.columns, row, value);
    }
}

/* The share that band number `band` of `bands` has at `place` from 0 to 1. */
static double tent(int64_t band, int64_t bands, double place)
{
    return fmax(0, 1 - fabs(place * (double)(bands - 1) - (double)band) - 1e-12);
}

static double band_weight(int32_t band, int64_t wavelength, int64_t wavelengths)
{
    return band < 0 || wavelengths == 1
               ? 1
               : tent(band, wavelengths < GAIN_BANDS ? wavelengths : GAIN_BANDS,
                      (double)wavelength / (double)(wavelengths - 1));
}

static int parts_of(const builder *b)
{
    return b->channels->phases ? 2 : 1;
}

/* A channel's frequency over the highest; 1 if there is but one. A delay makes a lag in proportion.
 */
static double pitch(const builder *b, int64_t channel)
{
    const dsi_frequencies *all = &b->channels->frequencies;
    return all->count > 1
               ? dsi_channels_frequency(b->channels, channel) / all->values[all->count - 1]
               : 1;
}

static double *begin_noise(builder *b, dsi_cause cause, double usual, double belief)
{
    double *shape = DSI_NEW(b->pool, double, b->channels->rows);
    begin_term(
        b, cause,
        (dsi_error_term){.kind = DSI_NOISE, .shape = shape, .usual = usual, .belief = belief});
    return shape ? shape : b->column;
}

/* Faint channels are noisier, but how much so depends on the instrument. */
static void add_noise(builder *b, int part)
{
    const dsi_scan *scan = b->scan;
    const int64_t count = b->channels->count, parts = b->channels->parts;
    for (int32_t i = 0; i < count; i++)
        b->order[i] = (dsi_keyed){cabs(scan->relative ? scan->baseline[i] : scan->reference[i]), i};
    dsi_sort_keyed(b->order, count);
    const int64_t bands =
        scan->sigmas ? 1 : (int64_t)dsi_clamp(floor((double)count / BAND_ROWS), 1, NOISE_BANDS);
    for (int64_t band = 0; band < bands; band++) {
        double *shape = begin_noise(b, scan->sigmas ? DSI_EXCESS : DSI_SIGMA, 0,
                                    scan->sigmas ? FAULT_BELIEF : 0);
        for (int64_t i = 0, first = 0; i < count; i++) {
            /* Channels that are equally bright must be treated alike. */
            first = b->order[i].key > b->order[first].key * (1 + 1e-9) ? i : first;
            const int64_t row = b->order[i].index * parts + part;
            shape[row] =
                tent(band, bands, (double)first / (double)count) * pow(scan->scales[row], 2);
        }
    }
    double *shape = scan->sigmas ? begin_noise(b, DSI_SIGMA, 1, SIGMA_BELIEF) : NULL;
    for (int64_t row = part; shape && row < b->channels->rows; row += parts)
        shape[row] = pow(scan->sigmas[row], 2);
}

/* What no reference cancels is largest where the field is steep. */
static void add_mesh_error(builder *b, double usual)
{
    double *shape =
        begin_noise(b, DSI_MESH, usual * usual, usual > 0 ? SIGMA_BELIEF : FAULT_BELIEF);
    const double near = b->setup->unknowns->radius / 2;
    for (int64_t row = 0; row < b->channels->rows; row++)
        shape[row] =
            pow(b->scan->scales[row], 2) *
            pow(near / (near + dsi_channels_separation(b->channels, row / b->channels->parts)), 4);
}

/* An error that a pair has at all wavelengths, as from a detector's range or a misplaced fibre. */
static void add_pairs(builder *b, int part, const double *sizes)
{
    const dsi_channels *channels = b->channels;
    for (int32_t i = 0; i < channels->count; i++)
        b->order[i] = (dsi_keyed){dsi_channels_separation(channels, i) * (1 + 1e-7) +
                                      1e-13 * (double)channels->items[i].pair,
                                  i};
    dsi_sort_keyed(b->order, channels->count);
    const int64_t bands =
        (int64_t)dsi_clamp(floor(2.0 * (double)channels->pair_count / BAND_ROWS), 1, PAIR_BANDS);
    for (int64_t i = 0, pair = -1, seen = 0, band = 0; i < channels->count; i++) {
        if (channels->items[b->order[i].index].pair != pair) {
            if (band < bands && seen++ >= band * channels->pair_count / bands) {
                begin_term(b, DSI_PAIRS,
                           (dsi_error_term){.kind = DSI_SHARED,
                                            .usual = sizes ? LAYER_ERROR * LAYER_ERROR : 0,
                                            .belief = sizes ? LAYER_BELIEF : PAIR_BELIEF});
                band++;
            }
            begin_column(b);
            pair = channels->items[b->order[i].index].pair;
        }
        put_change(b, b->order[i].index, part,
                   sizes  ? sizes[b->order[i].index * channels->parts + part]
                   : part ? pitch(b, b->order[i].index)
                          : 1);
    }
}

/* The gain or the delay of each pair at each wavelength, where the scan's own were fitted to it. */
static void add_sweeps(builder *b, int part)
{
    const dsi_channels *channels = b->channels;
    for (int32_t i = 0; i < channels->count; i++)
        b->order[i] = (dsi_keyed){(double)channels->items[i].sweep, i};
    dsi_sort_keyed(b->order, channels->count);
    begin_term(b, DSI_BULK, (dsi_error_term){.kind = DSI_KNOWN, .usual = REFITTED * REFITTED});
    for (int64_t i = 0; i < channels->count; i++) {
        if (i == 0 || b->order[i].key != b->order[i - 1].key)
            begin_column(b);
        put_change(b, b->order[i].index, part, part ? pitch(b, b->order[i].index) : 1);
    }
}

/* A moved mesh errs alike at all wavelengths and in both directions of a pair, just as an image
 * acts. Unless a term does so too, the image takes those errors. As the rows can hardly tell the
 * two apart, the size that is foreseen counts as much as they do. */
static void add_paths(builder *b, int part, const dsi_strain *strain)
{
    begin_term(b, DSI_PAIRS,
               (dsi_error_term){.kind = DSI_SHARED,
                                .usual = PATH_SHARE * PATH_SHARE,
                                .belief = (double)b->channels->pair_count});
    for (const dsi_keyed *path = strain->paths; path < strain->paths + b->channels->count; path++) {
        if (path == strain->paths || path->key != path[-1].key)
            begin_column(b);
        put_change(b, path->index, part, strain->errors[path->index]);
    }
}

/* Much of that error arises at the optodes, where the field is steep, and so is common to the
 * channels that leave one place in one direction. An `axis` of -1 stands for all directions. */
static void add_end(builder *b, int part, const dsi_strain *strain, int64_t place, int axis)
{
    begin_column(b);
    for (int64_t i = 0; i < b->channels->count; i++) {
        const int32_t *optodes = b->channels->items[i].optodes;
        const int leaves = optodes[DOSI_SOURCE] == place,
                  arrives = strain->places[optodes[DOSI_DETECTOR]] == place;
        if (axis < 0 && (leaves || arrives))
            put_change(b, i, part, (leaves + arrives) * strain->errors[i]);
        else if (leaves != arrives)
            put_change(b, i, part,
                       (leaves - arrives) * strain->errors[i] * strain->directions[3 * i + axis]);
    }
}

static void add_ends(builder *b, int part, const dsi_strain *strain)
{
    const int64_t *counts = b->channels->probe->counts;
    begin_term(b, DSI_MESH, (dsi_error_term){.kind = DSI_KNOWN, .usual = END_SHARE * END_SHARE});
    for (int64_t place = 0; place < counts[DOSI_SOURCE] + counts[DOSI_DETECTOR]; place++)
        for (int axis = -1; axis < b->setup->request->mesh->dimension; axis++)
            add_end(b, part, strain, place, axis);
}

/* For rows that cannot have a column for each path. */
static void add_strain_noise(builder *b, const dsi_strain *strain)
{
    double *shape = begin_noise(b, DSI_MESH, 1, SIGMA_BELIEF);
    for (int64_t row = 0; row < b->channels->rows; row++)
        shape[row] = pow(b->scan->scales[row] * strain->errors[row / b->channels->parts], 2);
}

/* The broad change of a smooth zone can far exceed the signal, and no mesh gives each pair's share
 * of it exactly, least of all a short pair's. `sizes` [rows] get the relative changes that the even
 * change which best fits the rows would cause, and more for short pairs. */
static dosi_status size_smooth_zone(builder *b, const dosi_sensitivity *sensitivity, double **sizes)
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

/* Over frequency, a gain is flat and a lag a delay; unless they are `bent`, which with those can
 * follow an instrument's response. */
static void add_gain(builder *b, dsi_gain gain, bool bent)
{
    const dsi_channels *channels = b->channels;
    begin_column(b);
    const int64_t column = b->terms->model.columns.count - 1;
    dsi_gain *gains = dsi_pool_grow(b->pool, b->terms->gains, column + 1, sizeof gain);
    if (b->pool->failed)
        return;
    b->terms->gains = gains;
    gains[column] = gain;
    for (int64_t i = 0; i < channels->count; i++)
        if (gain.optode < 0 || channels->items[i].optodes[gain.kind] == gain.optode)
            put_change(b, i, gain.part,
                       pow(pitch(b, i), gain.part ? !bent : 2 * bent) *
                           band_weight(gain.band, channels->items[i].wavelength,
                                       channels->wavelength_count));
}

static void add_gains(builder *b, int part, bool flat, dsi_error_term term)
{
    const int64_t bands =
        b->channels->wavelength_count < GAIN_BANDS ? b->channels->wavelength_count : GAIN_BANDS;
    const bool bends = b->channels->frequencies.count > 1 && b->scan->calibrated;
    begin_term(b, DSI_GAINS, term);
    for (int32_t band = flat ? -1 : 0; band < (flat ? 0 : bands); band++)
        for (int32_t kind = 0; kind < 2; kind++)
            for (int32_t optode = 0; optode < b->channels->probe->counts[kind]; optode++)
                for (int bent = 0; bent <= bends; bent++)
                    add_gain(b, (dsi_gain){kind, optode, band, part}, bent);
}

static void add_coupling(builder *b, int part, bool layered)
{
    const double belief = layered ? PAIR_BELIEF : FAULT_BELIEF;
    const dsi_error_term fault = {.kind = DSI_SHARED, .belief = belief}, rare = {.kind = DSI_RARE};
    const int64_t wavelengths = b->channels->wavelength_count;
    if (b->scan->calibrated) {
        add_gains(b, part, false,
                  (dsi_error_term){.kind = DSI_KNOWN, .usual = REFITTED * REFITTED});
        return;
    }
    add_gains(b, part, false,
              b->setup->request->settings.coupling == DOSI_ON ? (dsi_error_term){.kind = DSI_SHARED}
                                                              : fault);
    add_gains(b, part, false, rare);
    if (wavelengths > 1) {
        add_gains(b, part, true, fault);
        add_gains(b, part, true, rare);
    }
    begin_term(b, DSI_DRIFT, fault);
    for (int32_t band = 0; band < wavelengths && band < GAIN_BANDS; band++)
        add_gain(b, (dsi_gain){DOSI_SOURCE, -1, band, part}, false);
    /* If the fibres were moved between two scans, the medium has seldom stayed just as it was. A
     * smooth zone allows for that already. */
    begin_term(b, DSI_BULK, (dsi_error_term){.kind = DSI_SHARED, .belief = PAIR_BELIEF});
    for (int32_t band = 0;
         b->scan->referenced && !layered && band < wavelengths && band < GAIN_BANDS; band++) {
        begin_column(b);
        for (int64_t i = 0; i < b->channels->count; i++)
            put_change(b, i, part,
                       band_weight(band, b->channels->items[i].wavelength, wavelengths) *
                           dsi_channels_separation(b->channels, i));
    }
}

/* Adds the rows of `column` at one wavelength alone. */
static void add_at_wavelength(builder *b, int64_t wavelength, double scale)
{
    begin_column(b);
    for (int64_t row = 0; row < b->channels->rows; row++)
        if (b->channels->items[row / b->channels->parts].wavelength == wavelength)
            dsi_sparse_put(b->pool, &b->terms->model.columns, row, scale * b->column[row]);
}

/* An even change of D and of mua at each wavelength. That of mua is made by the chromophore that
 * absorbs most there. */
static dosi_status add_bulk(builder *b, const dosi_sensitivity *sensitivity)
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
    begin_term(b, DSI_BULK, (dsi_error_term){.kind = DSI_KNOWN, .usual = REFITTED * REFITTED});
    for (int64_t q = 0; q < u->wavelengths; q++)
        add_at_wavelength(b, q, 1);
    for (int64_t q = 0; q < u->wavelengths; q++) {
        const double *spectrum = u->spectra + q * u->chromophores;
        int64_t k = 0;
        for (int64_t other = 1; other < u->chromophores; other++)
            k = fabs(spectrum[other]) > fabs(spectrum[k]) ? other : k;
        for (int64_t i = 0; i < u->count; i++)
            x[i] = i / u->groups == k ? u->absorption[q * u->groups + i % u->groups] : 0;
        DSI_TRY(dosi_sensitivity_apply(sensitivity, x, u->count, b->column, rows));
        add_at_wavelength(b, q, spectrum[k] != 0 ? 1 / spectrum[k] : 0);
    }
    return DOSI_OK;
}

/* With no reference to cancel them, a model's systematic errors (a plane for a body, diffusion
 * close to a source) are smooth functions of the distance between the optodes. */
static void add_distances(builder *b, int part)
{
    const dsi_channels *channels = b->channels;
    double longest = 1e-300;
    for (int64_t i = 0; i < channels->count; i++)
        longest = fmax(longest, dsi_channels_separation(channels, i));
    begin_term(b, DSI_MESH, (dsi_error_term){.kind = DSI_SHARED, .belief = FAULT_BELIEF});
    for (int32_t band = 0; band < channels->wavelength_count && band < GAIN_BANDS; band++) {
        for (int order = 1; order <= DISTANCE_TERMS; order++) {
            begin_column(b);
            for (int64_t i = 0; i < channels->count; i++)
                put_change(
                    b, i, part,
                    band_weight(band, channels->items[i].wavelength, channels->wavelength_count) *
                        cos(order * M_PI * dsi_channels_separation(channels, i) / longest));
        }
    }
}

/* A body that its fitted background cannot explain has sensitivities that are wrong too. */
static dosi_status doubt_sensitivities(builder *b)
{
    const dsi_scan *scan = b->scan;
    const dsi_channels *channels = b->channels;
    const unsigned gains = DSI_COUPLING | scan->fit.own;
    for (int64_t i = 0; i < channels->count; i++)
        dsi_channels_put_log(channels, i,
                             scan->baseline[i] == 0 ? 1
                             : scan->referenced     ? scan->reference[i] / scan->baseline[i]
                                                    : dsi_scan_ratio(scan, i, scan->rows),
                             b->column);
    DSI_TRY(dsi_gains_unwrap(channels, gains, b->column));
    DSI_TRY(dsi_gains_remove_robustly(channels, gains, b->column, NULL));
    b->terms->mismatch +=
        MISFIT_SHARE * fmin(dsi_robust_deviation(b->column, channels->rows), 0.25);
    return DOSI_OK;
}

static void count_columns(builder *b)
{
    dsi_error_model *model = &b->terms->model;
    dsi_error_term *term = &model->terms[model->term_count - 1];
    term->count = model->columns.count - term->first;
}

static dosi_status add_surface(builder *b, int32_t boundary, const dosi_sensitivity *sensitivity)
{
    dsi_sparse *columns = &b->terms->model.columns;
    if (boundary == DOSI_BOUNDARY_FIT) {
        begin_term(b, DSI_SURFACE, (dsi_error_term){.kind = DSI_SHARED, .belief = FAULT_BELIEF});
        DSI_TRY(dsi_boundary_add_bumps(b->pool, b->setup->unknowns, b->body->basis->mesh,
                                       sensitivity, columns));
        count_columns(b);
    }
    begin_term(b, DSI_SURFACE, (dsi_error_term){.kind = DSI_KNOWN, .usual = 1});
    DSI_TRY(dsi_boundary_add(b->pool, b->setup->unknowns, boundary, sensitivity, columns));
    count_columns(b);
    return dsi_pool_check(b->pool);
}

static dosi_status build(builder *b, int32_t boundary, const dosi_sensitivity *sensitivity)
{
    const dsi_scan *scan = b->scan;
    dsi_error_model *model = &b->terms->model;
    const bool coupled = b->setup->request->settings.coupling != DOSI_OFF;
    model->terms = DSI_NEW(b->pool, dsi_error_term, MAX_TERMS);
    b->terms->causes = DSI_NEW(b->pool, dsi_cause, MAX_TERMS);
    b->order = DSI_NEW(&b->scratch, dsi_keyed, b->channels->count);
    b->column = DSI_NEW(&b->scratch, double, b->channels->rows);
    DSI_TRY(dsi_pool_check(b->pool));
    DSI_TRY(dsi_pool_check(&b->scratch));
    const bool moved = b->setup->unknowns->shape_count > 0,
               absolute = b->setup->request->settings.absolute;
    b->terms->mismatch = scan->referenced || absolute ? 0 : MESH_MISMATCH;
    if (scan->background_fitted && !absolute)
        DSI_TRY(doubt_sensitivities(b));
    double *sizes = NULL;
    DSI_TRY(size_smooth_zone(b, sensitivity, &sizes));
    dsi_strain strain = {0};
    if (moved)
        DSI_TRY(dsi_strain_measure(&b->scratch, b->setup, b->body, &strain));
    /* Born's two parts turn with the wavelength, so a pair's columns would share rows. */
    const bool paired = !(scan->born && b->channels->phases),
               by_paths = moved && paired && !sizes && !scan->own_gains;
    for (int part = 0; part < parts_of(b); part++) {
        if (scan->own_gains & (part ? DSI_OWN_DELAYS : DSI_OWN_GAINS))
            add_sweeps(b, part);
        else if (by_paths)
            add_paths(b, part, &strain);
        else if (paired && coupled && b->channels->band_count > 1)
            add_pairs(b, part, sizes);
    }
    model->disjoint = paired ? model->columns.count : 0;
    for (int part = 0; part < parts_of(b); part++) {
        add_noise(b, part);
        if (sizes) {
            /* Optodes that are patches on a coarse mesh also make all short pairs err alike. */
            begin_term(b, DSI_MESH, (dsi_error_term){.kind = DSI_KNOWN, .usual = 1});
            begin_column(b);
            for (int64_t i = 0; i < b->channels->count; i++)
                put_change(b, i, part,
                           sizes[i * b->channels->parts + part] * 0.4 *
                               exp(-pow(dsi_channels_separation(b->channels, i) /
                                            (1.5 * b->setup->unknowns->radius),
                                        2)));
        }
        if (coupled)
            add_coupling(b, part, sizes != NULL);
        if (moved)
            add_ends(b, part, &strain);
        /* They would leave nothing that tells the bulk. */
        if (!scan->referenced && !b->setup->request->settings.absolute)
            add_distances(b, part);
    }
    if (!scan->referenced || moved)
        add_mesh_error(b, moved ? SHORT_ERROR : 0);
    if (moved && !by_paths)
        add_strain_noise(b, &strain);
    DSI_TRY(dsi_pool_check(b->pool));
    if (scan->background_fitted && !scan->referenced)
        DSI_TRY(add_bulk(b, sensitivity));
    return add_surface(b, boundary, sensitivity);
}

dosi_status dsi_terms_create(dsi_pool *pool, const dsi_setup *setup, const dsi_body *body,
                             int32_t boundary, const dosi_sensitivity *sensitivity,
                             dsi_terms *terms)
{
    const dsi_scan *scan = setup->scan;
    *terms =
        (dsi_terms){.model = {.rows = scan->channels.rows,
                              .absent = scan->absent,
                              .scales = setup->request->settings.robust ? scan->scales : NULL,
                              .floor = MODEL_ERROR,
                              .threads = dsi_threads_resolve(setup->request->settings.threads)}};
    builder b = {.pool = pool,
                 .setup = setup,
                 .scan = scan,
                 .channels = &scan->channels,
                 .body = body,
                 .terms = terms};
    const dosi_status status = build(&b, boundary, sensitivity);
    dsi_pool_free(&b.scratch);
    return status;
}

double dsi_terms_gain(const dsi_terms *terms, const dsi_errors *errors, int64_t wavelengths,
                      dsi_gain at)
{
    double sum = 0;
    for (int t = 0; t < terms->model.term_count; t++) {
        const dsi_error_term *term = &terms->model.terms[t];
        for (int64_t j = term->first;
             (terms->causes[t] == DSI_GAINS || terms->causes[t] == DSI_DRIFT) &&
             j < term->first + term->count;
             j++) {
            const dsi_gain *gain = &terms->gains[j];
            if (gain->kind == at.kind && gain->part == at.part &&
                (gain->optode < 0 || gain->optode == at.optode))
                sum += errors->amounts[j] * band_weight(gain->band, at.band, wavelengths);
        }
    }
    return sum;
}

double dsi_terms_effect(const dsi_terms *terms, const dsi_errors *errors, const dsi_scan *scan,
                        dsi_cause cause)
{
    const dsi_sparse *columns = &terms->model.columns;
    double sum = 0;
    for (int t = 0; t < terms->model.term_count; t++) {
        const dsi_error_term *term = &terms->model.terms[t];
        for (int64_t j = term->first; terms->causes[t] == cause && j < term->first + term->count;
             j++)
            for (int64_t at = columns->starts[j]; at < columns->starts[j + 1]; at++)
                sum += pow(errors->amounts[j] * columns->values[at] /
                               scan->scales[columns->places[at]],
                           2);
    }
    return sqrt(sum / (double)terms->model.rows);
}

double dsi_terms_noise(const dsi_terms *terms, const dsi_errors *errors, const dsi_scan *scan,
                       int64_t row, bool mesh)
{
    double sum = scan->sigmas ? pow(scan->sigmas[row], 2) : 1e-20 + errors->floor;
    for (int t = 0; t < terms->model.term_count; t++)
        if (terms->model.terms[t].kind == DSI_NOISE &&
            (terms->causes[t] == DSI_MESH ? mesh : !scan->sigmas))
            sum += errors->terms[t] * terms->model.terms[t].shape[row];
    return sqrt(sum);
}
