#include "solve/estimate.h"

#include "core/dense.h"
#include "solve/shrink.h"

#include <string.h>

enum {
    DRAWS = 48, /* from each candidate, which gives deviations to a tenth */
    ALL_DRAWS = DRAWS + DSI_QUIET_DRAWS
};

/* The square norm of rows, in units of their errors, that goes unnoticed. */
static const double UNSEEN = 0.7;

/* What the image shows as even may be gathered in parts of it, too fine for the cells or the rows.
 * With this many independent patterns of light along a line, or fewer, it is uneven by its whole
 * height; with more, by less as their square. */
static const double FEW_PATTERNS = 7;

/* Blobs can fit the rows and still have the wrong shape, so the groups have at least this share of
 * the draws. */
static const double LEAST_GROUPS = 0.08;

static double share_of_draws(const dsi_fit *fit, int64_t candidate)
{
    return fmax(fit->weights[candidate],
                candidate == DSI_GROUPS ? LEAST_GROUPS * fit->weights[DSI_COMPACT] : 0);
}

static bool is_blobs(const dsi_fit *fit, const dsi_image_term *term)
{
    return term->atoms == &fit->blobs;
}

static bool is_tissues(const dsi_fit *fit, const dsi_image_term *term)
{
    return term->atoms == &fit->space->sets[DSI_TISSUE_ATOMS];
}

/* Adds a candidate's mean on the cells; with `broad`, only of the terms that have no edges. */
static void add_mean(const dsi_fit *fit, int candidate, bool broad, double *mean)
{
    const dsi_field *field = &fit->fields[candidate];
    for (const dsi_image_term *term = field->terms; term < field->terms + field->count; term++)
        if (!broad || !(is_blobs(fit, term) || is_tissues(fit, term)))
            dsi_sparse_scatter(&term->atoms->shapes, fit->space->reduced.components, term->means,
                               mean);
}

/* A learned prior rules out what the rows could not have shown. So the draws also allow a smooth
 * change of each component that is just too weak for them. */
static dosi_status add_unseen(const dsi_fit *fit, int set, dsi_field *field)
{
    const dsi_atoms *atoms = &fit->space->sets[set];
    const int64_t n = fit->space->reduced.components, rank = fit->seen.rank,
                  count = atoms->shapes.count * n;
    double *white = DSI_COPY(&field->pool, double, atoms->columns, count *rank),
           *variances = DSI_NEW2(&field->pool, double, n, n);
    DSI_TRY(dsi_pool_check(&field->pool));
    dsi_whiten(fit->space->threads, fit->seen.rank, field->whitener, false, count, white);
    for (int64_t i = 0; i < count; i++)
        variances[i % n * (n + 1)] += dsi_dot(white + i * rank, white + i * rank, rank);
    for (int64_t k = 0; k < n; k++) {
        const double seen = variances[k * (n + 1)];
        variances[k * (n + 1)] =
            seen > 0 && fit->limits[k].lower < fit->limits[k].upper ? UNSEEN / seen : 0;
        field->largest[k] = field->largest[n + k] = INFINITY;
    }
    return dsi_field_add(field, (dsi_image_term){.atoms = atoms, .main = set != DSI_MAIN_SCALES},
                         variances);
}

static dosi_status draw_candidate(const dsi_fit *fit, int candidate, dsi_field *field,
                                  double *draws)
{
    /* All candidates get the same noise. */
    dsi_random random = {1};
    DSI_TRY(dsi_field_copy(field, &fit->fields[candidate < 0 ? DSI_SMOOTH : candidate]));
    field->count = candidate < 0 ? 0 : field->count;
    if (candidate < 0)
        DSI_TRY(dsi_field_condition(field, &fit->seen));
    else
        memcpy(field->whitener, fit->fields[candidate].whitener,
               (size_t)(fit->seen.rank * fit->seen.rank) * sizeof(double));
    for (int set = 1; set < DSI_TISSUE_ATOMS;
         set += set == 1 ? DSI_MAIN_SCALES - 1 : DSI_SMOOTH_SCALES)
        DSI_TRY(add_unseen(fit, set, field));
    DSI_TRY(dsi_field_condition(field, &fit->seen));
    DSI_TRY(dsi_field_draw(field, &fit->seen, &random, ALL_DRAWS, DSI_QUIET_DRAWS, draws));
    return candidate == DSI_COMPACT
               ? dsi_compact_draw(fit->space, &fit->compact, &random, DRAWS, ALL_DRAWS, draws)
               : DOSI_OK;
}

