#include "solve/features.h"

#include <string.h>

/* Shares of a peak's height: two peaks are one if the pass between them is above the first of the
 * lower; and a feature ends at the second. */
static const double PASS = 0.7, FOOT = 0.1;
/* The least score at the peak of a feature, which is one of many places that could have had one. */
static const double SIGNIFICANT = 3;
/* Scores are of wide means, so a crumb that a fold has parted from a feature shares its score. It
 * is known by lying within so many of that one's radii, with under this share of its strength. */
static const double CRUMB_REACH = 1.6, CRUMB = 0.05;

typedef struct {
    const dsi_space *space;
    const dsi_posterior *posterior;
    int64_t n;
    double *means;    /* [cells][n], in the reduced operator's units */
    double *heights;  /* [cells] their norms */
    dsi_keyed *order; /* by falling height */
    int32_t *peaks;   /* [cells] a higher cell of the same feature; -1 for none */
    double *sums;     /* [width + 1][1 + draws] */
} landscape;

static int32_t peak_of(const landscape *l, int32_t cell)
{
    while (l->peaks[cell] != cell)
        cell = l->peaks[cell];
    return cell;
}

static bool agree(const landscape *l, int32_t a, int32_t b)
{
    return dsi_dot(l->means + a * l->n, l->means + b * l->n, l->n) >
           0.5 * l->heights[a] * l->heights[b];
}

/* From the top down, a cell joins its highest neighbour of like composition. */
static void flood(landscape *l)
{
    const dosi_basis *basis = l->space->cells.basis;
    for (int64_t i = 0; i < basis->group_count && l->heights[l->order[i].index] > 0; i++) {
        const int32_t c = l->order[i].index;
        const int32_t *first = basis->neighbours + basis->neighbour_start[c],
                      *end = basis->neighbours + basis->neighbour_start[c + 1];
        int32_t up = c;
        for (const int32_t *near = first; near < end; near++)
            if (l->peaks[*near] >= 0 && agree(l, c, *near) &&
                (up == c || l->heights[*near] > l->heights[up]))
                up = *near;
        l->peaks[c] = up == c ? c : peak_of(l, up);
        for (const int32_t *near = first; up != c && near < end; near++) {
            const int32_t a = peak_of(l, c), b = l->peaks[*near] < 0 ? a : peak_of(l, *near);
            if (agree(l, a, b) && l->heights[c] > PASS * fmin(l->heights[a], l->heights[b]))
                l->peaks[l->heights[a] < l->heights[b] ? a : b] =
                    l->heights[a] < l->heights[b] ? b : a;
        }
    }
}

/* Sums, for the image and for each draw: the first and second moments about the peak, each
 * component, and the feature's own mixture of them. */
static void add_cell(const landscape *l, int32_t peak, int32_t c)
{
    const dsi_cells *cells = &l->space->cells;
    const int dimension = cells->dimension;
    const int64_t draws = l->posterior->count, stride = 1 + draws;
    double factors[5] = {0};
    for (int d = 0; d < dimension; d++) {
        factors[d] =
            cells->basis->centres[c * dimension + d] - cells->basis->centres[peak * dimension + d];
        factors[dimension] += factors[d] * factors[d];
    }
    for (int64_t k = 0; k < l->n; k++) {
        const double unit = l->space->reduced.units[k],
                     share = l->means[peak * l->n + k] / l->heights[peak] * unit;
        for (int64_t j = 0; j <= dimension + 1 + l->n; j++) {
            const double factor =
                cells->basis->sizes[c] * (j <= dimension              ? share * factors[j]
                                          : j == dimension + 1 + l->n ? share
                                                                      : j == dimension + 1 + k);
            l->sums[j * stride] += factor * l->means[c * l->n + k] / unit;
            dsi_axpy(factor, l->posterior->draws + (c * l->n + k) * draws, l->sums + j * stride + 1,
                     draws);
        }
    }
}

