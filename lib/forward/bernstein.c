#include "forward/bernstein.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static double factorial(int n)
{
    return n > 1 ? n * factorial(n - 1) : 1;
}

/* Of a shape's product of powers. */
static double coefficient(const dsi_shapes *shapes, int shape)
{
    double value = factorial(shapes->order);
    for (int c = 0; c < shapes->corners; c++)
        value /= factorial(shapes->powers[shape][c]);
    return value;
}

static void list_shapes(int corners, int order, dsi_shapes *shapes)
{
    shapes->corners = corners;
    shapes->order = order;
    for (int code = 0; code < (corners == 4 ? 4096 : corners == 3 ? 512 : 64); code++) {
        const int powers[4] = {code & 7, code >> 3 & 7, code >> 6 & 7, code >> 9};
        if (powers[0] + powers[1] + powers[2] + powers[3] == order)
            memcpy(shapes->powers[shapes->count++], powers, sizeof powers);
    }
    for (int a = 0; a < shapes->count; a++)
        for (int b = 0; b < shapes->count; b++) {
            double value = coefficient(shapes, a) * coefficient(shapes, b) *
                           factorial(corners - 1) / factorial(2 * order + corners - 1);
            for (int c = 0; c < corners; c++)
                value *= factorial(shapes->powers[a][c] + shapes->powers[b][c]);
            shapes->mass[a][b] = value;
        }
}

double dsi_bernstein_estimate(const dsi_model *model, int order)
{
    const dosi_mesh *mesh = model->mesh;
    const double inner = (order - 1) * (order - 2) / 2.0, elements = (double)mesh->element_count,
                 triangles =
                     mesh->dimension == 2 ? elements : 2 * elements + (double)mesh->facet_count / 2;
    return (double)(model->graph.vertex_count + (order - 1) * model->graph.edge_count) +
           inner * triangles + (mesh->dimension == 3 ? inner * (order - 3) / 3 * elements : 0);
}

typedef struct {
    int32_t vertices[DSI_HIGHEST_ORDER]; /* rising */
    int32_t *unknown;                    /* where its number goes */
} choice;

static int compare_integers(const void *left, const void *right)
{
    const int32_t a = *(const int32_t *)left, b = *(const int32_t *)right;
    return (a > b) - (a < b);
}

static int compare_choices(const void *left, const void *right)
{
    const int32_t *a = ((const choice *)left)->vertices, *b = ((const choice *)right)->vertices;
    for (int k = 0; k < DSI_HIGHEST_ORDER; k++)
        if (a[k] != b[k])
            return a[k] < b[k] ? -1 : 1;
    return 0;
}

static void list_choices(const dsi_bernstein *space, int kind, int64_t count, choice *choices)
{
    const dosi_mesh *mesh = space->fields->mesh;
    const dsi_shapes *shapes = &space->shapes[kind];
    for (int64_t i = 0; i < count; i++) {
        const int32_t *nodes =
            (kind ? mesh->facets : mesh->elements) + i / shapes->count * shapes->corners;
        for (int c = 0, used = 0; c < shapes->corners; c++)
            for (int k = 0; k < shapes->powers[i % shapes->count][c]; k++)
                choices[i].vertices[used++] = space->fields->model->graph.vertices[nodes[c]];
        qsort(choices[i].vertices, (size_t)shapes->order, sizeof(int32_t), compare_integers);
        choices[i].unknown = space->unknowns[kind] + i;
    }
}

/* Sorting keeps the unknowns in about the vertices' order, and so near their neighbours. */
static dosi_status number_unknowns(dsi_pool *pool, dsi_bernstein *space)
{
    const dosi_mesh *mesh = space->fields->mesh;
    const int d = mesh->dimension, order = space->shapes->order;
    const int64_t counts[2] = {mesh->element_count * space->shapes[0].count,
                               mesh->facet_count * space->shapes[1].count},
                  total = counts[0] + counts[1];
    if ((double)counts[0] * space->shapes->count > INT32_MAX)
        return DSI_FAIL(DOSI_ERROR_MEMORY, "the mesh is too large for elements of order %d", order);
    choice *choices = DSI_NEW(pool, choice, total);
    for (int kind = 0; kind < 2; kind++)
        space->unknowns[kind] = DSI_NEW(pool, int32_t, counts[kind]);
    space->points = DSI_NEW2(pool, double, counts[0], d);
    DSI_TRY(dsi_pool_check(pool));
    for (int kind = 0; kind < 2; kind++)
        list_choices(space, kind, counts[kind], choices + kind * counts[0]);
    qsort(choices, (size_t)total, sizeof *choices, compare_choices);
    for (int64_t i = 0; i < total; i++) {
        const bool fresh = i == 0 || compare_choices(&choices[i - 1], &choices[i]) != 0;
        space->graph.vertex_count += fresh;
        const int64_t unknown = space->graph.vertex_count - 1;
        *choices[i].unknown = (int32_t)unknown;
        for (int k = 0; fresh && k < order * d; k++) {
            const int64_t node = space->fields->model->graph.nodes[choices[i].vertices[k / d]];
            space->points[unknown * d + k % d] += mesh->nodes[node * d + k % d] / order;
        }
    }
    dsi_pool_release(pool, choices);
    return DOSI_OK;
}

