#include "recon/modes.h"

#include "core/dense.h"
#include "mesh/vector.h"

#include <math.h>
#include <string.h>

enum {
    MAX_ORDER = 8,
    MAX_TERMS = 64,
    MAX_SAMPLES = 4000 /* elements enough to integrate smooth functions over */
};

/* The displacement expected of a first-order mode, as a share of the radius. */
static const double EXPECTED = 0.05;

typedef struct {
    const dosi_mesh *mesh;
    int order, count;
    int powers[MAX_TERMS][3];
} polynomials;

static polynomials list_polynomials(const dosi_mesh *mesh, int order)
{
    polynomials p = {.mesh = mesh, .order = order};
    for (int z = 0; z <= (mesh->dimension == 3 ? order : 0); z++)
        for (int y = 0; y + z <= order; y++)
            for (int x = y + z == 0; x + y + z <= order && p.count < MAX_TERMS; x++)
                memcpy(p.powers[p.count++], (int[]){x, y, z}, sizeof p.powers[0]);
    return p;
}

/* Products of Chebyshev polynomials on the mesh's box, which keep the matrices well conditioned. */
static void evaluate(const polynomials *p, int64_t node, double *terms)
{
    const dosi_mesh *mesh = p->mesh;
    double along[3][MAX_ORDER + 1] = {{1}, {1}, {1}};
    for (int i = 0; i < mesh->dimension; i++) {
        const double t = 2 * (mesh->nodes[node * mesh->dimension + i] - mesh->lower[i]) /
                             (mesh->upper[i] - mesh->lower[i]) -
                         1;
        /* Unused nodes may lie anywhere. */
        along[i][1] = fmax(-1, fmin(t, 1));
        for (int n = 2; n <= p->order; n++)
            along[i][n] = 2 * along[i][1] * along[i][n - 1] - along[i][n - 2];
    }
    for (int a = 0; a < p->count; a++)
        terms[a] =
            along[0][p->powers[a][0]] * along[1][p->powers[a][1]] * along[2][p->powers[a][2]];
}

static void measure_surface(dsi_modes *modes)
{
    const dosi_mesh *mesh = modes->mesh;
    double whole = 0, square = 0, point[3];
    for (int64_t facet = 0; facet < mesh->facet_count; facet++) {
        const double size = dsi_mesh_facet_size(mesh, facet, NULL);
        for (int c = 0; c < mesh->dimension; c++)
            modes->shares[mesh->facets[facet * mesh->dimension + c]] += size / mesh->dimension;
        whole += size;
    }
    for (int64_t node = 0; node < mesh->node_count; node++) {
        modes->shares[node] /= whole;
        dsi_mesh_node(mesh, node, point);
        dsi_axpy(modes->shares[node], point, modes->centre, 3);
    }
    for (int64_t node = 0; node < mesh->node_count; node++) {
        dsi_mesh_node(mesh, node, point);
        square += modes->shares[node] * dsi_squared_distance3(point, modes->centre);
    }
    modes->radius = sqrt(square);
}

/* The mean of each term on the surface, and their covariance there. */
static void surface_matrix(const polynomials *p, const double *shares, double *means,
                           double *matrix)
{
    const int n = p->count;
    double terms[MAX_TERMS];
    for (int64_t node = 0; node < p->mesh->node_count; node++) {
        if (shares[node] == 0)
            continue;
        evaluate(p, node, terms);
        dsi_axpy(shares[node], terms, means, n);
        for (int a = 0; a < n; a++)
            dsi_axpy(shares[node] * terms[a], terms, matrix + a * n, n);
    }
    for (int a = 0; a < n; a++)
        dsi_axpy(-means[a], means, matrix + a * n, n);
}

static void gradient_matrix(const polynomials *p, double *matrix)
{
    const dosi_mesh *mesh = p->mesh;
    const int n = p->count, corners = mesh->dimension + 1;
    const int64_t samples = mesh->element_count < MAX_SAMPLES ? mesh->element_count : MAX_SAMPLES;
    for (int64_t sample = 0; sample < samples; sample++) {
        /* Golden-ratio steps cannot fall in step with the rows of a structured mesh. */
        const double place = fmod((double)sample * 0.6180339887498949, 1);
        const int64_t element = samples == mesh->element_count
                                    ? sample
                                    : (int64_t)(place * (double)mesh->element_count);
        double hats[4][3], terms[MAX_TERMS], gradients[3][MAX_TERMS] = {{0}};
        dsi_mesh_gradients(mesh, element, hats);
        for (int c = 0; c < corners; c++) {
            evaluate(p, mesh->elements[element * corners + c], terms);
            for (int i = 0; i < mesh->dimension; i++)
                dsi_axpy(hats[c][i], terms, gradients[i], n);
        }
        for (int i = 0; i < mesh->dimension; i++)
            for (int a = 0; a < n; a++)
                dsi_axpy(mesh->sizes[element] * gradients[i][a], gradients[i], matrix + a * n, n);
    }
}

