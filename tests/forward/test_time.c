/* Several frequencies in one model, and time curves. */
#include "support/slab.h"

#include "measure/data.h"

#include <stdlib.h>

enum {
    TIMES = 200
};

typedef struct {
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_background *background;
} bench;

/* Two detectors on the source's side, and two on the other. */
static const double DETECTORS[4][2] = {{15.3, 0}, {30, 0}, {0, 20}, {14.1, 20}};

static bench strip(double spacing)
{
    bench b = {.background = slab_background(0.01, 1)};
    OK(dosi_mesh_create_box(2, (double[]){-50, 0}, (double[]){80, 20}, spacing, &b.mesh));
    OK(dosi_probe_create(2, &b.probe));
    OK(dosi_probe_add_optodes(b.probe, DOSI_SOURCE, 1, (double[]){0, 0}, NULL, NULL));
    OK(dosi_probe_add_optodes(b.probe, DOSI_DETECTOR, 4, DETECTORS[0], NULL, NULL));
    return b;
}

static void bench_free(bench *b)
{
    dosi_mesh_free(b->mesh);
    dosi_probe_free(b->probe);
    dosi_background_free(b->background);
}

static dosi_forward *model_of(const bench *b)
{
    dosi_forward *forward = NULL;
    OK(dosi_forward_create(b->mesh, b->probe, b->background, NULL, &forward));
    return forward;
}

static dosi_data *scan_of(const bench *b)
{
    dosi_forward *forward = model_of(b);
    dosi_data *data = NULL;
    OK(dosi_forward_solve(forward));
    OK(dosi_forward_get_data(forward, &data));
    ck_assert_int_eq(dosi_forward_wavelength_count(forward), 1);
    dosi_forward_free(forward);
    return data;
}

/* The largest relative error, wherever the closed form exceeds a hundredth of its peak. */
static double worst_error(const bench *b, slab body, int order, double step, int count,
                          const double places[][2])
{
    double times[TIMES], exact[TIMES], curves[4][TIMES], worst = 0;
    for (int t = 0; t < TIMES; t++)
        times[t] = step * t;
    dosi_forward *forward = model_of(b);
    OK(dosi_forward_get_curves(forward, order, TIMES, times, curves[0], (int64_t)count * TIMES));
    dosi_forward_free(forward);
    for (int d = 0; d < count; d++) {
        slab_curve(body, places[d][0], places[d][1], TIMES, times, exact);
        double peak = 0;
        for (int t = 0; t < TIMES; t++)
            peak = fmax(peak, exact[t]);
        ck_assert_double_lt(exact[TIMES - 1], peak / 100);
        for (int t = 0; t < TIMES; t++)
            worst = exact[t] > peak / 100 ? fmax(worst, fabs(curves[d][t] / exact[t] - 1)) : worst;
    }
    return worst;
}

TEST(curves_agree_with_the_closed_form_for_a_strip)
{
    bench b = strip(4);
    capture_log();
    ck_assert_double_lt(worst_error(&b, (slab){2, 20, 0.01, 1}, 0, 0.016, 4, DETECTORS), 0.005);
    ck_assert(!logged("may be off") && !logged("did not settle"));
    bench_free(&b);
}

/* To keep the test quick, the mesh is graded, and the light so absorbed that the sides may be near.
 */
LOOP_TEST(curves_agree_with_the_closed_form_for_a_slab, SANITISED ? 0 : 1)
{
    bench b = {.background = slab_background(0.04, 0.6)};
    const double planes[3][10] = {{-22, -8, -2.5, 0, 3.5, 7, 11, 15, 21, 36},
                                  {-22, -8, -2.5, 0, 2.5, 8, 22},
                                  {0, 2.4, 4.8, 7.2, 9.6, 12}};
    double nodes[10 * 7 * 6 * 3];
    dosi_mesh *cubes = NULL;
    OK(dosi_mesh_create_box(3, (double[]){0, 0, 0}, (double[]){9, 6, 5}, 1, &cubes));
    OK(dosi_mesh_get_nodes(cubes, nodes, COUNT(nodes)));
    for (int i = 0; i < COUNT(nodes); i++)
        nodes[i] = planes[i % 3][lround(nodes[i])];
    OK(dosi_mesh_create_moved(cubes, nodes, COUNT(nodes), &b.mesh));
    dosi_mesh_free(cubes);
    OK(dosi_probe_create(3, &b.probe));
    OK(dosi_probe_add_optodes(b.probe, DOSI_SOURCE, 1, (double[]){0, 0, 0}, NULL, NULL));
    OK(dosi_probe_add_optodes(b.probe, DOSI_DETECTOR, 2, (double[]){15, 0, 0, 0, 0, 12}, NULL,
                              NULL));
    const double places[2][2] = {{15, 0}, {0, 12}};
    ck_assert_double_lt(worst_error(&b, (slab){3, 12, 0.04, 0.6}, 5, 0.0035, 2, places), 0.02);
    bench_free(&b);
}

