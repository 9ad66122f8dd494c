#include "solve/atoms.h"

enum {
    WIDEST_MOMENTS = 1600 /* 20 MB */
};

/* In lengths of an atom: the step between atoms, and the reach of a group. */
static const double SPACING = 1.25;
static const double GROUP_REACH = 2.1;
/* The shortest length in the main and in the smooth zone, over the radius of a typical feature; but
 * no atom is less than a cell. */
static const double SHORTEST = 0.375, SMOOTH_SHORTEST = 1.5;

/* Appends exp(-(distance / length)^2) from `centre` to those of the places that are in the zone. */
static void put_bell(dsi_pool *pool, int dimension, const double *centre, double length,
                     int64_t count, const double *places, const int32_t *zones, int32_t zone,
                     dsi_sparse *bells)
{
    dsi_sparse_begin(pool, bells);
    for (int64_t i = 0; i < count; i++) {
        const double square = dsi_square_distance(dimension, places + i * dimension, centre);
        if (square < 4.5 * length * length && (!zones || zones[i] == zone))
            dsi_sparse_put(pool, bells, i, exp(-square / (length * length)) - exp(-4.5));
    }
}

/* Atoms with independent amounts of unit variance give every cell a unit variance. */
static void even_out(dsi_sparse *shapes, double *squares)
{
    const int64_t count = shapes->count ? shapes->starts[shapes->count] : 0;
    for (int64_t at = 0; at < count; at++)
        squares[shapes->places[at]] += shapes->values[at] * shapes->values[at];
    for (int64_t at = 0; at < count; at++)
        shapes->values[at] /= sqrt(squares[shapes->places[at]]);
}

static dosi_status make_bells(dsi_pool *scratch, dsi_space *space, int32_t zone, double length,
                              dsi_atoms *atoms)
{
    const dsi_cells *cells = &space->cells;
    const int dimension = cells->dimension;
    int32_t *numbers = DSI_NEW(scratch, int32_t, cells->count);
    double *centres = DSI_NEW2(scratch, double, cells->count, dimension);
    double *squares = DSI_NEW(scratch, double, cells->count);
    DSI_TRY(dsi_pool_check(scratch));
    dsi_lattice lattice;
    int64_t count = 0;
    DSI_TRY(dsi_lattice_fill(scratch, cells->basis, cells->zones, zone, SPACING * length, &lattice,
                             numbers, &count));
    for (int64_t c = 0; c < cells->count; c++)
        for (int d = 0; cells->zones[c] == zone && d < dimension; d++)
            centres[numbers[c] * dimension + d] =
                lattice.origin[d] + lattice.step * round((cells->basis->centres[c * dimension + d] -
                                                          lattice.origin[d]) /
                                                         lattice.step);
    for (int64_t i = 0; i < count; i++) {
        put_bell(&space->pool, dimension, centres + i * dimension, length, cells->count,
                 cells->basis->centres, cells->zones, zone, &atoms->shapes);
        if (atoms < space->sets + DSI_GROUPED_SCALES)
            put_bell(&space->pool, dimension, centres + i * dimension, GROUP_REACH * length, count,
                     centres, NULL, 0, &atoms->near);
    }
    DSI_TRY(dsi_pool_check(&space->pool));
    even_out(&atoms->shapes, squares);
    return DOSI_OK;
}

static dosi_status make_lone_atoms(dsi_pool *scratch, dsi_space *space)
{
    const dsi_cells *cells = &space->cells;
    dsi_atoms *even = &space->sets[DSI_EVEN_ATOMS], *tissues = &space->sets[DSI_TISSUE_ATOMS];
    double *fractions = DSI_NEW(scratch, double, cells->count);
    DSI_TRY(dsi_pool_check(scratch));
    for (int64_t c = 0; c < cells->count; c++) {
        if (cells->zones[c] >= DSI_ZONE_EVEN) {
            dsi_sparse_begin(&space->pool, &even->shapes);
            dsi_sparse_put(&space->pool, &even->shapes, c, 1);
        }
    }
    for (int64_t t = 0; t < space->domain.tissue_count; t++) {
        dsi_sparse_gather(1, &cells->mean, 1, space->domain.tissues + t * cells->between.count,
                          fractions);
        dsi_sparse_begin(&space->pool, &tissues->shapes);
        for (int64_t c = 0; c < cells->count; c++)
            if (fractions[c] != 0)
                dsi_sparse_put(&space->pool, &tissues->shapes, c, fractions[c]);
    }
    return dsi_pool_check(&space->pool);
}

