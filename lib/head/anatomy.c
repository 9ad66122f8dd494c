#include "head/anatomy.h"

#include <math.h>
#include <string.h>

enum {
    MARGIN = 8, /* voxels; no less than the blur reaches */
    RUN = 256   /* voxels that are blurred together */
};

/* Finer voxels than the head's length over this are thinned out: the mesh would not see them. */
static const double VOXELS_ACROSS = 220;

/* The deviation of the blur, as a share of the cube root of the head's volume: 2.5 mm in an adult.
 * It removes the steps of the voxels. Under the skin there is less, to keep the wider sulci. */
static const double SKIN_BLUR = 0.016, INNER_BLUR = 0.007;

/* In mm, from a mouse to a head with its shoulders. */
static const double SMALLEST = 10, LARGEST = 600;

/* The first and last index of the tissue along each axis. */
static dosi_status find_extent(const dosi_labels *labels, const dsi_tissue_table *table,
                               int64_t first[3], int64_t last[3])
{
    for (int k = 0; k < 3; k++) {
        first[k] = labels->counts[k];
        last[k] = -1;
    }
    const int32_t *label = labels->values;
    int64_t at[3];
    for (at[2] = 0; at[2] < labels->counts[2]; at[2]++)
        for (at[1] = 0; at[1] < labels->counts[1]; at[1]++)
            for (at[0] = 0; at[0] < labels->counts[0]; at[0]++, label++) {
                const int32_t tissue = dsi_tissue_of(table, *label);
                if (*label == 0 || tissue == DOSI_TISSUE_AIR)
                    continue;
                if (tissue == DOSI_TISSUE_UNKNOWN)
                    return DSI_FAIL(DOSI_ERROR_DATA,
                                    "the volume has the label %d, but no tissue is named for it",
                                    (int)*label);
                for (int k = 0; k < 3; k++) {
                    first[k] = at[k] < first[k] ? at[k] : first[k];
                    last[k] = at[k] > last[k] ? at[k] : last[k];
                }
            }
    return last[0] < 0 ? DSI_FAIL(DOSI_ERROR_GEOMETRY, "the volume has no voxel of tissue")
                       : DOSI_OK;
}

/* Our voxels are every `skips`th of the volume's, from `first` to `last`. */
static dosi_status lay_grid(const dosi_labels *labels, const int64_t first[3],
                            const int64_t last[3], int64_t skips[3], dsi_anatomy *anatomy)
{
    const dsi_affine *map = &labels->to_space;
    double longest = 0, shortest = INFINITY;
    for (int k = 0; k < 3; k++) {
        const double length = (double)(last[k] - first[k] + 1) * dsi_affine_step(map, k);
        longest = fmax(longest, length);
        shortest = fmin(shortest, length);
    }
    if (shortest < SMALLEST || longest > LARGEST)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                        "the head would be %.3g by %.3g mm: is the volume's unit of length right?",
                        longest, shortest);
    double start[3], origin[3];
    anatomy->count = 1;
    for (int k = 0; k < 3; k++) {
        skips[k] = (int64_t)fmax(1, round(longest / VOXELS_ACROSS / dsi_affine_step(map, k)));
        start[k] = (double)(first[k] - MARGIN * skips[k]);
        anatomy->steps[k] = (double)skips[k] * dsi_affine_step(map, k);
        anatomy->counts[k] = (last[k] - first[k]) / skips[k] + 1 + 2 * MARGIN;
        anatomy->strides[k] = anatomy->count;
        anatomy->count *= anatomy->counts[k];
    }
    dsi_affine_apply(map, start, origin);
    for (int k = 0; k < 3; k++) {
        for (int c = 0; c < 3; c++)
            anatomy->to_space.rows[k][c] = map->rows[k][c] * (double)skips[c];
        anatomy->to_space.rows[k][3] = origin[k];
    }
    dsi_affine_invert(&anatomy->to_space, &anatomy->to_index);
    return DOSI_OK;
}

static void voxel_centre(const dsi_anatomy *anatomy, int64_t voxel, double point[3])
{
    double index[3];
    for (int k = 0; k < 3; k++) {
        const int64_t along = voxel / anatomy->strides[k] % anatomy->counts[k];
        index[k] = (double)along;
    }
    dsi_affine_apply(&anatomy->to_space, index, point);
}

