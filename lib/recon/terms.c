#include "recon/terms.h"

#include "bulk/gains.h"
#include "core/threads.h"
#include "recon/departure.h"
#include "recon/instrument_terms.h"
#include "recon/model_terms.h"
#include "recon/place_terms.h"

#include <math.h>

enum {
    MAX_TERMS = 48
};

/* What a mesh whose errors no reference cancels can mimic, over the signal. */
static const double MESH_MISMATCH = 0.005;
/* The same for wrong sensitivities, as a share of the body's departure from its model. Doubt of a
 * greater departure would leave nothing but one blob. */
static const double DEPARTURE_SHARE = 0.12, MOST_DEPARTURE = 0.25;
/* The relative error of the shortest channels on a fitted surface, whose curvature they feel. */
static const double SHORT_ERROR = 0.005;
/* What cells and a mesh miss of the signal. */
static const double MODEL_ERROR = 0.005;

static int parts_of(const dsi_term_builder *b)
{
    return b->channels->phases ? 2 : 1;
}

/* A body of `layers` always departs from its model, and has terms for what that does. */
static dosi_status doubt_sensitivities(dsi_term_builder *b, bool layers)
{
    const dsi_scan *scan = b->scan;
    if (b->setup->request->settings.absolute)
        return DOSI_OK;
    if (scan->background_fitted || (scan->referenced && !scan->relative && !layers))
        DSI_TRY(dsi_departure_measure(&b->scratch, scan, &b->terms->departure));
    b->terms->mismatch = (scan->referenced ? 0 : MESH_MISMATCH) +
                         DEPARTURE_SHARE * fmin(b->terms->departure, MOST_DEPARTURE);
    return DOSI_OK;
}

static dosi_status build(dsi_term_builder *b, int32_t boundary, const dosi_sensitivity *sensitivity)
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
    const bool moved = b->setup->unknowns->shape_count > 0;
    double *sizes = NULL;
    DSI_TRY(dsi_size_smooth_zone(b, sensitivity, &sizes));
    DSI_TRY(doubt_sensitivities(b, sizes != NULL));
    dsi_strain strain = {0};
    if (moved)
        DSI_TRY(dsi_strain_measure(&b->scratch, b->setup, b->body, &strain));
    /* Born's two parts turn with the wavelength, so a pair's columns would share rows. */
    const bool paired = !(scan->born && b->channels->phases),
               by_paths = moved && paired && !sizes && !scan->own_gains;
    for (int part = 0; part < parts_of(b); part++) {
        if (scan->own_gains & (part ? DSI_OWN_DELAYS : DSI_OWN_GAINS))
            dsi_add_sweeps(b, part);
        else if (by_paths)
            dsi_add_paths(b, part, &strain);
        else if (paired && coupled && b->channels->band_count > 1)
            dsi_add_pairs(b, part, sizes);
    }
    model->disjoint = paired ? model->columns.count : 0;
    for (int part = 0; part < parts_of(b); part++) {
        dsi_add_noise(b, part);
        if (sizes)
            dsi_add_short_pairs(b, part, sizes);
        if (coupled)
            dsi_add_coupling(b, part, sizes != NULL);
        if (moved)
            dsi_add_ends(b, part, &strain);
        if (!scan->referenced)
            dsi_add_halvings(b, part);
        /* An unknown surface and a smooth zone have terms that stand in for these. */
        if (!moved && boundary == DOSI_BOUNDARY_KNOWN && (coupled || !scan->referenced) && !sizes)
            dsi_add_places(b, part);
        /* They would leave nothing that tells the bulk. */
        if (!scan->referenced && !b->setup->request->settings.absolute)
            dsi_add_distances(b, part);
    }
    if (!scan->referenced || moved)
        dsi_add_mesh_error(b, moved ? SHORT_ERROR : 0);
    if (!scan->referenced)
        dsi_add_near_field(b);
    if (moved && !by_paths)
        dsi_add_strain_noise(b, &strain);
    DSI_TRY(dsi_pool_check(b->pool));
    if (scan->background_fitted && !scan->referenced)
        DSI_TRY(dsi_add_bulk(b, sensitivity));
    return dsi_add_surface(b, boundary, sensitivity);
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
    dsi_term_builder b = {.pool = pool,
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
                sum += errors->amounts[j] * dsi_band_weight(gain->band, at.band, wavelengths);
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
