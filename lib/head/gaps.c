/* Segmentations often leave the space between skull and brain empty, or give it to the scalp as
 * whatever is left over. Light crosses it as CSF, and no change of the scalp belongs there. */
#include "head/anatomy.h"

#include <math.h>

enum {
    OUTSIDE = UINT8_MAX
};

/* In mm: a wide gap, crossed at a slant. */
static const double LONGEST_GAP = 20;

/* A run of nothing or scalp is a gap if it has the brain or CSF at one end, and no air at the
 * other. This also holds where the gap is open to the outside, as at a cut through the neck. */
static void mark_line(const uint8_t *tissues, uint8_t *marks, int64_t count, int64_t stride,
                      int64_t longest)
{
    int64_t previous = -1;
    for (int64_t i = 0; i < count; i++) {
        const int tissue = tissues[i * stride];
        if (tissue < DOSI_TISSUE_SKULL)
            continue;
        if (previous >= 0 && i - previous - 1 <= longest &&
            (tissue > DOSI_TISSUE_SKULL || tissues[previous * stride] > DOSI_TISSUE_SKULL))
            for (int64_t j = previous + 1; j < i; j++)
                marks[j * stride] = 1;
        previous = i;
    }
}

static void mark_lines(const dsi_anatomy *anatomy, uint8_t *marks)
{
    for (int axis = 0; axis < 3; axis++) {
        const int64_t count = anatomy->counts[axis], stride = anatomy->strides[axis];
        const int64_t longest = (int64_t)(LONGEST_GAP / anatomy->steps[axis]);
        for (int64_t sheet = 0; sheet < anatomy->count; sheet += count * stride)
            for (int64_t start = sheet; start < sheet + stride; start++)
                mark_line(anatomy->tissues + start, marks + start, count, stride, longest);
    }
}

/* Marks the empty voxels that the first one is connected to. Steps that wrap round an edge of the
 * volume stay within its margin. */
static void mark_outside(const dsi_anatomy *anatomy, uint8_t *marks, int32_t *queue)
{
    int64_t count = 1;
    queue[0] = 0;
    marks[0] = OUTSIDE;
    for (int64_t done = 0; done < count; done++)
        for (int side = 0; side < 6; side++) {
            const int64_t next = queue[done] + (side % 2 ? 1 : -1) * anatomy->strides[side / 2];
            if (next >= 0 && next < anatomy->count && !anatomy->tissues[next] && !marks[next]) {
                marks[next] = OUTSIDE;
                queue[count++] = (int32_t)next;
            }
        }
}

dosi_status dsi_anatomy_fill_gaps(dsi_pool *pool, dsi_anatomy *anatomy)
{
    uint8_t *marks = DSI_NEW(pool, uint8_t, anatomy->count);
    int32_t *queue = DSI_NEW(pool, int32_t, anatomy->count);
    DSI_TRY(dsi_pool_check(pool));
    mark_lines(anatomy, marks);
    mark_outside(anatomy, marks, queue);
    int64_t filled = 0;
    for (int64_t i = 0; i < anatomy->count; i++)
        if (marks[i] != OUTSIDE && (marks[i] || !anatomy->tissues[i])) {
            anatomy->tissues[i] = DOSI_TISSUE_CSF;
            filled++;
        }
    anatomy->gap_volume = (double)filled * fabs(dsi_affine_determinant(&anatomy->to_space));
    dsi_pool_release(pool, queue);
    dsi_pool_release(pool, marks);
    return DOSI_OK;
}
