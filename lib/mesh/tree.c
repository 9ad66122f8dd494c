#include "mesh/tree.h"

#include "mesh/vector.h"

#include <math.h>

enum {
    LEAF_SIZE = 8,
    MAX_DEPTH = 32
};

typedef struct {
    float centre[3]; /* only orders the simplices, so single precision does no harm */
    int32_t simplex;
} item;

typedef struct {
    int64_t index, begin, end;
} branch;

dsi_box dsi_box_empty(void)
{
    return (dsi_box){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
}

void dsi_box_include(dsi_box *box, const double point[3])
{
    for (int k = 0; k < 3; k++) {
        box->lower[k] = point[k] < box->lower[k] ? point[k] : box->lower[k];
        box->upper[k] = point[k] > box->upper[k] ? point[k] : box->upper[k];
    }
}

static branch half(branch whole, int side)
{
    const int64_t middle = (whole.begin + whole.end) / 2;
    return side ? (branch){2 * whole.index + 2, middle, whole.end}
                : (branch){2 * whole.index + 1, whole.begin, middle};
}

/* Judged from a sample, which is enough to keep the boxes compact. */
static int longest_axis(const item *items, int64_t count)
{
    dsi_box box = dsi_box_empty();
    for (int64_t i = 0; i < count; i += 1 + count / 64)
        dsi_box_include(&box,
                        (double[]){items[i].centre[0], items[i].centre[1], items[i].centre[2]});
    double sides[3];
    dsi_subtract3(box.upper, box.lower, sides);
    const int axis = sides[1] > sides[0];
    return sides[2] > sides[axis] ? 2 : axis;
}

/* Hoare's selection: leaves no item of the first half beyond any of the second. */
static void split_at_median(item *items, int64_t count, int axis)
{
    const int64_t middle = count / 2;
    for (int64_t low = 0, high = count - 1; low < high;) {
        const float pivot = items[middle].centre[axis];
        int64_t i = low, j = high;
        while (i <= j) {
            while (items[i].centre[axis] < pivot)
                i++;
            while (items[j].centre[axis] > pivot)
                j--;
            if (i <= j) {
                const item swapped = items[i];
                items[i++] = items[j];
                items[j--] = swapped;
            }
        }
        low = j < middle ? i : low;
        high = middle < i ? j : high;
    }
}

static void grow(dsi_tree *tree, const dsi_simplices *simplices, item *items, branch at)
{
    dsi_box box = dsi_box_empty();
    const int64_t count = at.end - at.begin;
    if (count > LEAF_SIZE) {
        split_at_median(items + at.begin, count, longest_axis(items + at.begin, count));
        for (int side = 0; side < 2; side++) {
            const branch part = half(at, side);
            grow(tree, simplices, items, part);
            dsi_box_include(&box, tree->boxes[part.index].lower);
            dsi_box_include(&box, tree->boxes[part.index].upper);
        }
    } else {
        for (int64_t i = at.begin; i < at.end; i++) {
            const int64_t simplex = tree->order[i] = items[i].simplex;
            for (int c = 0; c < simplices->corner_count; c++) {
                double point[3];
                dsi_point3(simplices->dimension, simplices->nodes,
                           simplices->corners[simplex * simplices->corner_count + c], point);
                dsi_box_include(&box, point);
            }
        }
    }
    tree->boxes[at.index] = box;
}

static item item_of(const dsi_simplices *simplices, int64_t simplex)
{
    item made = {.simplex = (int32_t)simplex};
    for (int c = 0; c < simplices->corner_count; c++) {
        const int64_t node = simplices->corners[simplex * simplices->corner_count + c];
        for (int k = 0; k < simplices->dimension; k++)
            made.centre[k] += (float)simplices->nodes[node * simplices->dimension + k];
    }
    return made;
}

dosi_status dsi_tree_build(dsi_pool *pool, const dsi_simplices *simplices, dsi_tree *tree)
{
    int64_t leaves = 1;
    while (leaves * LEAF_SIZE < simplices->count)
        leaves *= 2;
    tree->count = simplices->count;
    tree->order = DSI_NEW(pool, int32_t, tree->count);
    tree->boxes = DSI_NEW(pool, dsi_box, 2 * leaves);
    item *items = DSI_NEW(pool, item, tree->count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < tree->count; i++)
        items[i] = item_of(simplices, i);
    grow(tree, simplices, items, (branch){0, 0, tree->count});
    dsi_pool_release(pool, items);
    return DOSI_OK;
}

static double squared_distance(const dsi_box *box, const double point[3])
{
    double sum = 0;
    for (int k = 0; k < 3; k++) {
        const double below = box->lower[k] - point[k], above = point[k] - box->upper[k];
        const double gap = below > above ? below : above;
        sum += gap > 0 ? gap * gap : 0;
    }
    return sum;
}

void dsi_tree_search(const dsi_tree *tree, const double point[3], double reach, dsi_visit_fn visit,
                     void *context)
{
    branch pending[MAX_DEPTH] = {{0, 0, tree->count}};
    for (int depth = 1; depth > 0;) {
        const branch at = pending[--depth];
        if (squared_distance(&tree->boxes[at.index], point) > reach)
            continue;
        if (at.end - at.begin <= LEAF_SIZE) {
            for (int64_t i = at.begin; i < at.end && reach >= 0; i++)
                reach = visit(context, tree->order[i]);
            continue;
        }
        const dsi_box *halves = &tree->boxes[2 * at.index + 1];
        const int near = squared_distance(&halves[1], point) < squared_distance(&halves[0], point);
        pending[depth++] = half(at, !near);
        pending[depth++] = half(at, near);
    }
}