/* Lists all that share an element with each unknown, first with repeats. */
static dosi_status link_unknowns(dsi_pool *pool, dsi_bernstein *space)
{
    dsi_graph *graph = &space->graph;
    const int n = space->shapes->count;
    const int64_t slots = space->fields->mesh->element_count * n;
    const int32_t *unknowns = space->unknowns[0];
    int64_t *starts = graph->neighbour_start = DSI_NEW(pool, int64_t, graph->vertex_count + 2);
    int32_t *all = graph->neighbours = DSI_NEW2(pool, int32_t, slots, n);
    graph->nodes = DSI_NEW(pool, int32_t, graph->vertex_count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < slots; i++)
        starts[unknowns[i] + 2] += n;
    for (int64_t v = 0; v < graph->vertex_count; v++)
        starts[v + 2] += starts[v + 1];
    for (int64_t i = 0; i < slots * n; i++)
        all[starts[unknowns[i / n] + 1]++] = unknowns[i / n / n * n + i % n];
    int64_t kept = 0, from = 0;
    for (int32_t v = 0; v < graph->vertex_count; v++) {
        qsort(all + from, (size_t)(starts[v + 1] - from), sizeof *all, compare_integers);
        for (; from < starts[v + 1]; from++)
            if (all[from] != v && (kept == starts[v] || all[from] != all[kept - 1]))
                all[kept++] = all[from];
        starts[v + 1] = kept;
        graph->nodes[v] = v;
    }
    graph->ends = dsi_pool_alloc(pool, kept / 2, 1, sizeof *graph->ends);
    DSI_TRY(dsi_pool_check(pool));
    for (int32_t v = 0; v < graph->vertex_count; v++)
        for (int64_t i = starts[v]; i < starts[v + 1]; i++)
            if (all[i] > v)
                memcpy(graph->ends[graph->edge_count++], (int32_t[]){v, all[i]},
                       sizeof *graph->ends);
    return DOSI_OK;
}

dosi_status dsi_bernstein_create(dsi_pool *pool, const dsi_fields *fields, int order,
                                 dsi_bernstein *space)
{
    const int d = fields->mesh->dimension;
    memset(space, 0, sizeof *space);
    space->fields = fields;
    list_shapes(d + 1, order, &space->shapes[0]);
    list_shapes(d, order, &space->shapes[1]);
    list_shapes(d + 1, order - 1, &space->lower);
    DSI_TRY(number_unknowns(pool, space));
    return link_unknowns(pool, space);
}

static void spread_point(const dsi_bernstein *space, const dsi_load *load, dsi_spread *spread)
{
    const dsi_shapes *shapes = space->shapes;
    for (int a = 0; a < shapes->count; a++) {
        spread->unknowns[a] = space->unknowns[0][(int64_t)load->element * shapes->count + a];
        spread->values[a] = coefficient(shapes, a);
        for (int c = 0; c < shapes->corners; c++)
            spread->values[a] *= pow(load->values[c], shapes->powers[a][c]);
    }
}

/* The patch keeps its shape, which is linear on each facet. */
static void spread_patch(const dsi_bernstein *space, const dsi_load *load, dsi_spread *spread)
{
    const dsi_shapes *shapes = &space->shapes[1];
    for (int64_t i = 0; i < spread->count; i++) {
        const int64_t f = i / shapes->count, a = i % shapes->count;
        const double scale = dsi_mesh_facet_size(space->fields->mesh, load->facets[f], NULL) /
                             (load->total * shapes->order);
        spread->unknowns[i] = space->unknowns[1][(int64_t)load->facets[f] * shapes->count + a];
        for (int b = 0; b < shapes->count; b++)
            for (int c = 0; c < shapes->corners; c++)
                spread->values[i] += scale * shapes->mass[a][b] * shapes->powers[b][c] *
                                     load->gaussian[load->corners[f * shapes->corners + c]];
    }
}