static void copy_tissues(const dosi_labels *labels, const dsi_tissue_table *table,
                         const int64_t first[3], const int64_t skips[3], dsi_anatomy *anatomy)
{
    const int64_t *n = anatomy->counts;
    for (int64_t z = 0; z < n[2] - 2 * MARGIN; z++)
        for (int64_t y = 0; y < n[1] - 2 * MARGIN; y++) {
            const int64_t row =
                (first[2] + z * skips[2]) * labels->counts[1] + first[1] + y * skips[1];
            const int32_t *from = labels->values + row * labels->counts[0] + first[0];
            uint8_t *to = anatomy->tissues + ((z + MARGIN) * n[1] + y + MARGIN) * n[0] + MARGIN;
            for (int64_t x = 0; x < n[0] - 2 * MARGIN; x++) {
                const int32_t label = from[x * skips[0]], tissue = dsi_tissue_of(table, label);
                to[x] = (uint8_t)(label == 0 || tissue == DOSI_TISSUE_AIR ? 0 : tissue);
            }
        }
}

static void measure(dsi_anatomy *anatomy)
{
    int64_t filled = 0;
    anatomy->box = dsi_box_empty();
    for (int64_t i = 0; i < anatomy->count; i++) {
        if (!anatomy->tissues[i])
            continue;
        filled++;
        if (!anatomy->tissues[i - 1] || !anatomy->tissues[i + 1]) {
            double point[3];
            voxel_centre(anatomy, i, point);
            dsi_box_include(&anatomy->box, point);
        }
    }
    anatomy->volume = (double)filled * fabs(dsi_affine_determinant(&anatomy->to_space));
}

/* A Gaussian whose weights add up to 256. Gives how far it reaches. */
static int blur_weights(double deviation, uint16_t weights[MARGIN + 1])
{
    double exact[MARGIN + 1], sum = 1;
    for (int t = 1; t <= MARGIN; t++) {
        exact[t] = exp(-0.5 * t * t / (deviation * deviation));
        sum += 2 * exact[t];
    }
    int reach = 0;
    weights[0] = 256;
    for (int t = 1; t <= MARGIN; t++) {
        weights[t] = (uint16_t)(256 * exact[t] / sum + 0.5);
        weights[0] -= 2 * weights[t];
        reach = weights[t] ? t : reach;
    }
    return reach;
}

/* Takes the volume as one long row, since the margin keeps its lines apart. Both arrays have zeros
 * for as far as that reaches beyond their ends. */
static void blur_axis(const uint8_t *from, uint8_t *to, int64_t count, int64_t stride,
                      double deviation)
{
    uint16_t weights[MARGIN + 1], sums[RUN];
    const int reach = blur_weights(deviation, weights);
    for (int64_t first = 0; first < count; first += RUN) {
        for (int i = 0; i < RUN; i++)
            sums[i] = 128;
        for (int t = -reach; t <= reach; t++) {
            const uint8_t *run = from + first + t * stride;
            const uint16_t weight = weights[t < 0 ? -t : t];
            for (int i = 0; i < RUN; i++)
                sums[i] += (uint16_t)(weight * run[i]);
        }
        for (int i = 0; i < RUN; i++)
            to[first + i] = (uint8_t)(sums[i] >> 8);
    }
}

static dosi_status smooth_surfaces(dsi_pool *pool, dsi_anatomy *anatomy)
{
    const int64_t count = anatomy->count, guard = MARGIN * anatomy->strides[2] + RUN;
    uint8_t *arrays[DOSI_TISSUE_GREY + 1];
    for (int i = 0; i <= DOSI_TISSUE_GREY; i++)
        arrays[i] = DSI_NEW(pool, uint8_t, count + 2 * guard);
    DSI_TRY(dsi_pool_check(pool));
    for (int surface = DOSI_TISSUE_SCALP; surface <= DOSI_TISSUE_GREY; surface++) {
        uint8_t *both[2] = {arrays[0] + guard, arrays[surface] + guard};
        const uint8_t *tissues = anatomy->tissues;
        for (int64_t i = 0; i < count; i++)
            both[0][i] = tissues[i] >= surface ? UINT8_MAX : 0;
        const double blur =
            (surface == DOSI_TISSUE_SCALP ? SKIN_BLUR : INNER_BLUR) * cbrt(anatomy->volume);
        for (int k = 0; k < 3; k++)
            blur_axis(both[k % 2], both[1 - k % 2], count, anatomy->strides[k],
                      fmax(blur / anatomy->steps[k], 0.9));
        anatomy->within[surface] = both[1];
    }
    dsi_pool_release(pool, arrays[0]);
    return DOSI_OK;
}

