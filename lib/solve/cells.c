#include "solve/cells.h"

#include <string.h>

enum {
    MOST_CELLS = 2600,  /* in a zone; the cost of a fit is in proportion */
    FEWEST_GROUPS = 40, /* fewer are regions, not a picture: each is a zone of one value */
    CELLS_PER_RADIUS = 4
};

static int64_t nearest_point(const dsi_lattice *lattice, const double *place)
{
    int64_t point = 0;
    for (int i = lattice->dimension - 1; i >= 0; i--)
        point =
            point * lattice->counts[i] + llround((place[i] - lattice->origin[i]) / lattice->step);
    return point;
}

dosi_status dsi_lattice_fill(dsi_pool *pool, const dosi_basis *places, const int32_t *zones,
                             int32_t zone, double step, dsi_lattice *lattice, int32_t *numbers,
                             int64_t *next)
{
    const int dimension = places->mesh->dimension;
    *lattice = (dsi_lattice){.dimension = dimension, .step = step};
    double total = 1;
    for (int i = 0; i < dimension; i++) {
        double lower = INFINITY, upper = -INFINITY;
        for (int64_t g = 0; g < places->group_count; g++) {
            const double x = places->centres[g * dimension + i];
            lower = zones[g] == zone && x < lower ? x : lower;
            upper = zones[g] == zone && x > upper ? x : upper;
        }
        if (lower > upper)
            return DOSI_OK;
        const double steps = ceil((upper - lower) / step) + 2;
        lattice->origin[i] = (lower + upper - (steps - 1) * step) / 2;
        lattice->counts[i] = (int64_t)steps;
        total *= steps;
    }
    lattice->numbers = DSI_NEW(pool, int32_t, (int64_t)fmin(total, 1e18));
    DSI_TRY(dsi_pool_check(pool));
    memset(lattice->numbers, -1, (size_t)total * sizeof *lattice->numbers);
    for (int64_t g = 0; g < places->group_count; g++) {
        if (zones[g] != zone)
            continue;
        int32_t *number =
            &lattice->numbers[nearest_point(lattice, places->centres + g * dimension)];
        numbers[g] = *number = *number < 0 ? (int32_t)(*next)++ : *number;
    }
    return DOSI_OK;
}

static void assign_zones(const dsi_domain *domain, int32_t *zones)
{
    const int64_t groups = domain->groups->group_count;
    for (int64_t g = 0; g < groups; g++) {
        bool seen = false;
        for (int64_t k = 0; k < domain->components; k++)
            seen = seen || domain->visibility[k * groups + g] >= DSI_BLIND;
        zones[g] = domain->zones ? domain->zones[g] : DSI_ZONE_MAIN;
        if (zones[g] != DSI_ZONE_NONE && groups < FEWEST_GROUPS)
            zones[g] = DSI_ZONE_EVEN + (int32_t)g;
        else if (zones[g] < DSI_ZONE_EVEN && !seen)
            zones[g] = DSI_ZONE_NONE;
    }
}

/* Widens the step until the cells are few enough. */
static dosi_status fill_zone(dsi_pool *pool, const dosi_basis *groups, const int32_t *zones,
                             int32_t zone, double step, dsi_lattice *lattice, dsi_cells *cells)
{
    double volume = 0, count = 0;
    for (int64_t g = 0; g < groups->group_count; g++) {
        volume += zones[g] == zone ? groups->sizes[g] : 0;
        count += zones[g] == zone;
    }
    step = fmax(step, dsi_width_of(cells->dimension, volume / dsi_clamp(count, 1, MOST_CELLS)));
    step = fmax(step, dsi_mesh_extent(groups->mesh) / 200);
    for (const int64_t first = cells->count;; cells->count = first) {
        DSI_TRY(dsi_lattice_fill(pool, groups, zones, zone, step, lattice, cells->of_group,
                                 &cells->count));
        if (cells->count - first <= MOST_CELLS)
            return DOSI_OK;
        step *= 1.02 * dsi_width_of(cells->dimension, (double)(cells->count - first) / MOST_CELLS);
    }
}

static dosi_status fill_even_zones(dsi_pool *pool, int64_t groups, const int32_t *zones,
                                   dsi_cells *cells)
{
    int32_t last = 0;
    for (int64_t g = 0; g < groups; g++)
        last = zones[g] > last ? zones[g] : last;
    int32_t *numbers = DSI_NEW(pool, int32_t, last + 1);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t g = 0; g < groups; g++) {
        if (zones[g] >= DSI_ZONE_EVEN && numbers[zones[g]] == 0)
            numbers[zones[g]] = (int32_t)++cells->count;
        if (zones[g] >= DSI_ZONE_EVEN)
            cells->of_group[g] = numbers[zones[g]] - 1;
    }
    return DOSI_OK;
}