static dosi_status fill_posterior(dsi_pool *scratch, const dsi_fit *fit, dsi_field *field,
                                  dsi_posterior *posterior)
{
    const dsi_reduced *reduced = &fit->space->reduced;
    const int64_t size = fit->space->cells.count * reduced->components;
    double *means = DSI_NEW2(scratch, double, DSI_CANDIDATES, size),
           *draws = DSI_NEW2(scratch, double, size, ALL_DRAWS), total = 0;
    DSI_TRY(dsi_pool_check(scratch));
    for (int c = 0; c < DSI_CANDIDATES; c++) {
        if (share_of_draws(fit, c) > 0)
            add_mean(fit, c, false, means + c * size);
        dsi_axpy(fit->weights[c], means + c * size, posterior->mean, size);
        total += fit->weights[c];
    }
    for (int64_t c = 0, at = 0; at + 1 < posterior->count; c++) {
        if (total > 0 && share_of_draws(fit, c) == 0)
            continue;
        memset(draws, 0, (size_t)(size * ALL_DRAWS) * sizeof *draws);
        DSI_TRY(draw_candidate(fit, total > 0 ? (int)c : -1, field, draws));
        const double share = sqrt(total > 0 ? share_of_draws(fit, c) : 1);
        for (int64_t i = 0; i < size; i++) {
            double *to = posterior->draws + i * posterior->count + at;
            const double factor = share / reduced->units[i % reduced->components];
            dsi_axpy(factor / sqrt(DRAWS), draws + i * ALL_DRAWS, to, DRAWS);
            dsi_axpy(fit->weights[c] / reduced->units[i % reduced->components] /
                         sqrt(DSI_QUIET_DRAWS),
                     draws + i * ALL_DRAWS + DRAWS, posterior->quiet + i * DSI_QUIET_DRAWS,
                     DSI_QUIET_DRAWS);
            to[DRAWS] = factor * (means[c * size + i] - posterior->mean[i]);
        }
        at += DRAWS + 1;
    }
    for (int64_t i = 0; i < size; i++)
        posterior->mean[i] /= reduced->units[i % reduced->components];
    return DOSI_OK;
}

/* Tissues that the caller has drawn are known to be even. */
static void set_grain(const dsi_fit *fit, dsi_posterior *posterior)
{
    const dsi_space *space = fit->space;
    const int64_t n = space->reduced.components;
    for (int c = DSI_SMOOTH; c < DSI_CANDIDATES; c++) {
        const dsi_field *field = &fit->fields[c];
        for (const dsi_image_term *term = field->terms;
             fit->weights[c] > 0 && term < field->terms + field->count; term++) {
            const dsi_sparse *shapes = &term->atoms->shapes;
            for (int64_t a = 0; !is_tissues(fit, term) && a < shapes->count; a++)
                for (int64_t at = shapes->starts[a]; at < shapes->starts[a + 1]; at++)
                    dsi_axpy(fit->weights[c] * shapes->values[at], term->means + a * n,
                             posterior->grain + shapes->places[at] * n, n);
        }
    }
    const double patterns = dsi_width_of(space->cells.dimension, fit->seen.rank),
                 share = pow(FEW_PATTERNS / fmax(patterns, FEW_PATTERNS), 2);
    for (int64_t i = 0; i < space->cells.count * n; i++)
        posterior->grain[i] *=
            space->cells.zones[i / n] == DSI_ZONE_MAIN ? share / space->reduced.units[i % n] : 0;
}

