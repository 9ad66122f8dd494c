/* Further rows under the priors that a fit has learned, as for the frames of a recording. */
#include "solve/fit.h"

#include "core/dense.h"

#include <string.h>

/* Rows that show this many times more of a smooth change than noise would need a fit of their own.
 */
static const double SURPRISE = 3;

static dosi_status measure_noise(dsi_fit *fit, const dsi_field *field, const dsi_atoms *atoms)
{
    const int64_t count = atoms->shapes.count * fit->space->reduced.components,
                  size = count * fit->seen.rank;
    dsi_pool pool = {0};
    double *white = DSI_COPY(&pool, double, atoms->columns, size);
    DSI_TRY(dsi_pool_check(&pool));
    dsi_whiten(fit->space->threads, fit->seen.rank, field->whitener, false, count, white);
    fit->unforeseen = dsi_dot(white, white, size);
    dsi_pool_free(&pool);
    return DOSI_OK;
}

dosi_status dsi_fit_follow(dsi_fit *fit, const double *rows, bool *followed)
{
    const dsi_atoms *atoms = &fit->space->sets[1];
    const int rank = fit->seen.rank;
    int best = DSI_SMOOTH;
    for (int c = DSI_SMOOTH; c < DSI_CANDIDATES; c++)
        best = fit->learned[c] > fit->learned[best] ? c : best;
    const dsi_field *field = &fit->fields[best];
    *followed = false;
    if (fit->learned[best] == 0)
        return DOSI_OK;
    if (fit->unforeseen == 0)
        DSI_TRY(measure_noise(fit, field, atoms));
    DSI_TRY(dsi_observe_again(&fit->seen, rows));
    for (int c = 0; c < DSI_CANDIDATES; c++)
        if (fit->learned[c] > 0)
            dsi_field_follow(&fit->fields[c], &fit->seen);
    /* A frame is often noisier than the mean that the fit was made for. */
    const double misfit = fit->seen.unexplained + dsi_dot(field->slope, fit->seen.mean, rank);
    const double noise = fmax(1, misfit / (double)fit->seen.rows);
    double shown = 0, freedom = (double)(fit->compact.blobs.count * fit->space->reduced.components);
    for (int64_t i = 0; i < atoms->shapes.count * fit->space->reduced.components; i++)
        shown += pow(dsi_dot(atoms->columns + i * rank, field->slope, rank), 2);
    *followed = shown <= SURPRISE * noise * fit->unforeseen;
    for (const dsi_image_term *term = field->terms; term < field->terms + field->count; term++)
        freedom += term->freedom;
    /* The places are known, so the test is whether the priors explain more than of noise. */
    const double explained = dsi_dot(fit->seen.white, fit->seen.white, fit->seen.rows) - misfit;
    /* With a smooth zone, that would test its change and not the main one's. */
    const bool changed = fit->space->sets[DSI_MAIN_SCALES].shapes.count > 0 ||
                         explained > noise * (freedom + DSI_USUAL_WEIGHT * sqrt(2 * freedom + 1));
    for (int c = 0; c < DSI_CANDIDATES; c++)
        fit->weights[c] = changed ? fit->learned[c] : 0;
    return DOSI_OK;
}
