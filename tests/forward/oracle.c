#include "oracle.h"

#include <lapacke.h>
#include <math.h>

void oracle_element(const oracle *model, int64_t element, double mass[4][4], double stiffness[4][4])
{
    const int d = model->dimension, n = d + 1;
    double corners[16], hats[16] = {0}; /* hat i is hats[0][i] + sum of hats[k][i] x_k */
    for (int i = 0; i < n; i++) {
        corners[i * n] = hats[i * n + i] = 1;
        for (int k = 0; k < d; k++)
            corners[i * n + 1 + k] =
                model->nodes[(int64_t)model->elements[element * n + i] * d + k];
    }
    lapack_int pivots[4];
    LAPACKE_dgesv(LAPACK_ROW_MAJOR, n, n, corners, n, pivots, hats, n);
    double size = d == 2 ? 1.0 / 2 : 1.0 / 6;
    for (int i = 0; i < n; i++)
        size *= fabs(corners[i * n + i]);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            mass[i][j] = size * (i == j ? 2 : 1) / (d == 2 ? 12 : 20);
            stiffness[i][j] = 0;
            for (int k = 1; k < n; k++)
                stiffness[i][j] += size * hats[k * n + i] * hats[k * n + j];
        }
}

static double distance(const double *a, const double *b, int dimension)
{
    return hypot(hypot(a[0] - b[0], a[1] - b[1]), dimension == 3 ? a[2] - b[2] : 0);
}

static double *boundary_matrix(scene *world, const oracle *model)
{
    const int64_t d = model->dimension;
    double *matrix = scene_zeros(world, model->n * model->n);
    for (int64_t f = 0; f < dosi_mesh_facet_count(world->mesh); f++) {
        const int32_t *corner = model->facets + f * d;
        double side[3] = {0};
        for (int i = 0; i < d; i++)
            side[i] = distance(model->nodes + corner[i] * d, model->nodes + corner[(i + 1) % d] * d,
                               model->dimension);
        const double s = (side[0] + side[1] + side[2]) / 2; /* Heron's formula */
        const double unit =
            d == 2 ? side[0] / 6 : sqrt(s * (s - side[0]) * (s - side[1]) * (s - side[2])) / 12;
        for (int i = 0; i < d; i++)
            for (int j = 0; j < d; j++)
                matrix[corner[i] * model->n + corner[j]] += unit * (i == j ? 2 : 1);
    }
    return matrix;
}

static double complex *system_matrix(scene *world, const oracle *model, const double *boundary,
                                     const double *image)
{
    const int64_t n = model->n, count = world->element_count, corners = model->dimension + 1;
    const double wave = 2 * M_PI * dosi_probe_frequency(world->probe) * 1e6 *
                        dosi_background_refractive_index(world->background) / 299.792458e9;
    double complex *matrix = DSI_NEW2(&world->pool, double complex, n, n);
    for (int64_t i = 0; i < n * n; i++)
        matrix[i] = dosi_background_alpha(world->background) * boundary[i];
    matrix[0] = 1; /* the unused node */
    for (int64_t e = 0; e < count; e++) {
        double mass[4][4], stiffness[4][4];
        oracle_element(model, e, mass, stiffness);
        const double complex mua = model->mua[e] + model->absorption[0] * image[e] +
                                   model->absorption[1] * image[count + e] + wave * I;
        const double diffusion = model->diffusion[e] * (1 + image[2 * count + e]);
        const int32_t *corner = model->elements + e * corners;
        for (int i = 0; i < corners; i++)
            for (int j = 0; j < corners; j++)
                matrix[corner[i] * n + corner[j]] += mua * mass[i][j] + diffusion * stiffness[i][j];
    }
    return matrix;
}

static void make_loads(scene *world, oracle *model, const double *boundary, int32_t kind)
{
    const int64_t n = model->n, d = model->dimension;
    const int64_t count = model->counts[kind] = dosi_probe_optode_count(world->probe, kind);
    double *positions = scene_zeros(world, count * d);
    model->ids[kind] = DSI_NEW(&world->pool, int32_t, count);
    model->loads[kind] = scene_zeros(world, count * n);
    model->fields[kind] = DSI_NEW2(&world->pool, double complex, count, n);
    OK(dosi_probe_get_positions(world->probe, kind, positions, count * d));
    OK(dosi_probe_get_ids(world->probe, kind, model->ids[kind], count));
    for (int64_t o = 0; o < count; o++) {
        double *load = model->loads[kind] + o * n, total = 0;
        for (int64_t j = 0; j < n; j++) {
            const double r = distance(model->nodes + j * d, positions + o * d, model->dimension) /
                             dosi_probe_width(world->probe);
            const double gaussian = exp(-r * r / 2);
            for (int64_t i = 0; i < n; i++) {
                load[i] += boundary[j * n + i] * gaussian;
                total += boundary[j * n + i] * gaussian;
            }
        }
        for (int64_t i = 0; i < n; i++)
            model->fields[kind][o * n + i] = load[i] /= total;
    }
}

oracle oracle_solve(scene *world, double wavelength, const double *image)
{
    const int64_t count = world->element_count, d = world->dimension;
    const int64_t facet_length = dosi_mesh_facet_count(world->mesh) * d;
    oracle model = {.n = world->node_count,
                    .dimension = world->dimension,
                    .nodes = world->nodes,
                    .elements = DSI_NEW2(&world->pool, int32_t, count, d + 1),
                    .facets = DSI_NEW(&world->pool, int32_t, facet_length),
                    .mua = scene_zeros(world, count),
                    .diffusion = scene_zeros(world, count)};
    OK(dosi_mesh_get_elements(world->mesh, model.elements, count * (d + 1)));
    OK(dosi_mesh_get_facets(world->mesh, model.facets, facet_length));
    OK(dosi_background_evaluate(world->background, world->mesh, wavelength, DOSI_SCATTER_DIFFUSION,
                                model.mua, model.diffusion, count));
    OK(dosi_spectra_evaluate(world->spectra, 1, &wavelength, model.absorption, 2));
    const double *boundary = boundary_matrix(world, &model);
    double complex *matrix = system_matrix(world, &model, boundary, image);
    const lapack_int n = (lapack_int)model.n;
    lapack_int *pivots = DSI_NEW(&world->pool, lapack_int, n);
    ck_assert_int_eq(LAPACKE_zgetrf(LAPACK_COL_MAJOR, n, n, matrix, n, pivots), 0);
    for (int32_t kind = 0; kind < 2; kind++) {
        make_loads(world, &model, boundary, kind);
        LAPACKE_zgetrs(LAPACK_COL_MAJOR, 'N', n, (lapack_int)model.counts[kind], matrix, n, pivots,
                       model.fields[kind], n);
    }
    return model;
}

static int64_t first_value(const oracle *model, int32_t kind, int32_t id)
{
    int64_t optode = 0;
    while (model->ids[kind][optode] != id)
        optode++;
    return optode * model->n;
}

const double complex *oracle_field(const oracle *model, int32_t kind, int32_t id)
{
    return model->fields[kind] + first_value(model, kind, id);
}

double complex oracle_value(const oracle *model, int32_t source, int32_t detector)
{
    const double complex *field = oracle_field(model, DOSI_SOURCE, source);
    const double *load = model->loads[DOSI_DETECTOR] + first_value(model, DOSI_DETECTOR, detector);
    double complex value = 0;
    for (int64_t i = 0; i < model->n; i++)
        value += load[i] * field[i];
    return value;
}
