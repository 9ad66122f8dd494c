/* An octree of cubes, each with a node at its centre. Two equal cubes share four tetrahedra round
 * the line between their centres; none has an obtuse angle, and light crosses them alike in every
 * direction. Cubes that touch differ by one level at most, so few other shapes are needed. */
#include "head/tets.h"

#include <math.h>

enum {
    TOP = 2,            /* the level of the largest cubes */
    TOP_SIDE = 2 << TOP /* Places are counted in halves of the smallest side. */
};

/* In mm from an optode: within the first, cubes are the smallest, and within the second the next.
 * The first takes in the cortex, and the light between optodes 45 mm apart. */
static const double REACHES[TOP] = {29, 48};

static const double PLACE_LIMIT = 5e8;

typedef struct {
    int at[3];
} place;

typedef struct {
    dsi_tets *tets;
    double origin[3], unit;
    int counts[3];
    bool *divided;  /* by place: the cube that is centred there */
    int32_t *nodes; /* by place: one more than the node's index, or 0 */
} lattice;

static place shifted(place from, int axis, int distance)
{
    from.at[axis] += distance;
    return from;
}

/* -1 if it is outside. */
static int64_t index_of(const lattice *grid, place where)
{
    for (int k = 0; k < 3; k++)
        if (where.at[k] < 0 || where.at[k] >= grid->counts[k])
            return -1;
    return ((int64_t)where.at[2] * grid->counts[1] + where.at[1]) * grid->counts[0] + where.at[0];
}

static void locate(const lattice *grid, place where, double point[3])
{
    for (int k = 0; k < 3; k++)
        point[k] = grid->origin[k] + grid->unit * where.at[k];
}

static bool is_divided(const lattice *grid, place centre)
{
    const int64_t index = index_of(grid, centre);
    return index >= 0 && grid->divided[index];
}

/* A cube reaches `half` from its centre. */
static place parent_of(place centre, int half)
{
    for (int k = 0; k < 3; k++)
        centre.at[k] = centre.at[k] / (4 * half) * 4 * half + 2 * half;
    return centre;
}

static bool exists(const lattice *grid, place centre, int half)
{
    return 2 * half == TOP_SIDE || is_divided(grid, parent_of(centre, half));
}

/* Steps through the centres of the cubes of one size, from {half, half, half}. */
static bool advance(const lattice *grid, place *centre, int half)
{
    for (int k = 0; k < 3; k++) {
        centre->at[k] += 2 * half;
        if (centre->at[k] < grid->counts[k])
            return true;
        centre->at[k] = half;
    }
    return false;
}

static bool is_near(const double point[3], double reach, int64_t count, const double *optodes)
{
    for (int64_t i = 0; i < count; i++)
        if (dsi_squared_distance3(point, optodes + 3 * i) < reach * reach)
            return true;
    return false;
}

/* Divides a cube, and the parents of all cubes that touch it. */
static void divide(const lattice *grid, place centre, int half)
{
    grid->divided[index_of(grid, centre)] = true;
    for (int i = 0; 2 * half < TOP_SIDE && i < 27; i++) {
        const place beside = {{centre.at[0] + 2 * half * (i % 3 - 1),
                               centre.at[1] + 2 * half * (i / 3 % 3 - 1),
                               centre.at[2] + 2 * half * (i / 9 - 1)}};
        if (index_of(grid, beside) >= 0)
            grid->divided[index_of(grid, parent_of(beside, half))] = true;
    }
}

static void grade(const lattice *grid, int64_t count, const double *optodes)
{
    for (int level = 1; level <= TOP; level++) {
        const int half = 1 << level;
        place centre = {{half, half, half}};
        do {
            double point[3];
            locate(grid, centre, point);
            if (is_near(point, REACHES[level - 1], count, optodes))
                divide(grid, centre, half);
        } while (advance(grid, &centre, half));
    }
}

/* Adds a tetrahedron if any of its corners is in the head. */
static dosi_status offer(const lattice *grid, place a, place b, place c, place d)
{
    const place corners[4] = {a, b, c, d};
    double points[4][3];
    bool wanted = false;
    for (int i = 0; i < 4; i++) {
        if (index_of(grid, corners[i]) < 0)
            return DOSI_OK;
        locate(grid, corners[i], points[i]);
        wanted = wanted || dsi_anatomy_level(grid->tets->anatomy, DOSI_TISSUE_SCALP, points[i]) > 0;
    }
    if (!wanted)
        return DOSI_OK;
    dsi_tet tet;
    for (int i = 0; i < 4; i++) {
        int32_t *node = &grid->nodes[index_of(grid, corners[i])];
        if (!*node) {
            DSI_TRY(dsi_tets_add_node(grid->tets, points[i], 0));
            *node = (int32_t)grid->tets->node_count;
        }
        tet.corners[i] = *node - 1;
    }
    if (dsi_tet_quality(grid->tets, tet) < 0)
        tet = (dsi_tet){{tet.corners[1], tet.corners[0], tet.corners[2], tet.corners[3]}};
    return dsi_tets_add(grid->tets, tet);
}

