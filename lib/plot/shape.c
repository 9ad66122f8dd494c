#include "plot/shape.h"

#include "mesh/vector.h"

#include <math.h>
#include <stdlib.h>

/* A summit is a connected set of elements above this share of the peak. */
static const double summit_level = 0.8;

typedef struct {
    int count;
    double x[4], y[4]; /* corners on the page, in no order */
} section;

dosi_status dsi_shape_load(dsi_shape *shape, const dosi_mesh *mesh)
{
    const int dimension = dosi_mesh_dimension(mesh);
    *shape = (dsi_shape){.dimension = dimension,
                         .node_count = dosi_mesh_node_count(mesh),
                         .element_count = dosi_mesh_element_count(mesh),
                         .facet_count = dosi_mesh_facet_count(mesh)};
    shape->nodes = calloc((size_t)shape->node_count, dimension * sizeof(double));
    shape->elements = calloc((size_t)shape->element_count, (dimension + 1) * sizeof(int32_t));
    shape->facets = calloc((size_t)shape->facet_count + 1, dimension * sizeof(int32_t));
    if (!shape->nodes || !shape->elements || !shape->facets)
        return DSI_OUT_OF_MEMORY;
    DSI_TRY(dosi_mesh_get_nodes(mesh, shape->nodes, shape->node_count * dimension));
    DSI_TRY(dosi_mesh_get_elements(mesh, shape->elements, shape->element_count * (dimension + 1)));
    return dosi_mesh_get_facets(mesh, shape->facets, shape->facet_count * dimension);
}

void dsi_shape_free(dsi_shape *shape)
{
    free(shape->nodes);
    free(shape->elements);
    free(shape->facets);
}

double dsi_view_x(const dsi_view *view, double coordinate)
{
    return view->box.x + (coordinate - view->left) * (view->leftward ? -view->zoom : view->zoom);
}

double dsi_view_y(const dsi_view *view, double coordinate)
{
    return view->box.y + (view->top - coordinate) * (view->downward ? -view->zoom : view->zoom);
}

static void add_corner(section *cut, const dsi_view *view, const double *from, const double *to,
                       double share)
{
    const int a = view->across, u = view->up;
    cut->x[cut->count] = dsi_view_x(view, from[a] + share * (to[a] - from[a]));
    cut->y[cut->count++] = dsi_view_y(view, from[u] + share * (to[u] - from[u]));
}

/* Each edge is cut from its low end, so neighbours get the very same corner and leave no seam. */
static section cut_simplex(const dsi_shape *shape, const int32_t *corners, int count,
                           const dsi_view *view)
{
    section cut = {0};
    const int n = view->normal;
    for (int i = 0; i < count; i++) {
        const double *low = shape->nodes + (int64_t)shape->dimension * corners[i];
        if (shape->dimension == 2) {
            add_corner(&cut, view, low, low, 0);
            continue;
        }
        for (int j = 0; j < count && low[n] <= view->level; j++) {
            const double *high = shape->nodes + (int64_t)3 * corners[j];
            if (high[n] > view->level)
                add_corner(&cut, view, low, high, (view->level - low[n]) / (high[n] - low[n]));
        }
    }
    return cut;
}

/* The first pixel whose centre is at or beyond `offset` points, within 0 to `limit`. */
static int pixel_from(double offset, int limit)
{
    return (int)fmin(fmax(ceil(offset * DSI_PIXELS_PER_POINT - 0.5), 0), limit);
}

/* A section is convex, so along a row it spans the crossings of all its chords. */
static dsi_range span_at(const section *cut, double y)
{
    dsi_range span = DSI_EMPTY_RANGE;
    for (int i = 0; i < cut->count; i++)
        for (int j = 0; j < cut->count && cut->y[i] <= y; j++)
            if (cut->y[j] > y) {
                const double share = (y - cut->y[i]) / (cut->y[j] - cut->y[i]);
                const double x = cut->x[i] + share * (cut->x[j] - cut->x[i]);
                dsi_range_include(&span, &x, 1, 1);
            }
    return span;
}

static void fill(const section *cut, dsi_box box, int32_t element, int32_t *elements)
{
    const int width = dsi_pixels_in(box.width), height = dsi_pixels_in(box.height);
    dsi_range rows = DSI_EMPTY_RANGE;
    dsi_range_include(&rows, cut->y, cut->count, 1);
    const int end = pixel_from(rows.upper - box.y, height);
    for (int row = pixel_from(rows.lower - box.y, height); row < end; row++) {
        const dsi_range span = span_at(cut, box.y + (row + 0.5) / DSI_PIXELS_PER_POINT);
        const int stop = pixel_from(span.upper - box.x, width);
        for (int column = pixel_from(span.lower - box.x, width); column < stop; column++)
            elements[row * width + column] = element;
    }
}

static bool is_met(const dsi_shape *shape, const int32_t *corners, const dsi_view *view)
{
    if (shape->dimension == 2)
        return true;
    int above = 0;
    for (int i = 0; i < 4; i++)
        above += shape->nodes[(int64_t)3 * corners[i] + view->normal] > view->level;
    return above > 0 && above < 4;
}

