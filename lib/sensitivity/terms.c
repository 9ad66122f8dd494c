/* The two ends of every product: from unknowns to edges, and from channels to rows. */
#include "sensitivity/state.h"

#include <string.h>

#define SPECIALISED static inline __attribute__((always_inline))

/* A term's element matrices on a pattern. */
typedef struct {
    const dsi_pattern *pattern;
    const int32_t *unknown_of;
    const double *scales;    /* by element of the mesh: its size, or the profile of D */
    const double *stiffness; /* or NULL for mass */
    double mass;
} elements;

static elements elements_of(const dsi_linearisation *shared, const dsi_pattern *pattern,
                            int64_t term, const int32_t *unknown_of)
{
    const dosi_mesh *mesh = shared->fields->mesh;
    if (shared->terms[term].form == DSI_MASS)
        return (elements){pattern, unknown_of, mesh->sizes, NULL,
                          dsi_simplex_mass(mesh->dimension + 1)};
    return (elements){pattern, unknown_of, shared->terms[term].profile, shared->stiffness, 1};
}

SPECIALISED void scatter(int count, elements from, const double *x, double *restrict edges)
{
    for (int64_t i = 0; i < from.pattern->element_count; i++) {
        const double amount = !from.unknown_of         ? 1
                              : from.unknown_of[i] < 0 ? 0
                                                       : x[from.unknown_of[i]];
        const int64_t e = from.pattern->elements ? from.pattern->elements[i] : i;
        const int32_t *edge = from.pattern->element_edges + i * count;
        const double value = amount * from.mass * from.scales[e];
        if (from.stiffness) {
            for (int k = 0; k < count; k++)
                edges[edge[k]] += value * from.stiffness[e * count + k];
        } else {
            for (int k = 0; k < count; k++)
                edges[edge[k]] += value;
        }
    }
}

SPECIALISED void gather(int count, elements to, const double *edges, double *restrict x)
{
    for (int64_t i = 0; i < to.pattern->element_count; i++) {
        if (to.unknown_of[i] < 0)
            continue;
        const int64_t e = to.pattern->elements ? to.pattern->elements[i] : i;
        const int32_t *edge = to.pattern->element_edges + i * count;
        double sum = 0;
        if (to.stiffness) {
            for (int k = 0; k < count; k++)
                sum += edges[edge[k]] * to.stiffness[e * count + k];
        } else {
            for (int k = 0; k < count; k++)
                sum += edges[edge[k]];
        }
        x[to.unknown_of[i]] += sum * to.mass * to.scales[e];
    }
}

void dsi_term_scatter(const dsi_linearisation *shared, const dsi_pattern *pattern, int64_t term,
                      const int32_t *unknown_of, const double *x, double *edges)
{
    const elements from = elements_of(shared, pattern, term, unknown_of);
    memset(edges, 0, (size_t)pattern->edge_count * sizeof *edges);
    if (shared->fields->mesh->dimension == 2)
        scatter(3, from, x, edges);
    else
        scatter(6, from, x, edges);
}

void dsi_term_gather(const dsi_linearisation *shared, const dsi_pattern *pattern, int64_t term,
                     const int32_t *unknown_of, const double *edges, double *x)
{
    const elements to = elements_of(shared, pattern, term, unknown_of);
    if (shared->fields->mesh->dimension == 2)
        gather(3, to, edges, x);
    else
        gather(6, to, edges, x);
}

void dsi_changes_to_rows(const dsi_linearisation *shared, int64_t first, int64_t end,
                         double *values)
{
    const double *factors = shared->factors;
    if (shared->fields->model->parts == 1) {
        for (int64_t i = first; i < end; i++)
            values[i] *= factors[i];
        return;
    }
    for (int64_t i = 2 * first; i < 2 * end; i += 2) {
        const double real = values[i], imaginary = values[i + 1];
        values[i] = factors[i] * real - factors[i + 1] * imaginary;
        values[i + 1] = shared->turn * (factors[i] * imaginary + factors[i + 1] * real);
    }
}

void dsi_rows_to_changes(const dsi_linearisation *shared, double *values)
{
    const double *factors = shared->factors;
    if (shared->fields->model->parts == 1) {
        dsi_changes_to_rows(shared, 0, shared->row_count, values);
        return;
    }
    for (int64_t i = 0; i < shared->row_count; i += 2) {
        const double first = values[i], second = shared->turn * values[i + 1];
        values[i] = factors[i] * first + factors[i + 1] * second;
        values[i + 1] = factors[i] * second - factors[i + 1] * first;
    }
}

void dsi_weigh_rows(const dosi_sensitivity *sensitivity, const double *rows, double *weighted)
{
#pragma omp simd
    for (int64_t i = 0; i < sensitivity->shared->row_count; i++)
        weighted[i] = sensitivity->weights[i] * rows[i];
}