TEST(a_mesh_too_coarse_for_the_rise_gives_a_warning)
{
    bench b = strip(20);
    capture_log();
    ck_assert_double_gt(worst_error(&b, (slab){2, 20, 0.01, 1}, 0, 0.016, 4, DETECTORS), 0.02);
    ck_assert(logged("give a finer mesh"));
    bench_free(&b);
}

/* Patches and an image, for which there is no closed form. */
TEST(the_transform_of_linear_curves_is_the_frequency_domain)
{
    bench b = strip(1);
    dosi_image *image = NULL;
    dosi_data *channels = NULL, *transform = NULL, *direct = NULL;
    const int64_t elements = dosi_mesh_element_count(b.mesh);
    double *change = calloc((size_t)elements, sizeof *change), times[1000], curves[4][1000];
    for (int64_t e = 0; e < elements / 2; e++)
        change[e] = -0.3;
    for (int t = 0; t < 1000; t++)
        times[t] = 0.005 * t;
    OK(dosi_image_create(b.mesh, &image));
    OK(dosi_image_set_values(image, DOSI_DIFFUSION, change, elements));
    OK(dosi_probe_set_width(b.probe, 2));
    OK(dosi_probe_set_frequency(b.probe, 300));
    dosi_forward *forward = model_of(&b);
    OK(dosi_forward_set_image(forward, image));
    OK(dosi_forward_get_curves(forward, 1, 1000, times, curves[0], 4000));
    OK(dosi_forward_get_channels(forward, &channels));
    OK(dosi_data_from_histograms(channels, 1000, times, curves[0], 4000, 1, &(double){300},
                                 &transform));
    OK(dosi_forward_solve(forward));
    OK(dosi_forward_get_data(forward, &direct));
    for (int c = 0; c < 4; c++) {
        ck_assert_double_eq_tol(0.005 * transform->columns[DOSI_AMPLITUDE][c] /
                                    direct->columns[DOSI_AMPLITUDE][c],
                                1, 2e-3);
        ck_assert_double_eq_tol(transform->columns[DOSI_PHASE][c], direct->columns[DOSI_PHASE][c],
                                0.1);
    }
    dosi_data_free(direct);
    dosi_data_free(transform);
    dosi_data_free(channels);
    dosi_forward_free(forward);
    dosi_image_free(image);
    free(change);
    bench_free(&b);
}

TEST(several_frequencies_give_what_each_does_alone)
{
    bench b = strip(2);
    const double rising[] = {0, 70, 250};
    OK(dosi_probe_set_frequencies(b.probe, 3, (double[]){250, 0, 70}));
    ck_assert_double_eq(dosi_probe_frequency(b.probe), 250);
    dosi_data *all = scan_of(&b);
    ck_assert_int_eq(all->count, 12);
    ck_assert_int_eq(dosi_data_find(all, 1, 3, SLAB_WAVELENGTH), 2);
    dosi_forward *forward = model_of(&b);
    FAILS(dosi_forward_get_curves(forward, 0, 1, rising, (double[12]){0}, 12), DOSI_ERROR_STATE,
          "several frequencies");
    dosi_forward_free(forward);
    for (int f = 0; f < 3; f++) {
        OK(dosi_probe_set_frequency(b.probe, rising[f]));
        dosi_data *one = scan_of(&b);
        ck_assert_int_eq(dosi_data_has_column(one, DOSI_FREQUENCY), 0);
        for (int c = 0; c < 4; c++) {
            ck_assert_double_eq(all->columns[DOSI_FREQUENCY][4 * f + c], rising[f]);
            ck_assert_double_eq_tol(all->columns[DOSI_AMPLITUDE][4 * f + c] /
                                        one->columns[DOSI_AMPLITUDE][c],
                                    1, 1e-10);
            ck_assert_double_eq_tol(all->columns[DOSI_PHASE][4 * f + c],
                                    f ? one->columns[DOSI_PHASE][c] : 0, 1e-8);
        }
        dosi_data_free(one);
    }
    dosi_data_free(all);
    bench_free(&b);
}