dosi_status dsi_anatomy_build(dsi_pool *pool, const dosi_labels *labels,
                              const dsi_tissue_table *table, dsi_anatomy *anatomy)
{
    *anatomy = (dsi_anatomy){0};
    int64_t first[3], last[3], skips[3];
    DSI_TRY(find_extent(labels, table, first, last));
    DSI_TRY(lay_grid(labels, first, last, skips, anatomy));
    anatomy->tissues = DSI_NEW(pool, uint8_t, anatomy->count);
    DSI_TRY(dsi_pool_check(pool));
    copy_tissues(labels, table, first, skips, anatomy);
    DSI_TRY(dsi_anatomy_fill_gaps(pool, anatomy));
    measure(anatomy);
    if (anatomy->volume == 0)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY, "the volume has only scattered voxels of tissue");
    return smooth_surfaces(pool, anatomy);
}

double dsi_anatomy_level(const dsi_anatomy *anatomy, int surface, const double point[3])
{
    double index[3], values[4];
    dsi_affine_apply(&anatomy->to_index, point, index);
    const uint8_t *corner = anatomy->within[surface];
    for (int k = 0; k < 3; k++) {
        if (!(index[k] >= 0 && index[k] < (double)(anatomy->counts[k] - 1)))
            return -0.5;
        const int64_t whole = (int64_t)index[k];
        corner += whole * anatomy->strides[k];
        index[k] -= (double)whole;
    }
    for (int c = 0; c < 4; c++) {
        const uint8_t *pair =
            corner + (c & 1) * anatomy->strides[1] + (c >> 1) * anatomy->strides[2];
        values[c] = pair[0] + index[0] * (pair[1] - pair[0]);
    }
    const double below = values[0] + index[1] * (values[1] - values[0]);
    const double above = values[2] + index[1] * (values[3] - values[2]);
    return (below + index[2] * (above - below)) / UINT8_MAX - 0.5;
}

double dsi_anatomy_crossing(const dsi_anatomy *anatomy, int surface, const double from[3],
                            const double to[3])
{
    const double first = dsi_anatomy_level(anatomy, surface, from);
    double shares[2] = {0, 1}, levels[2] = {first, dsi_anatomy_level(anatomy, surface, to)};
    if (first * levels[1] >= 0)
        return first == 0 ? 0 : -1;
    for (int step = 0; step < 4; step++) {
        double point[3];
        const double share = (shares[0] + shares[1]) / 2;
        dsi_between3(from, to, share, point);
        const double level = dsi_anatomy_level(anatomy, surface, point);
        const int end = level * first <= 0;
        shares[end] = share;
        levels[end] = level;
    }
    return shares[0] + (shares[1] - shares[0]) * levels[0] / (levels[0] - levels[1]);
}

bool dsi_anatomy_normal(const dsi_anatomy *anatomy, int surface, const double point[3],
                        double normal[3])
{
    const double step = (anatomy->steps[0] + anatomy->steps[1] + anatomy->steps[2]) / 6;
    for (int k = 0; k < 3; k++) {
        double beside[3] = {point[0], point[1], point[2]};
        beside[k] += step;
        normal[k] = dsi_anatomy_level(anatomy, surface, beside);
        beside[k] -= 2 * step;
        normal[k] -= dsi_anatomy_level(anatomy, surface, beside);
    }
    const double length = sqrt(dsi_dot3(normal, normal));
    for (int k = 0; length > 0 && k < 3; k++)
        normal[k] /= length;
    return length > 0;
}

dosi_status dsi_anatomy_find_skin(dsi_pool *pool, const dsi_anatomy *anatomy, int64_t count,
                                  double *points)
{
    const double *starts = DSI_COPY(pool, double, points, 3 * count);
    double *least = DSI_NEW(pool, double, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < count; i++)
        least[i] = INFINITY;
    /* One voxel in seven is plenty. */
    for (int64_t voxel = 0; voxel < anatomy->count; voxel += 7) {
        const int within = anatomy->within[DOSI_TISSUE_SCALP][voxel];
        if (within < 64 || within >= 192)
            continue;
        double point[3];
        voxel_centre(anatomy, voxel, point);
        for (int64_t i = 0; i < count; i++) {
            const double squared = dsi_squared_distance3(point, starts + 3 * i);
            if (squared < least[i]) {
                least[i] = squared;
                memcpy(points + 3 * i, point, sizeof point);
            }
        }
    }
    return DOSI_OK;
}
