/* The paper's linear system, made small enough for a search that takes many thousand iterations. */
#include "trial.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    POWER_STEPS = 20,
    SURFACE_MODES = 17 /* waves around the outline, up to order 8 */
};

/* The paper's unknowns are on a coarser mesh than its fields. */
static const double coarse_spacing = 0.1;

static double dot(const double *a, const double *b, int64_t count)
{
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

static double normalise(double *a, int64_t count)
{
    const double norm = sqrt(dot(a, a, count));
    for (int64_t i = 0; i < count; i++)
        a[i] /= norm;
    return norm;
}

double operator_norm(const dosi_operator *op, int64_t first, int64_t count)
{
    const int64_t rows = dosi_operator_row_count(op),
                  unknowns = dosi_operator_component_count(op) * dosi_operator_group_count(op);
    double *x = allocate(unknowns, sizeof *x), *back = allocate(unknowns, sizeof *back),
           *y = allocate(rows, sizeof *y), norm = 0;
    for (int64_t i = first; i < first + count; i++)
        x[i] = 1 + sin((double)i);
    for (int step = 0; step < POWER_STEPS; step++) {
        check(dosi_operator_apply(op, x, unknowns, y, rows));
        normalise(y, rows);
        check(dosi_operator_adjoint(op, y, rows, back, unknowns));
        memcpy(x + first, back + first, (size_t)count * sizeof *x);
        norm = normalise(x, unknowns);
    }
    free(x);
    free(back);
    free(y);
    return norm;
}

/* Orthonormal combinations of the channels. */
typedef struct {
    int64_t count, rows;
    double *vectors; /* [count][rows], and room for more */
} directions;

static double *next_direction(const directions *d)
{
    return d->vectors + d->count * d->rows;
}

/* Keeps what is new in next_direction(). A second pass mends the rounding of the first. */
static const double *keep_direction(directions *d)
{
    double *next = next_direction(d);
    for (int64_t j = 0; j < 2 * d->count; j++) {
        const double *old = d->vectors + j % d->count * d->rows;
        const double share = dot(old, next, d->rows);
        for (int64_t i = 0; i < d->rows; i++)
            next[i] -= share * old[i];
    }
    normalise(next, d->rows);
    d->count++;
    return next;
}

static void add_surface_modes(const dosi_mesh *mesh, const dosi_sensitivity *sensitivity,
                              directions *d)
{
    const int64_t count = dosi_mesh_facet_count(mesh), node_count = dosi_mesh_node_count(mesh);
    double *psi = allocate(count, sizeof *psi), (*nodes)[2] = allocate(node_count, sizeof *nodes);
    int32_t(*facets)[2] = allocate(count, sizeof *facets);
    check(dosi_mesh_get_nodes(mesh, *nodes, 2 * node_count));
    check(dosi_mesh_get_facets(mesh, *facets, 2 * count));
    for (int mode = 0; mode < SURFACE_MODES; mode++) {
        const int order = (mode + 1) / 2;
        for (int64_t f = 0; f < count; f++) {
            const double *a = nodes[facets[f][0]], *b = nodes[facets[f][1]];
            const double angle = order * atan2(a[1] + b[1], a[0] + b[0]);
            psi[f] = mode % 2 ? sin(angle) : cos(angle);
        }
        check(dosi_sensitivity_apply_surface(sensitivity, psi, count, next_direction(d), d->rows));
        keep_direction(d);
    }
    free(psi);
    free(nodes);
    free(facets);
}

static void divide_by_norms(const linear_system *s, double *x)
{
    for (int64_t i = 0; i < s->blocks * s->groups; i++)
        x[i] /= s->norms[i / s->groups];
}

/* Lanczos steps find the directions that the blocks act on most; the rest would take far more
 * iterations to show in the image. Directions that `d` already has are left out of the system,
 * which is to fit them freely. */
static void compress(const dosi_operator *op, const double *data, directions *d, linear_system *s)
{
    const int64_t unknowns = s->blocks * s->groups;
    double *x = allocate(unknowns, sizeof *x);
    s->matrix = allocate(RANK * unknowns, sizeof *s->matrix);
    memcpy(next_direction(d), data, (size_t)d->rows * sizeof *data);
    for (int64_t r = 0; r < RANK; r++) {
        const double *direction = keep_direction(d);
        double *row = s->matrix + r * unknowns;
        s->data[r] = dot(direction, data, d->rows);
        check(dosi_operator_adjoint(op, direction, d->rows, row, unknowns));
        divide_by_norms(s, row);
        memcpy(x, row, (size_t)unknowns * sizeof *x);
        divide_by_norms(s, x);
        check(dosi_operator_apply(op, x, unknowns, next_direction(d), d->rows));
    }
    free(x);
}

/* Divides each row by its noise, and returns the data's change from the reference. Simulated scans
 * have their channels in the model's order. */
static double *weigh_rows(const experiment *e, dosi_sensitivity *sensitivity, int64_t rows)
{
    double *data = allocate(rows, sizeof *data), *reference = allocate(rows, sizeof *reference),
           *weights = allocate(rows, sizeof *weights);
    check(dosi_data_get_column(e->data, DOSI_AMPLITUDE, data, rows));
    check(dosi_data_get_column(e->reference, DOSI_AMPLITUDE, reference, rows));
    check(dosi_data_get_column(e->data, DOSI_SIGMA, weights, rows));
    for (int64_t i = 0; i < rows; i++) {
        weights[i] = 1 / weights[i];
        data[i] = weights[i] * (data[i] - reference[i]);
    }
    check(dosi_sensitivity_set_row_weights(sensitivity, weights, rows));
    free(reference);
    free(weights);
    return data;
}

static dosi_sensitivity *linearise(const experiment *e, const dosi_basis *basis, bool diffusion)
{
    dosi_forward *forward;
    dosi_sensitivity *sensitivity;
    check(dosi_forward_create(e->mesh, e->probe, e->background, e->spectra, &forward));
    check(dosi_forward_solve(forward));
    check(dosi_sensitivity_create(forward, basis,
                                  DOSI_BLOCK_CHROMOPHORES | (diffusion ? DOSI_BLOCK_DIFFUSION : 0),
                                  DOSI_BORN, &sensitivity));
    dosi_forward_free(forward);
    return sensitivity;
}

linear_system system_create(const paper_case *c, const experiment *e, bool boundary_blocks)
{
    linear_system s = {.chromophores = dosi_spectra_chromophore_count(e->spectra)};
    dosi_mesh *coarse;
    check(dosi_mesh_create_disc(1, coarse_spacing, &coarse));
    check(dosi_basis_create_coarse(e->mesh, coarse, &s.basis));
    dosi_mesh_free(coarse);
    dosi_sensitivity *sensitivity =
        linearise(e, s.basis, boundary_blocks || paper_has_diffusion(c));
    s.blocks = dosi_sensitivity_component_count(sensitivity);
    s.groups = dosi_sensitivity_group_count(sensitivity);
    if (s.blocks > MOST_BLOCKS)
        fail("example %s has more than %d blocks", c->name, MOST_BLOCKS);

    const int64_t rows = dosi_sensitivity_row_count(sensitivity);
    double *data = weigh_rows(e, sensitivity, rows);
    directions d = {0, rows, allocate((SURFACE_MODES + RANK + 1) * rows, sizeof(double))};
    if (boundary_blocks)
        add_surface_modes(e->mesh, sensitivity, &d);
    dosi_operator *op;
    check(dosi_operator_create_sensitivity(sensitivity, &op));
    for (int64_t k = 0; k < s.blocks; k++)
        s.norms[k] = operator_norm(op, k * s.groups, s.groups);
    compress(op, data, &d, &s);
    dosi_operator_free(op);
    dosi_sensitivity_free(sensitivity);
    free(d.vectors);
    free(data);
    return s;
}

void system_free(linear_system *s)
{
    dosi_basis_free(s->basis);
    free(s->matrix);
}