/* Solves surface v = value energy v. The rows of `surface` become the v, by rising value. */
static dosi_status solve_steklov(dsi_pool *pool, int n, double *energy, double *surface,
                                 double *values)
{
    double *reduced = DSI_NEW2(pool, double, n, n);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_symmetric_eigen(n, energy, values));
    /* A coarse mesh cannot tell all the polynomials apart. */
    for (int a = 0; a < n; a++)
        for (int i = 0; i < n; i++)
            energy[a * n + i] *= values[a] > 1e-10 * values[n - 1] ? 1 / sqrt(values[a]) : 0;
    for (int a = 0; a < n; a++)
        for (int i = 0; i < n; i++) {
            const double product = dsi_dot(energy + a * n, surface + i * n, n);
            for (int b = 0; b < n; b++)
                reduced[a * n + b] += product * energy[b * n + i];
        }
    DSI_TRY(dsi_symmetric_eigen(n, reduced, values));
    memset(surface, 0, (size_t)n * n * sizeof *surface);
    for (int a = 0; a < n; a++)
        for (int b = 0; b < n; b++)
            dsi_axpy(reduced[a * n + b], energy + b * n, surface + a * n, n);
    return DOSI_OK;
}

static dosi_status find_modes(dsi_pool *scratch, const polynomials *p, dsi_modes *modes)
{
    const int n = p->count;
    const int64_t nodes = p->mesh->node_count;
    double means[MAX_TERMS] = {0}, values[MAX_TERMS], terms[MAX_TERMS];
    double *surface = DSI_NEW2(scratch, double, n, n), *energy = DSI_NEW2(scratch, double, n, n);
    DSI_TRY(dsi_pool_check(scratch));
    surface_matrix(p, modes->shares, means, surface);
    gradient_matrix(p, energy);
    DSI_TRY(solve_steklov(scratch, n, energy, surface, values));
    while (modes->count > 1 && !(values[n - modes->count] > 1e-6 * values[n - 1]))
        modes->count--;
    for (int64_t node = 0; node < nodes; node++) {
        evaluate(p, node, terms);
        dsi_axpy(-1, means, terms, n);
        for (int m = 0; m < modes->count; m++)
            modes->values[m * nodes + node] =
                dsi_dot(surface + (n - 1 - m) * n, terms, n) / sqrt(values[n - 1 - m]);
    }
    for (int m = 0; m < modes->count; m++)
        modes->orders[m] = values[n - 1] / values[n - 1 - m];
    return DOSI_OK;
}

dosi_status dsi_modes_create(dsi_pool *pool, const dosi_mesh *mesh, int order, dsi_modes *modes)
{
    const polynomials p = list_polynomials(mesh, order);
    const int count = mesh->dimension == 2 ? 2 * order : order * (order + 2);
    *modes = (dsi_modes){
        .mesh = mesh,
        .count = count,
        .values = DSI_NEW2(pool, double, count, mesh->node_count),
        .orders = DSI_NEW(pool, double, count),
        .shares = DSI_NEW(pool, double, mesh->node_count),
    };
    DSI_TRY(dsi_pool_check(pool));
    measure_surface(modes);
    dsi_pool scratch = {0};
    const dosi_status status = find_modes(&scratch, &p, modes);
    dsi_pool_free(&scratch);
    return status;
}

/* Subtracts the rotation that best matches the displacement of the surface. The functions have a
 * mean of zero there, so there is no translation to subtract. */
static dosi_status remove_rotation(const dsi_modes *modes, double *displacement)
{
    const dosi_mesh *mesh = modes->mesh;
    double inertia[9] = {0}, spin[3] = {0}, arm[3], moved[3], product[3];
    for (int64_t node = 0; node < mesh->node_count; node++) {
        const double share = modes->shares[node];
        if (share == 0)
            continue;
        dsi_mesh_node(mesh, node, arm);
        dsi_axpy(-1, modes->centre, arm, 3);
        dsi_point3(mesh->dimension, displacement, node, moved);
        dsi_cross3(arm, moved, product);
        dsi_axpy(share, product, spin, 3);
        for (int i = 0; i < 3; i++)
            for (int j = 0; j < 3; j++)
                inertia[3 * i + j] += share * ((i == j) * dsi_dot3(arm, arm) - arm[i] * arm[j]);
    }
    DSI_TRY(dsi_cholesky_factor(3, inertia));
    dsi_cholesky_solve(3, inertia, 1, spin);
    for (int64_t node = 0; node < mesh->node_count; node++) {
        dsi_mesh_node(mesh, node, arm);
        dsi_subtract3(arm, modes->centre, arm);
        dsi_cross3(spin, arm, product);
        dsi_axpy(-1, product, displacement + node * mesh->dimension, mesh->dimension);
    }
    return DOSI_OK;
}

dosi_status dsi_modes_displace(const dsi_modes *modes, const double *amounts, double *displacement)
{
    const int dimension = modes->mesh->dimension;
    const int64_t nodes = modes->mesh->node_count;
    memset(displacement, 0, (size_t)(nodes * dimension) * sizeof *displacement);
    for (int m = 0; m < modes->count; m++) {
        const double scale = EXPECTED * modes->radius / modes->orders[m];
        for (int i = 0; i < dimension; i++) {
            const double amount = scale * amounts[m * dimension + i];
            for (int64_t node = 0; amount != 0 && node < nodes; node++)
                displacement[node * dimension + i] += amount * modes->values[m * nodes + node];
        }
    }
    return remove_rotation(modes, displacement);
}