dosi_status dsi_posterior_create(dsi_pool *pool, const dsi_fit *fit, dsi_posterior *posterior)
{
    const int64_t size = fit->space->cells.count * fit->space->reduced.components;
    int used = 0;
    for (int c = 0; c < DSI_CANDIDATES; c++)
        used += share_of_draws(fit, c) > 0;
    posterior->count = (DRAWS + 1) * (used > 0 ? used : 1) + 1;

    posterior->mean = DSI_NEW(pool, double, size);
    posterior->grain = DSI_NEW(pool, double, size);
    posterior->quiet = DSI_NEW2(pool, double, size, DSI_QUIET_DRAWS);
    posterior->draws = DSI_NEW2(pool, double, size, posterior->count);
    DSI_TRY(dsi_pool_check(pool));
    set_grain(fit, posterior);
    dsi_pool scratch = {0};
    dsi_field field = {0};
    const dosi_status status = fill_posterior(&scratch, fit, &field, posterior);
    dsi_pool_free(&field.pool);
    dsi_pool_free(&scratch);
    return status;
}

void dsi_posterior_centre(const dsi_space *space, const double *x, dsi_posterior *posterior)
{
    const int64_t size = space->cells.count * space->reduced.components, count = posterior->count;
    for (int64_t i = 0; i < size; i++)
        posterior->draws[(i + 1) * count - 1] = posterior->mean[i];
    dsi_space_means(space, x, posterior->mean);
    for (int64_t i = 0; i < size; i++)
        posterior->draws[(i + 1) * count - 1] -= posterior->mean[i];
}

/* Draws a blob with an edge as sharp as it is known, and as wide in all as it was on the cells. One
 * whose place is in doubt by more than its radius is spread over that. */
static void draw_blob(const dsi_space *space, dsi_blob blob, const double *amounts, double weight,
                      const int32_t *zones, int32_t *covered, double *profile, double *values)
{
    const dosi_basis *groups = space->domain.groups;
    const int dimension = space->cells.dimension;
    const int64_t n = space->reduced.components;
    const double width = space->cells.width, radius = exp(blob.shape[dimension]);
    int64_t count = dsi_blob_cover(groups, zones, blob.shape, width, covered);
    double size = 0;
    for (int64_t i = 0; i < count; i++)
        size += groups->sizes[covered[i]] / (double)count;
    const double edge = fmax(0.7 * dsi_width_of(dimension, size), fmin(blob.blur, radius));
    const double widening = (pow(DSI_BLOB_EDGE * width, 2) - fmin(edge * edge, width * width)) / 5 +
                            width * width / 12 + fmax(blob.blur * blob.blur - radius * radius, 0);
    dsi_blob_widen(dimension, (dimension + 2) * widening, &blob);
    count = dsi_blob_cover(groups, zones, blob.shape, edge, covered);
    dsi_blob_profile(groups, blob.shape, edge, count, covered, profile);
    for (int64_t i = 0; i < count; i++)
        dsi_axpy(weight * profile[i], amounts, values + covered[i] * n, n);
}

