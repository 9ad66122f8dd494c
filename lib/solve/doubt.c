#include "solve/doubt.h"

#include "core/dense.h"

enum {
    LOCAL_SCALE = 1 /* of the atoms that are as wide as a typical feature */
};

/* A sure change can be of doubtful size, so a score is against noise alone. But a strong feature's
 * side lobes stand out from noise too, so at least this share of the whole doubt counts. */
static const double SIDE_LOBES = 0.4;

/* Where the probe is blind, the image may be as large as anywhere. */
static double blind_deviation(const dsi_space *space, const dsi_posterior *posterior, int64_t k)
{
    const int64_t n = space->reduced.components;
    double sum = 0;
    for (int64_t i = k; i < space->cells.count * n; i += n)
        sum += pow(posterior->mean[i], 2) +
               pow(dsi_norm(posterior->draws + i * posterior->count, posterior->count), 2);
    return sqrt(sum / (double)space->cells.count);
}

dosi_status dsi_doubt_deviations(const dsi_space *space, const dsi_posterior *posterior,
                                 double *deviations)
{
    const dsi_cells *cells = &space->cells;
    const int64_t n = space->reduced.components, groups = cells->between.count;
    dsi_pool pool = {0};
    double *own = DSI_NEW(&pool, double, cells->count);
    DSI_TRY(dsi_pool_check(&pool));
    for (int64_t k = 0; k < n; k++) {
        for (int64_t c = 0; c < cells->count; c++)
            own[c] =
                hypot(dsi_norm(posterior->draws + (c * n + k) * posterior->count, posterior->count),
                      posterior->grain[c * n + k]);
        dsi_sparse_gather(space->threads, &cells->between, 1, own, deviations + k * groups);
        const double blind = blind_deviation(space, posterior, k);
        for (int64_t g = 0; g < groups; g++)
            deviations[k * groups + g] =
                cells->of_group[g] < 0 ? blind : deviations[k * groups + g];
    }
    dsi_pool_free(&pool);
    return DOSI_OK;
}

dosi_status dsi_doubt_sum(const dsi_space *space, const dsi_posterior *posterior, int64_t component,
                          const double *sizes, double *deviation)
{
    const dsi_cells *cells = &space->cells;
    dsi_pool pool = {0};
    double *shares = DSI_NEW(&pool, double, cells->count + posterior->count), unseen = 0;
    DSI_TRY(dsi_pool_check(&pool));
    double *sums = shares + cells->count;
    for (int64_t g = 0; g < cells->between.count; g++)
        *(cells->of_group[g] < 0 ? &unseen : &shares[cells->of_group[g]]) += sizes[g];
    for (int64_t c = 0; c < cells->count; c++)
        dsi_axpy(shares[c],
                 posterior->draws + (c * space->reduced.components + component) * posterior->count,
                 sums, posterior->count);
    /* What is not seen varies over the size of a feature. */
    const double feature = dsi_ball_size(cells->dimension, space->domain.radius);
    *deviation = hypot(dsi_norm(sums, posterior->count),
                       unseen == 0 ? 0
                                   : blind_deviation(space, posterior, component) *
                                         sqrt(fabs(unseen) * fmin(fabs(unseen), feature)));
    dsi_pool_free(&pool);
    return DOSI_OK;
}

/* Adds to `sums` [cells][components][2] the mean under each atom and its deviation, by the atom's
 * shape. `atom` is room for [components][1 + all draws]. */
static void add_local_means(const dsi_space *space, const dsi_posterior *posterior,
                            const dsi_sparse *shapes, const double *means, double *atom,
                            double *sums)
{
    const int64_t n = space->reduced.components, count = posterior->count;
    double *draws = atom + n, *quiet = draws + n * count;
    for (int64_t a = 0; a < shapes->count; a++) {
        const dsi_sparse one = {1, shapes->starts + a, shapes->places, shapes->values};
        dsi_sparse_gather(1, &one, n, means, atom);
        dsi_sparse_gather(1, &one, n * count, posterior->draws, draws);
        dsi_sparse_gather(1, &one, n * DSI_QUIET_DRAWS, posterior->quiet, quiet);
        for (int64_t k = 0; k < n; k++) {
            const double deviation = fmax(dsi_norm(quiet + k * DSI_QUIET_DRAWS, DSI_QUIET_DRAWS),
                                          SIDE_LOBES * dsi_norm(draws + k * count, count));
            for (int64_t at = shapes->starts[a]; at < shapes->starts[a + 1]; at++) {
                double *sum = sums + 2 * (shapes->places[at] * n + k);
                sum[0] += pow(shapes->values[at], 2) * atom[k];
                sum[1] += pow(shapes->values[at], 2) * deviation;
            }
        }
    }
}

dosi_status dsi_doubt_cell_scores(const dsi_space *space, const dsi_posterior *posterior,
                                  const double *x, double *scores)
{
    const int sets[] = {LOCAL_SCALE, DSI_MAIN_SCALES, DSI_EVEN_ATOMS};
    const int64_t n = space->reduced.components, size = space->cells.count * n;
    dsi_pool pool = {0};
    double *sums = DSI_NEW2(&pool, double, size, 2),
           *atom = DSI_NEW2(&pool, double, n, 1 + posterior->count + DSI_QUIET_DRAWS);
    const dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK) {
        dsi_space_means(space, x, scores);
        for (size_t i = 0; i < sizeof sets / sizeof sets[0]; i++)
            add_local_means(space, posterior, &space->sets[sets[i]].shapes, scores, atom, sums);
        for (int64_t i = 0; i < size; i++)
            scores[i] = sums[2 * i + 1] > 0 ? sums[2 * i] / sums[2 * i + 1] : 0;
    }
    dsi_pool_free(&pool);
    return status;
}

dosi_status dsi_doubt_scores(const dsi_space *space, const dsi_posterior *posterior,
                             const double *x, double *scores)
{
    const int64_t n = space->reduced.components, groups = space->cells.between.count;
    dsi_pool pool = {0};
    double *own = DSI_NEW2(&pool, double, space->cells.count, n),
           *local = DSI_NEW2(&pool, double, groups, n);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = dsi_doubt_cell_scores(space, posterior, x, own);
    if (status == DOSI_OK)
        dsi_sparse_gather(space->threads, &space->cells.between, n, own, local);
    for (int64_t i = 0; status == DOSI_OK && i < groups * n; i++) {
        const int64_t at = i % n * groups + i / n;
        scores[at] = x[at] * local[i] > 0 ? local[i] : 0;
    }
    dsi_pool_free(&pool);
    return status;
}
