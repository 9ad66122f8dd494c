/* The background where each channel has its own gain, from the closed form for a strip. */
#include "support/slab.h"

#include "core/random.h"
#include "measure/data.h"

#include <stdlib.h>

enum {
    SOURCES = 4,
    DETECTORS = 5,
    PAIRS = SOURCES * DETECTORS,
    BINS = 320,
    LEAD = 40 /* bins before the pulse */
};

static const slab BODY = {2, 40, 0.012, 1.1};
static const double WIDTH = 0.025;

typedef struct {
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_data *channels;
    int count;
    double times[BINS], curves[PAIRS][BINS];
    dsi_random random;
} bench;

/* Its first pair is 30 mm apart, and the others 13 to 52. */
static bench *bench_create(int count)
{
    bench *b = calloc(1, sizeof *b);
    const double sources[SOURCES][2] = {{0, 0}, {5.5, 0}, {-4, 0}, {10, 0}},
                 detectors[DETECTORS][2] = {{30, 0}, {23, 0}, {39.5, 0}, {-42, 0}, {-21, 0}};
    int32_t ids[2][PAIRS];
    double wavelengths[PAIRS];
    b->count = count;
    for (int k = 0; k < BINS; k++)
        b->times[k] = (k - LEAD) * WIDTH;
    for (int c = 0; c < count; c++) {
        ids[0][c] = 1 + c / DETECTORS;
        ids[1][c] = 1 + c % DETECTORS;
        wavelengths[c] = SLAB_WAVELENGTH;
        slab_curve(BODY, sources[c / DETECTORS][0] - detectors[c % DETECTORS][0], 0, BINS, b->times,
                   b->curves[c]);
    }
    OK(dosi_mesh_create_box(2, (double[]){-85, 0}, (double[]){85, 40}, 2, &b->mesh));
    OK(dosi_probe_create(2, &b->probe));
    OK(dosi_probe_add_optodes(b->probe, DOSI_SOURCE, SOURCES, sources[0], NULL, NULL));
    OK(dosi_probe_add_optodes(b->probe, DOSI_DETECTOR, DETECTORS, detectors[0], NULL, NULL));
    OK(dosi_data_create(count, ids[0], ids[1], wavelengths, &b->channels));
    capture_log();
    return b;
}

/* Fits from twice the true mua and 0.7 of musp, gives the `found` share of each, and frees all. */
static void fit(bench *b, dosi_data *scan, double found[2])
{
    dosi_background *start = slab_background(2 * BODY.mua, 0.7 * BODY.musp), *fitted = NULL;
    dosi_bulk *bulk = NULL;
    const int64_t count = dosi_mesh_element_count(b->mesh);
    double *values = calloc(2 * (size_t)count, sizeof *values);
    OK(dosi_bulk_create(b->mesh, b->probe, start, &bulk));
    OK(dosi_bulk_fit(bulk, scan, &fitted));
    OK(dosi_background_evaluate(fitted, b->mesh, SLAB_WAVELENGTH, DOSI_SCATTER_MUSP, values,
                                values + count, count));
    found[0] = values[0] / BODY.mua;
    found[1] = values[count] / BODY.musp;
    free(values);
    dosi_background_free(fitted);
    dosi_background_free(start);
    dosi_bulk_free(bulk);
    dosi_data_free(scan);
    dosi_data_free(b->channels);
    dosi_probe_free(b->probe);
    dosi_mesh_free(b->mesh);
    free(b);
}

static void expect_body(bench *b, dosi_data *scan, double tolerance)
{
    double found[2];
    fit(b, scan, found);
    ck_assert_double_eq_tol(found[0], 1, tolerance);
    ck_assert_double_eq_tol(found[1], 1, tolerance);
}

/* The curves at some frequencies, with 0.2 % noise. Attenuators take off a share, `levelling`, of
 * each channel's log light, in steps of 5 dB if that is all; and cables add a `delay` of its own.
 */
static dosi_data *sweep(bench *b, int count, const double *frequencies, double levelling,
                        double delay)
{
    dosi_data *scan = NULL;
    OK(dosi_data_from_histograms(b->channels, BINS, b->times, b->curves[0],
                                 (int64_t)b->count * BINS, count, frequencies, &scan));
    for (int64_t first = 0; first < scan->count; first += count) {
        const double level = log10(scan->columns[DOSI_AMPLITUDE][first]),
                     own = delay * dsi_random_normal(&b->random),
                     gain = pow(10, levelling == 1 ? -round(2 * level) / 2 : -levelling * level);
        for (int f = 0; f < count; f++) {
            scan->columns[DOSI_AMPLITUDE][first + f] *= gain;
            scan->columns[DOSI_PHASE][first + f] += 0.36 * frequencies[f] * own;
        }
    }
    OK(dosi_data_add_relative_noise(scan, 0.002, 5));
    return scan;
}