void dsi_shape_locate(const dsi_shape *shape, const dsi_view *view, int32_t *elements)
{
    for (int p = dsi_pixels_in(view->box.width) * dsi_pixels_in(view->box.height); p-- > 0;)
        elements[p] = -1;
    const int count = shape->dimension + 1;
    for (int32_t e = 0; e < shape->element_count; e++) {
        const int32_t *corners = shape->elements + (int64_t)e * count;
        if (is_met(shape, corners, view)) {
            const section cut = cut_simplex(shape, corners, count, view);
            fill(&cut, view->box, e, elements);
        }
    }
}

dsi_range dsi_shape_extent(const dsi_shape *shape, int axis)
{
    dsi_range range = DSI_EMPTY_RANGE;
    const int64_t stride = shape->dimension;
    for (int64_t k = 0; k < shape->facet_count * stride; k++)
        dsi_range_include(&range, shape->nodes + stride * shape->facets[k] + axis, 1, 1);
    return range;
}

double dsi_shape_side(const dsi_shape *shape)
{
    const int dimension = shape->dimension;
    const int64_t stride = 1 + shape->element_count / 1000;
    double logs = 0, count = 0;
    for (int64_t e = 0; e < shape->element_count; e += stride) {
        const int32_t *corners = shape->elements + e * (dimension + 1);
        double length = 0;
        for (int axis = 0; axis < dimension; axis++)
            length = hypot(length, shape->nodes[(int64_t)dimension * corners[0] + axis] -
                                       shape->nodes[(int64_t)dimension * corners[1] + axis]);
        logs += log(length);
        count++;
    }
    return exp(logs / count);
}

void dsi_shape_centre(const dsi_shape *shape, int64_t element, double centre[3])
{
    const int dimension = shape->dimension;
    centre[0] = centre[1] = centre[2] = 0;
    for (int i = 0; i <= dimension; i++) {
        const int64_t node = shape->elements[element * (dimension + 1) + i];
        for (int axis = 0; axis < 3 && axis < dimension; axis++)
            centre[axis] += shape->nodes[dimension * node + axis] / (dimension + 1);
    }
}

dosi_status dsi_shape_trace(const dsi_shape *shape, const dsi_view *view, double width,
                            dsi_colour colour, dsi_canvas *canvas)
{
    dsi_segment *segments = calloc((size_t)shape->facet_count + 1, sizeof *segments);
    if (!segments)
        return DSI_OUT_OF_MEMORY;
    int64_t count = 0;
    for (int64_t f = 0; f < shape->facet_count; f++) {
        const section cut =
            cut_simplex(shape, shape->facets + f * shape->dimension, shape->dimension, view);
        if (cut.count == 2)
            segments[count++] = (dsi_segment){cut.x[0], cut.y[0], cut.x[1], cut.y[1]};
    }
    canvas->lines(canvas, segments, count, width, colour);
    free(segments);
    return DOSI_OK;
}

static int32_t root_of(int32_t *parents, int32_t node)
{
    while (parents[node] != node)
        node = parents[node] = parents[parents[node]];
    return node;
}

static bool is_high(double value, double peak)
{
    return peak == 0 ? !isnan(value) : value / peak >= summit_level;
}

/* Joins the nodes of the elements that are near the peak, and gives the root of the highest. */
static int32_t find_summit(const dsi_shape *shape, const double *values, int32_t *parents,
                           double *peak)
{
    const int corners = shape->dimension + 1;
    for (int32_t i = 0; i < shape->node_count; i++)
        parents[i] = i;
    int64_t highest = 0;
    for (int64_t e = 0; e < shape->element_count; e++)
        if (isnan(values[highest]) || fabs(values[e]) > fabs(values[highest]))
            highest = e;
    *peak = values[highest];
    for (int64_t e = 0; e < shape->element_count; e++)
        for (int i = 1; i < corners && is_high(values[e], *peak); i++) {
            const int32_t root = root_of(parents, shape->elements[corners * e]);
            parents[root_of(parents, shape->elements[corners * e + i])] = root;
        }
    return root_of(parents, shape->elements[corners * highest]);
}

/* The peak element alone would not do: on a flat top it lies at the edge. */
dosi_status dsi_shape_find_peak(const dsi_shape *shape, const double *values, double point[3],
                                int64_t *element)
{
    int32_t *parents = calloc((size_t)shape->node_count, sizeof *parents);
    if (!parents)
        return DSI_OUT_OF_MEMORY;
    double peak, sum[3] = {0}, count = 0, nearest = INFINITY;
    const int32_t summit = find_summit(shape, values, parents, &peak);
    for (int32_t i = 0; i < shape->node_count; i++) {
        if (root_of(parents, i) != summit)
            continue;
        count++;
        for (int axis = 0; axis < shape->dimension; axis++)
            sum[axis] += shape->nodes[(int64_t)shape->dimension * i + axis];
    }
    for (int axis = 0; axis < 3; axis++)
        point[axis] = sum[axis] / count;
    *element = 0;
    for (int64_t e = 0; e < shape->element_count; e++) {
        if (!is_high(values[e], peak) ||
            root_of(parents, shape->elements[(shape->dimension + 1) * e]) != summit)
            continue;
        double centre[3];
        dsi_shape_centre(shape, e, centre);
        const double distance = dsi_squared_distance3(centre, point);
        *element = distance < nearest ? e : *element;
        nearest = fmin(nearest, distance);
    }
    free(parents);
    return DOSI_OK;
}