dosi_status dsi_atoms_project(dsi_pool *pool, const dsi_space *space, dsi_atoms *atoms)
{
    const int64_t width = space->reduced.components * space->reduced.rank;
    atoms->columns = DSI_NEW2(pool, double, atoms->shapes.count, width);
    DSI_TRY(dsi_pool_check(pool));
    dsi_sparse_gather(space->threads, &atoms->shapes, width, space->reduced.columns,
                      atoms->columns);
    return DOSI_OK;
}

static dosi_status sum_moments(dsi_space *space, dsi_atoms *atoms)
{
    const int64_t width = space->reduced.components * space->reduced.rank;
    if (atoms->shapes.count < space->reduced.rank || width > WIDEST_MOMENTS)
        return DOSI_OK;
    atoms->moments = DSI_NEW2(&space->pool, double, width, width);
    DSI_TRY(dsi_pool_check(&space->pool));
    return dsi_add_gram(space->threads, atoms->shapes.count, (int)width, atoms->columns,
                        atoms->moments);
}

static dosi_status make_atoms(dsi_pool *scratch, dsi_space *space)
{
    const double radius = space->domain.radius;
    const double shortest = fmax(SHORTEST * radius, space->cells.width);
    for (int s = 0; s < DSI_MAIN_SCALES; s++)
        DSI_TRY(make_bells(scratch, space, DSI_ZONE_MAIN, ldexp(shortest, s), &space->sets[s]));
    for (int s = 0; s < DSI_SMOOTH_SCALES; s++)
        DSI_TRY(make_bells(scratch, space, DSI_ZONE_SMOOTH, ldexp(SMOOTH_SHORTEST * radius, s),
                           &space->sets[DSI_MAIN_SCALES + s]));
    DSI_TRY(make_lone_atoms(scratch, space));
    for (int s = 0; s < DSI_ATOM_SETS; s++)
        DSI_TRY(dsi_atoms_project(&space->pool, space, &space->sets[s]));
    return sum_moments(space, &space->sets[0]);
}

dosi_status dsi_space_create(dsi_system *system, const dsi_domain *domain, const double *units,
                             int rank, const double *focus, const dsi_progress *progress,
                             dsi_space **space)
{
    dsi_space *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->domain = *domain;
    made->domain.groups = dsi_basis_retain(domain->groups);
    made->threads = dsi_operator_threads(system->op);
    dsi_pool scratch = {0};
    dosi_status status = dsi_cells_create(domain, &made->cells);
    if (status == DOSI_OK)
        status = dsi_reduce(&made->pool, system, &made->cells, units, rank, focus, progress,
                            &made->reduced);
    if (status == DOSI_OK)
        status = make_atoms(&scratch, made);
    dsi_pool_free(&scratch);
    if (status == DOSI_OK)
        *space = made;
    else
        dsi_space_free(made);
    return status;
}

void dsi_space_free(dsi_space *space)
{
    if (!space)
        return;
    dsi_cells_free(&space->cells);
    dosi_basis_free(space->domain.groups);
    dsi_pool_free(&space->pool);
}

void dsi_space_means(const dsi_space *space, const double *x, double *means)
{
    const dsi_sparse *cells = &space->cells.mean;
    const int64_t n = space->reduced.components, groups = space->cells.between.count;
    for (int64_t i = 0; i < cells->count * n; i++) {
        const double *values = x + i % n * groups;
        double sum = 0;
        for (int64_t at = cells->starts[i / n]; at < cells->starts[i / n + 1]; at++)
            sum += cells->values[at] * values[cells->places[at]];
        means[i] = sum;
    }
}

dosi_status dsi_space_apply(const dsi_space *space, const double *x, double *rows)
{
    const dsi_reduced *reduced = &space->reduced;
    const int64_t size = space->cells.count * reduced->components;
    dsi_pool pool = {0};
    double *means = DSI_NEW(&pool, double, size + reduced->rank);
    DSI_TRY(dsi_pool_check(&pool));
    double *sum = means + size;
    dsi_space_means(space, x, means);
    for (int64_t i = 0; i < size; i++)
        if (means[i] != 0)
            dsi_axpy(means[i] * reduced->units[i % reduced->components],
                     reduced->columns + i * reduced->rank, sum, reduced->rank);
    for (int64_t row = 0; row < reduced->rows; row++)
        rows[row] = dsi_dot(reduced->span + row * reduced->rank, sum, reduced->rank);
    dsi_pool_free(&pool);
    return DOSI_OK;
}