/* The mean on the unknowns, [groups][components], in the reduced operator's units. */
static dosi_status draw_mean(dsi_pool *pool, const dsi_fit *fit, double *values)
{
    const dsi_space *space = fit->space;
    const dsi_cells *cells = &space->cells;
    const int64_t n = space->reduced.components, size = cells->count * n,
                  groups = cells->between.count;
    double *broad = DSI_NEW(pool, double, size), *own = DSI_NEW(pool, double, size),
           *profile = DSI_NEW(pool, double, groups);
    int32_t *zones = DSI_NEW(pool, int32_t, groups), *covered = DSI_NEW(pool, int32_t, groups);
    DSI_TRY(dsi_pool_check(pool));
    for (int c = 0; c < DSI_CANDIDATES; c++) {
        memset(own, 0, (size_t)size * sizeof *own);
        if (fit->weights[c] > 0)
            add_mean(fit, c, true, own);
        dsi_axpy(fit->weights[c], own, broad, size);
    }
    /* Interpolation smooths; a second pass gives each cell nearly its mean back. */
    dsi_sparse_gather(space->threads, &cells->between, n, broad, values);
    dsi_sparse_gather(space->threads, &cells->mean, n, values, own);
    for (int64_t i = 0; i < size; i++)
        broad[i] = 2 * broad[i] - own[i];
    dsi_sparse_gather(space->threads, &cells->between, n, broad, values);
    for (int64_t g = 0; g < groups; g++)
        zones[g] = cells->of_group[g] < 0 ? DSI_ZONE_NONE : cells->zones[cells->of_group[g]];
    for (int c = 0; c < DSI_CANDIDATES; c++) {
        const dsi_field *field = &fit->fields[c];
        for (const dsi_image_term *term = field->terms;
             fit->weights[c] > 0 && term < field->terms + field->count; term++) {
            for (int j = 0; is_blobs(fit, term) && j < 2 * fit->compact.blobs.count; j++) {
                dsi_blob blob = fit->compact.blobs.items[j / 2];
                const double share = j % 2 ? blob.softness : 1 - blob.softness;
                blob.shape[DSI_BLOB_SOFT] = j % 2;
                if (share > 0)
                    draw_blob(space, blob, term->means + j / 2 * n, share * fit->weights[c], zones,
                              covered, profile, values);
            }
            for (int64_t i = 0; is_tissues(fit, term) && i < space->domain.tissue_count * groups;
                 i++)
                if (zones[i % groups] != DSI_ZONE_NONE && space->domain.tissues[i] != 0)
                    dsi_axpy(fit->weights[c] * space->domain.tissues[i],
                             term->means + i / groups * n, values + i % groups * n, n);
        }
    }
    return DOSI_OK;
}

static dosi_status make_image(dsi_pool *pool, const dsi_fit *fit, const dsi_posterior *posterior,
                              double *x, double *strain)
{
    const dsi_space *space = fit->space;
    const dsi_cells *cells = &space->cells;
    const int64_t n = space->reduced.components, size = cells->count * n,
                  groups = cells->between.count;
    double *values = DSI_NEW2(pool, double, groups, n),
           *changes = DSI_NEW2(pool, double, groups, 2 * n);
    double *found = DSI_NEW2(pool, double, size, 2), *deviations = DSI_NEW(pool, double, size);
    DSI_TRY(dsi_pool_check(pool));

    DSI_TRY(draw_mean(pool, fit, values));
    double *means = DSI_NEW(pool, double, size);
    DSI_TRY(dsi_pool_check(pool));
    dsi_sparse_gather(space->threads, &cells->mean, n, values, means);
    for (int64_t i = 0; i < size; i++) {
        means[i] /= space->reduced.units[i % n];
        deviations[i] = dsi_norm(posterior->draws + i * posterior->count, posterior->count - 1);
    }
    const dsi_shrinkage shrinkage = {space, &fit->seen, fit->limits, means, deviations};
    DSI_TRY(dsi_shrink(&shrinkage, found, strain));
    dsi_sparse_gather(space->threads, &cells->between, 2 * n, found, changes);
    for (int64_t i = 0; i < groups * n; i++) {
        const int64_t g = i / n, k = i % n;
        const bool seen =
            cells->of_group[g] >= 0 && (cells->zones[cells->of_group[g]] >= DSI_ZONE_EVEN ||
                                        space->domain.visibility[k * groups + g] >= DSI_BLIND);
        const double value = values[i] / space->reduced.units[k] + changes[2 * i];
        x[k * groups + g] = seen ? dsi_clamp(dsi_soft_threshold(value, changes[2 * i + 1]),
                                             fit->limits[k].lower, fit->limits[k].upper)
                                 : 0;
    }
    return DOSI_OK;
}

dosi_status dsi_estimate_image(const dsi_fit *fit, const dsi_posterior *posterior, double *x,
                               double *strain)
{
    dsi_pool pool = {0};
    const dosi_status status = make_image(&pool, fit, posterior, x, strain);
    dsi_pool_free(&pool);
    return status;
}