/* One side of a cube that is not divided. */
typedef struct {
    place centre, middle, beyond; /* of the cube, of the face, and of an equal cube behind it */
    int half, axes[2];            /* those within the face */
} face;

/* The point at (u, v) within the face, each from -1 to 1. */
static place on_face(const face *side, int u, int v)
{
    return shifted(shifted(side->middle, side->axes[0], u * side->half), side->axes[1],
                   v * side->half);
}

/* Each edge of the face, whole or in halves, is joined to the centre of the cube and to `apex`. */
static dosi_status join_edges(const lattice *grid, const face *side, place apex)
{
    for (int edge = 0; edge < 4; edge++) {
        const int across = edge / 2, sign = edge % 2 ? 1 : -1;
        const place middle = shifted(side->middle, side->axes[across], sign * side->half);
        const place from = shifted(middle, side->axes[1 - across], -side->half);
        const place to = shifted(middle, side->axes[1 - across], side->half);
        const int step = 2 * sign * side->half;
        if (is_divided(grid, side->beyond) ||
            is_divided(grid, shifted(side->centre, side->axes[across], step)) ||
            is_divided(grid, shifted(side->beyond, side->axes[across], step))) {
            DSI_TRY(offer(grid, side->centre, apex, from, middle));
            DSI_TRY(offer(grid, side->centre, apex, middle, to));
        } else {
            DSI_TRY(offer(grid, side->centre, apex, from, to));
        }
    }
    return DOSI_OK;
}

/* The face is a quarter of a larger cube's, whose diagonals run through the middle of that. */
static dosi_status join_to_larger(const lattice *grid, const face *side)
{
    const place parent = parent_of(side->centre, side->half);
    const int u = parent.at[side->axes[0]] > side->centre.at[side->axes[0]] ? 1 : -1;
    const int v = parent.at[side->axes[1]] > side->centre.at[side->axes[1]] ? 1 : -1;
    const place from = on_face(side, u, v), to = on_face(side, -u, -v);
    DSI_TRY(offer(grid, side->centre, from, to, on_face(side, u, -v)));
    return offer(grid, side->centre, from, to, on_face(side, -u, v));
}

static dosi_status fill_cube(const lattice *grid, place centre, int half)
{
    for (int i = 0; i < 6; i++) {
        const int axis = i / 2, step = i % 2 ? half : -half;
        const face side = {centre,
                           shifted(centre, axis, step),
                           shifted(centre, axis, 2 * step),
                           half,
                           {(axis + 1) % 3, (axis + 2) % 3}};
        if (index_of(grid, side.beyond) < 0)
            continue;
        if (!exists(grid, side.beyond, half))
            DSI_TRY(join_to_larger(grid, &side));
        else if (is_divided(grid, side.beyond))
            DSI_TRY(join_edges(grid, &side, side.middle));
        else if (step > 0)
            DSI_TRY(join_edges(grid, &side, side.beyond));
    }
    return DOSI_OK;
}

static dosi_status fill(dsi_pool *scratch, lattice *grid, int64_t count, const double *optodes)
{
    const int64_t rows = (int64_t)grid->counts[2] * grid->counts[1];
    grid->divided = DSI_NEW2(scratch, bool, rows, grid->counts[0]);
    grid->nodes = DSI_NEW2(scratch, int32_t, rows, grid->counts[0]);
    DSI_TRY(dsi_pool_check(scratch));
    grade(grid, count, optodes);
    for (int half = 1; half < TOP_SIDE; half *= 2) {
        place centre = {{half, half, half}};
        do {
            if (exists(grid, centre, half) && !is_divided(grid, centre))
                DSI_TRY(fill_cube(grid, centre, half));
        } while (advance(grid, &centre, half));
    }
    return DOSI_OK;
}

dosi_status dsi_tets_lay_lattice(dsi_tets *tets, double spacing, int64_t count,
                                 const double *optodes)
{
    const dsi_anatomy *anatomy = tets->anatomy;
    const double margin = fmax(fmax(anatomy->steps[0], anatomy->steps[1]), anatomy->steps[2]);
    lattice grid = {.tets = tets, .unit = spacing / 2};
    const double side = TOP_SIDE * grid.unit;
    double places = 1;
    for (int k = 0; k < 3; k++) {
        /* Tetrahedra end at the centres of the outermost cubes. */
        const double cubes =
            ceil((anatomy->box.upper[k] - anatomy->box.lower[k] + 2 * margin) / side) + 1;
        places *= cubes * TOP_SIDE;
        if (!(places <= PLACE_LIMIT))
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "a spacing of %g mm is too fine for this head",
                            spacing);
        grid.counts[k] = (int)cubes * TOP_SIDE + 1;
        grid.origin[k] = (anatomy->box.lower[k] + anatomy->box.upper[k] - cubes * side) / 2;
    }
    tets->node_count = tets->count = 0;
    dsi_pool scratch = {0};
    const dosi_status status = fill(&scratch, &grid, count, optodes);
    dsi_pool_free(&scratch);
    return status;
}