LOOP_TEST(several_frequencies_find_the_body_whatever_the_gains, 5)
{
    const double levellings[] = {0, 1, 0.4, 1, 1}, delays[] = {0, 0, 0, 0.3, 5};
    bench *b = bench_create(PAIRS);
    expect_body(b, sweep(b, 5, (double[]){0, 100, 200, 400, 600}, levellings[_i], delays[_i]),
                _i < 3 ? 0.02 : 0.05);
    ck_assert_int_eq(logged("of its own"), _i > 0);
    ck_assert_int_eq(logged("and a delay"), _i > 2);
    ck_assert(!logged("fixes the background only") && !logged("too few"));
}

LOOP_TEST(one_frequency_with_own_gains_says_what_it_cannot_know, 2)
{
    bench *b = bench_create(PAIRS);
    double found[2];
    fit(b, sweep(b, 1, &(double){100}, _i ? 0.999 : 1, 0), found);
    ck_assert(logged("musp is the one given"));
    ck_assert_double_eq_tol(found[1], 0.7, 0.03);
    ck_assert_double_eq_tol(found[0] / found[1], 1, 0.25);
}

/* Blurs each curve by `response`, and counts about a million photons of it over a floor. */
static dosi_data *count_photons(bench *b, double curves[][BINS], const double *response)
{
    double counts[PAIRS][BINS] = {{0}}, times[BINS];
    for (int c = 0; c < b->count; c++) {
        double total = 0;
        for (int k = 0; k < BINS; k++) {
            for (int j = 0; j <= k; j++)
                counts[c][k] += curves[c][k - j] * response[j];
            total += counts[c][k];
            times[k] = b->times[k] + 7.7;
        }
        for (int k = 0; k < BINS; k++) {
            const double mean = 40 + 1e6 * counts[c][k] / total;
            counts[c][k] = round(mean + sqrt(mean) * dsi_random_normal(&b->random));
        }
    }
    dosi_data *scan = NULL;
    OK(dosi_data_from_histograms(b->channels, BINS, times, counts[0], (int64_t)b->count * BINS, 0,
                                 NULL, &scan));
    return scan;
}

/* Many distances need no response, and one does. */
LOOP_TEST(histograms_give_the_body, 4)
{
    const bool deconvolved = _i & 1, alone = _i & 2;
    bench *b = bench_create(alone ? 1 : PAIRS);
    double response[BINS], pulses[PAIRS][BINS] = {{0}};
    for (int k = 0; k < BINS; k++) {
        response[k] = pow(k / 3.0, 3) * exp(-k / 3.0);
        pulses[k % PAIRS][LEAD] = 1;
    }
    dosi_data *scan = count_photons(b, b->curves, response),
              *by = count_photons(b, pulses, response);
    if (deconvolved)
        OK(dosi_data_deconvolve(scan, by));
    dosi_data_free(by);
    expect_body(b, scan, alone && !deconvolved ? INFINITY : 0.03);
    ck_assert_int_eq(logged("deconvolve the scan"), alone && !deconvolved);
}

/* Such a scan lacks the error of the linear elements, which must then not be taken out. */
TEST(a_scan_from_the_same_mesh_gives_the_body_too)
{
    bench *b = bench_create(PAIRS);
    dosi_background *body = slab_background(BODY.mua, BODY.musp);
    dosi_forward *forward = NULL;
    dosi_data *scan = NULL;
    OK(dosi_probe_set_frequencies(b->probe, 3, (double[]){0, 200, 400}));
    OK(dosi_forward_create(b->mesh, b->probe, body, NULL, &forward));
    OK(dosi_forward_solve(forward));
    OK(dosi_forward_get_data(forward, &scan));
    OK(dosi_data_add_relative_noise(scan, 0.001, 1));
    for (int64_t i = 0; i < scan->count; i++)
        scan->columns[DOSI_AMPLITUDE][i] *= (double)(1 + i % PAIRS * 7 % 11);
    OK(dosi_data_set_column(scan, DOSI_SIGMA, NULL, 0));
    dosi_forward_free(forward);
    dosi_background_free(body);
    expect_body(b, scan, 0.015);
}

TEST(moments_give_the_body)
{
    bench *b = bench_create(PAIRS);
    double totals[PAIRS], means[PAIRS], variances[PAIRS];
    for (int c = 0; c < PAIRS; c++) {
        double sums[3] = {0};
        for (int k = 0; k < 3 * BINS; k++)
            sums[k % 3] += b->curves[c][k / 3] * pow(b->times[k / 3], k % 3);
        totals[c] = round(1e6 * exp(dsi_random_normal(&b->random)));
        means[c] = sums[1] / sums[0];
        variances[c] = sums[2] / sums[0] - means[c] * means[c];
    }
    dosi_data *scan = NULL;
    OK(dosi_data_from_moments(b->channels, totals, means, variances, PAIRS, &scan));
    expect_body(b, scan, 0.03);
}