/* Gives the feature's strength, which is its amount times its height, or 0 if it has none. */
static double measure(const landscape *l, int32_t peak, int64_t width, double *values,
                      double *deviations)
{
    const dsi_cells *cells = &l->space->cells;
    const int dimension = cells->dimension;
    const int64_t draws = l->posterior->count, stride = 1 + draws;
    memset(l->sums, 0, (size_t)((width + 1) * stride) * sizeof *l->sums);
    for (int32_t c = 0; c < cells->count; c++)
        if (l->peaks[c] >= 0 && l->heights[c] > FOOT * l->heights[peak] && peak_of(l, c) == peak)
            add_cell(l, peak, c);
    const double *whole = l->sums + width * stride;
    double *spread = l->sums + dimension * stride;
    if (!(whole[0] > 0))
        return 0;
    for (int64_t j = 0; j < width; j++) {
        double *own = l->sums + j * stride;
        for (int64_t i = draws; j <= dimension && i >= 0; i--)
            own[i] = (own[i] - (i > 0 ? own[0] / whole[0] * whole[i] : 0)) / whole[0];
    }
    for (int d = 0; d < dimension; d++) {
        const double *place = l->sums + d * stride;
        spread[0] -= place[0] * place[0];
        dsi_axpy(-2 * place[0], place + 1, spread + 1, draws);
    }
    for (int64_t j = 0; j < width; j++) {
        values[j] =
            l->sums[j * stride] + (j < dimension ? cells->basis->centres[peak * dimension + j] : 0);
        deviations[j] = dsi_norm(l->sums + j * stride + 1, draws);
    }
    const double ball = (dimension + 2.0) / dimension;
    values[dimension] = sqrt(ball * fmax(values[dimension], cells->width * cells->width / 12));
    deviations[dimension] *= ball / (2 * values[dimension]);
    return whole[0] * l->heights[peak];
}

/* The highest peak is what the test for a change has found, whatever its score. */
static bool stands_out(const landscape *l, const double *scores, int32_t peak)
{
    bool any = peak == l->order[0].index;
    for (int64_t i = peak * l->n; i < (peak + 1) * l->n; i++)
        any = any || (fabs(scores[i]) > SIGNIFICANT &&
                      fabs(l->means[i]) > FOOT * l->heights[l->order[0].index]);
    return any;
}

/* Both start with the place and the radius. */
static bool is_within_reach(int dimension, const double *lesser, const double *greater)
{
    return sqrt(dsi_square_distance(dimension, lesser, greater)) < CRUMB_REACH * greater[dimension];
}

/* Gives how many of the sorted `strengths` are left. `found` is [cells][2][width]. */
static int64_t drop_crumbs(int dimension, int64_t width, const double *found, int64_t count,
                           dsi_keyed *strengths)
{
    int64_t left = 0;
    for (int64_t i = 0; i < count; i++) {
        bool crumb = false;
        for (int64_t j = 0; j < left && !crumb; j++)
            crumb = strengths[i].key / strengths[j].key < CRUMB &&
                    is_within_reach(dimension, found + 2 * strengths[i].index * width,
                                    found + 2 * strengths[j].index * width);
        if (!crumb)
            strengths[left++] = strengths[i];
    }
    return left;
}

dosi_status dsi_features_find(dsi_pool *pool, const dsi_space *space,
                              const dsi_posterior *posterior, const double *x,
                              dsi_features *features)
{
    const dsi_cells *cells = &space->cells;
    const int64_t n = space->reduced.components, count = cells->count,
                  width = cells->dimension + 1 + n;
    landscape l = {space,
                   posterior,
                   n,
                   DSI_NEW2(pool, double, count, n),
                   DSI_NEW(pool, double, count),
                   DSI_NEW(pool, dsi_keyed, count),
                   DSI_NEW(pool, int32_t, count),
                   DSI_NEW2(pool, double, width + 1, posterior->count + 1)};
    double *found = DSI_NEW2(pool, double, count, 2 * width),
           *scores = DSI_NEW2(pool, double, count, n);
    dsi_keyed *strengths = DSI_NEW(pool, dsi_keyed, count);
    *features = (dsi_features){0, width, DSI_NEW2(pool, double, count, width),
                               DSI_NEW2(pool, double, count, width)};
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_doubt_cell_scores(space, posterior, x, scores));
    dsi_space_means(space, x, l.means);
    for (int32_t c = 0; c < count; c++) {
        for (int64_t k = 0; k < n; k++)
            l.means[c * n + k] *= space->reduced.units[k];
        l.heights[c] = cells->zones[c] == DSI_ZONE_SMOOTH ? 0 : dsi_norm(l.means + c * n, n);
        l.order[c] = (dsi_keyed){-l.heights[c], c};
        l.peaks[c] = -1;
    }
    dsi_sort_keyed(l.order, count);
    flood(&l);
    for (int32_t c = 0; c < count; c++) {
        if (l.peaks[c] != c || !stands_out(&l, scores, c))
            continue;
        const double strength =
            measure(&l, c, width, found + 2 * c * width, found + (2 * c + 1) * width);
        if (strength > 0)
            strengths[features->count++] = (dsi_keyed){-strength, c};
    }
    dsi_sort_keyed(strengths, features->count);
    features->count = drop_crumbs(cells->dimension, width, found, features->count, strengths);
    for (int64_t i = 0; i < features->count * width; i++) {
        features->values[i] = found[2 * strengths[i / width].index * width + i % width];
        features->deviations[i] = found[(2 * strengths[i / width].index + 1) * width + i % width];
    }
    return DOSI_OK;
}