static dosi_status make_basis(dsi_pool *pool, const dosi_basis *groups, dsi_cells *cells)
{
    const dosi_mesh *mesh = groups->mesh;
    int32_t *labels = DSI_NEW(pool, int32_t, mesh->element_count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t e = 0; e < mesh->element_count; e++)
        labels[e] = groups->groups[e] < 0 ? -1 : cells->of_group[groups->groups[e]];
    DSI_TRY(dsi_basis_build(mesh, labels, cells->count, &cells->basis));
    int64_t seen = 0;
    for (int64_t g = 0; g < groups->group_count; g++)
        seen += cells->of_group[g] >= 0;
    dsi_sparse_reserve(&cells->pool, &cells->mean, cells->count, seen);
    dsi_sparse_reserve(&cells->pool, &cells->between, groups->group_count,
                       seen << cells->dimension);
    DSI_TRY(dsi_pool_check(&cells->pool));
    for (int64_t c = 0; c < cells->count; c++) {
        dsi_sparse_begin(&cells->pool, &cells->mean);
        for (int64_t i = cells->basis->member_start[c]; i < cells->basis->member_start[c + 1];
             i++) {
            const int32_t e = cells->basis->members[i], g = groups->groups[e];
            if (groups->members[groups->member_start[g]] == e)
                dsi_sparse_put(&cells->pool, &cells->mean, g,
                               groups->sizes[g] / cells->basis->sizes[c]);
        }
    }
    return dsi_pool_check(&cells->pool);
}

static void interpolate(const dsi_lattice *lattice, const double *place, dsi_cells *cells)
{
    double weights[8] = {1}, sum = 0;
    int64_t points[8] = {0}, stride = 1;
    for (int i = 0; i < cells->dimension; stride *= lattice->counts[i++]) {
        const double t = (place[i] - lattice->origin[i]) / lattice->step;
        const int64_t below = (int64_t)t;
        for (int corner = 0; corner < 1 << i; corner++) {
            points[corner] += below * stride;
            points[corner + (1 << i)] = points[corner] + stride;
            weights[corner + (1 << i)] = weights[corner] * (t - (double)below);
            weights[corner] -= weights[corner + (1 << i)];
        }
    }
    int32_t near[8] = {0};
    for (int corner = 0; corner < 1 << cells->dimension; corner++) {
        near[corner] = lattice->numbers[points[corner]];
        sum += near[corner] < 0 ? 0 : weights[corner];
    }
    for (int corner = 0; corner < 1 << cells->dimension; corner++)
        if (near[corner] >= 0)
            dsi_sparse_put(&cells->pool, &cells->between, near[corner], weights[corner] / sum);
}

static dosi_status build(dsi_pool *pool, const dsi_domain *domain, dsi_cells *cells)
{
    const dosi_basis *groups = domain->groups;
    int32_t *zones = DSI_NEW(pool, int32_t, groups->group_count);
    cells->of_group = DSI_NEW(&cells->pool, int32_t, groups->group_count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_pool_check(&cells->pool));
    memset(cells->of_group, -1, (size_t)groups->group_count * sizeof *zones);
    assign_zones(domain, zones);
    dsi_lattice lattices[2];
    DSI_TRY(fill_zone(pool, groups, zones, DSI_ZONE_MAIN, domain->radius / CELLS_PER_RADIUS,
                      &lattices[DSI_ZONE_MAIN], cells));
    cells->width = lattices[DSI_ZONE_MAIN].step;
    DSI_TRY(fill_zone(pool, groups, zones, DSI_ZONE_SMOOTH, domain->radius,
                      &lattices[DSI_ZONE_SMOOTH], cells));
    DSI_TRY(fill_even_zones(pool, groups->group_count, zones, cells));
    if (cells->count == 0)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                        "no channel sees any part of the body that may change");
    cells->zones = DSI_NEW(&cells->pool, int32_t, cells->count);
    DSI_TRY(make_basis(pool, groups, cells));
    for (int64_t g = 0; g < groups->group_count; g++) {
        const int32_t c = cells->of_group[g];
        dsi_sparse_begin(&cells->pool, &cells->between);
        if (c < 0)
            continue;
        cells->zones[c] = zones[g];
        if (zones[g] >= DSI_ZONE_EVEN || cells->mean.starts[c + 1] - cells->mean.starts[c] == 1)
            dsi_sparse_put(&cells->pool, &cells->between, c, 1);
        else
            interpolate(&lattices[zones[g]], groups->centres + g * cells->dimension, cells);
    }
    return dsi_pool_check(&cells->pool);
}

dosi_status dsi_cells_create(const dsi_domain *domain, dsi_cells *cells)
{
    *cells = (dsi_cells){.dimension = domain->groups->mesh->dimension};
    dsi_pool pool = {0};
    const dosi_status status = build(&pool, domain, cells);
    dsi_pool_free(&pool);
    return status;
}

void dsi_cells_free(dsi_cells *cells)
{
    dosi_basis_free(cells->basis);
    dsi_pool_free(&cells->pool);
    *cells = (dsi_cells){0};
}