dosi_status dsi_bernstein_load(dsi_pool *pool, const dsi_bernstein *space, const dsi_load *load,
                               dsi_spread *spread)
{
    const int64_t count =
        load->facet_count ? load->facet_count * space->shapes[1].count : space->shapes[0].count;
    *spread = (dsi_spread){count, DSI_NEW(pool, int32_t, count), DSI_NEW(pool, double, count)};
    DSI_TRY(dsi_pool_check(pool));
    (load->facet_count ? spread_patch : spread_point)(space, load, spread);
    return DOSI_OK;
}

static int64_t entry_of(const dsi_graph *graph, int32_t row, int32_t column)
{
    if (row == column)
        return 2 * graph->edge_count + row;
    const int64_t *start = graph->neighbour_start + row;
    const int32_t *found = bsearch(&column, graph->neighbours + *start, (size_t)(start[1] - *start),
                                   sizeof column, compare_integers);
    return found - graph->neighbours;
}

/* A shape's derivative by a corner's coordinate is the order times one shape of the lower order.
 * This gives that shape, or -1 for none. */
static int lowered(const dsi_bernstein *space, int shape, int corner)
{
    int powers[4];
    memcpy(powers, space->shapes->powers[shape], sizeof powers);
    powers[corner]--;
    for (int b = 0; b < space->lower.count; b++)
        if (memcmp(powers, space->lower.powers[b], sizeof powers) == 0)
            return b;
    return -1;
}

static void add_element(const dsi_bernstein *space, int64_t e, const double coefficients[2],
                        int lower[][4], double *matrix, double *mass)
{
    const dosi_mesh *mesh = space->fields->mesh;
    const dsi_shapes *shapes = space->shapes;
    const int n = shapes->count, corners = shapes->corners;
    double gradients[4][3] = {{0}}, products[4][4];
    dsi_mesh_gradients(mesh, e, gradients);
    for (int i = 0; i < 16; i++)
        products[i / 4][i % 4] =
            shapes->order * shapes->order * dsi_dot3(gradients[i / 4], gradients[i % 4]);
    for (int a = 0; a < n; a++)
        for (int b = 0; b < n; b++) {
            double stiffness = 0;
            for (int i = 0; i < corners; i++)
                for (int j = 0; lower[a][i] >= 0 && j < corners; j++)
                    stiffness += lower[b][j] < 0
                                     ? 0
                                     : products[i][j] * space->lower.mass[lower[a][i]][lower[b][j]];
            const int64_t at = entry_of(&space->graph, space->unknowns[0][e * n + a],
                                        space->unknowns[0][e * n + b]);
            mass[at] += mesh->sizes[e] * shapes->mass[a][b];
            matrix[at] += mesh->sizes[e] *
                          (coefficients[0] * stiffness + coefficients[1] * shapes->mass[a][b]);
        }
}

void dsi_bernstein_assemble(const dsi_bernstein *space, int64_t wavelength, double shift,
                            double *matrix, double *mass)
{
    const dsi_fields *f = space->fields;
    int lower[DSI_MOST_SHAPES][4];
    for (int i = 0; i < 4 * DSI_MOST_SHAPES; i++)
        lower[i / 4][i % 4] = lowered(space, i / 4, i % 4);
    memset(matrix, 0, (size_t)dsi_bernstein_entries(space) * sizeof *matrix);
    memset(mass, 0, (size_t)dsi_bernstein_entries(space) * sizeof *mass);
    for (int64_t e = 0; e < f->mesh->element_count; e++) {
        const double coefficients[] = {
            dsi_terms_value(f->terms, f->term_count, DSI_STIFFNESS, wavelength, e),
            dsi_terms_value(f->terms, f->term_count, DSI_MASS, wavelength, e) + shift};
        add_element(space, e, coefficients, lower, matrix, mass);
    }
    const int n = space->shapes[1].count;
    for (int64_t facet = 0; facet < f->mesh->facet_count; facet++) {
        const int32_t *unknowns = space->unknowns[1] + facet * n;
        const double scale =
            dsi_mesh_facet_size(f->mesh, facet, NULL) *
            dsi_terms_value(f->terms, f->term_count, DSI_SURFACE, wavelength, facet);
        for (int i = 0; i < n * n; i++)
            matrix[entry_of(&space->graph, unknowns[i / n], unknowns[i % n])] +=
                scale * space->shapes[1].mass[i / n][i % n];
    }
}
