/* Scans as rows, against the matrix, against simulated noise, and with faults put in. */
#include "support/support.h"

#include "measure/data.h"

#include <dosi/dosi.h>

#include <math.h>

enum {
    OPTODES = 4,
    CHANNELS = 2 * OPTODES * OPTODES,
    MOST_ROWS = 3 * 2 * CHANNELS,
    DRAWS = 400
};

typedef struct {
    dosi_sensitivity *sensitivity;
    dosi_data *rest, *scan; /* of the model, without and with a faint change */
    int64_t count, parts;
    double expected[MOST_ROWS]; /* the matrix times that change */
} bench;

static dosi_forward *make_model(const dosi_mesh *mesh, int count, const double *frequencies)
{
    static const double sources[] = {5, 0, 15, 0, 0, 5, 0, 15},
                        detectors[] = {5, 20, 15, 20, 20, 5, 20, 15};
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_forward *forward;
    OK(dosi_probe_create(2, &probe));
    OK(dosi_probe_add_optodes(probe, DOSI_SOURCE, OPTODES, sources, (int32_t[]){9, 3, 7, 5}, NULL));
    OK(dosi_probe_add_optodes(probe, DOSI_DETECTOR, OPTODES, detectors, NULL, NULL));
    OK(dosi_probe_set_frequencies(probe, count, frequencies));
    OK(dosi_background_create(&background));
    OK(dosi_background_set_uniform(background, 700, DOSI_SCATTER_MUSP, 0.01, 1.2));
    OK(dosi_background_set_uniform(background, 850, DOSI_SCATTER_MUSP, 0.012, 0.9));
    OK(dosi_spectra_create(&spectra));
    OK(dosi_spectra_add_builtin(spectra, "HbO"));
    OK(dosi_forward_create(mesh, probe, background, spectra, &forward));
    OK(dosi_forward_solve(forward));
    dosi_probe_free(probe);
    dosi_background_free(background);
    dosi_spectra_free(spectra);
    return forward;
}

static bench bench_at(int count, const double *frequencies, int32_t approximation)
{
    bench b = {.parts = 1 + (frequencies[count - 1] > 0)};
    b.count = b.parts * count * CHANNELS;
    dosi_mesh *mesh;
    dosi_image *image;
    double x[1000], weights[MOST_ROWS];
    OK(dosi_mesh_create_box(2, (double[]){0, 0}, (double[]){20, 20}, 2, &mesh));
    const int64_t elements = dosi_mesh_element_count(mesh);
    ck_assert_int_le(elements, COUNT(x));
    dosi_forward *forward = make_model(mesh, count, frequencies);
    OK(dosi_forward_get_data(forward, &b.rest));
    OK(dosi_sensitivity_create(forward, NULL, DOSI_BLOCK_CHROMOPHORES, approximation,
                               &b.sensitivity));
    for (int64_t i = 0; i < b.count; i++)
        weights[i] = (double)(i % 5) - 1.5;
    OK(dosi_sensitivity_set_row_weights(b.sensitivity, weights, b.count));
    OK(dosi_image_create(mesh, &image));
    OK(dosi_image_add_ball(image, "HbO", (double[]){8, 12}, 2, 4, 0.01));
    OK(dosi_image_get_values(image, "HbO", x, elements));
    OK(dosi_sensitivity_apply(b.sensitivity, x, elements, b.expected, b.count));
    OK(dosi_forward_set_image(forward, image));
    OK(dosi_forward_solve(forward));
    OK(dosi_forward_get_data(forward, &b.scan));
    dosi_image_free(image);
    dosi_forward_free(forward);
    dosi_mesh_free(mesh);
    return b;
}

static bench bench_create(bool modulated, int32_t approximation)
{
    return bench_at(1, (double[]){modulated ? 200 : 0}, approximation);
}

static void bench_free(bench *b)
{
    dosi_sensitivity_free(b->sensitivity);
    dosi_data_free(b->rest);
    dosi_data_free(b->scan);
}

/* The channels from `first` on in another order, each with a gain and a lag of its own. */
static dosi_data *as_measured(const dosi_data *data, int first, int stride)
{
    int32_t sources[CHANNELS], detectors[CHANNELS];
    double wavelengths[CHANNELS], amplitudes[CHANNELS], lags[CHANNELS];
    int count = 0;
    for (int j = 0; j < CHANNELS; j++) {
        const int i = j * stride % CHANNELS;
        if (i < first)
            continue;
        sources[count] = data->sources[i];
        detectors[count] = data->detectors[i];
        wavelengths[count] = data->wavelengths[i];
        amplitudes[count] = data->columns[DOSI_AMPLITUDE][i] * (100 + 30 * i);
        lags[count++] = data->columns[DOSI_PHASE] ? data->columns[DOSI_PHASE][i] + 50 * i : 0;
    }
    dosi_data *made;
    OK(dosi_data_create(count, sources, detectors, wavelengths, &made));
    OK(dosi_data_set_column(made, DOSI_AMPLITUDE, amplitudes, count));
    OK(dosi_data_set_column(made, DOSI_PHASE, lags, count));
    return made;
}

static void assert_rows(const bench *b, const double *rows, int64_t first)
{
    for (int64_t i = first; i < b->count; i++)
        ck_assert_double_eq_tol(rows[i], b->expected[i], 1e-3 * fabs(b->expected[i]));
}

LOOP_TEST(a_faint_change_gives_the_rows_that_the_matrix_foretells, 4)
{
    bench b = bench_create(_i % 2, _i / 2);
    double rows[MOST_ROWS], sigmas[MOST_ROWS];
    OK(dosi_sensitivity_scan_to_rows(b.sensitivity, b.scan, NULL, rows, NULL, b.count));
    assert_rows(&b, rows, 0);
    dosi_data *scan = as_measured(b.scan, 1, 5), *reference = as_measured(b.rest, 2, 11);
    scan->columns[DOSI_AMPLITUDE][dosi_data_find(scan, 9, 3, 700)] = NAN;
    reference->columns[DOSI_AMPLITUDE][dosi_data_find(reference, 9, 4, 700)] = 0;
    OK(dosi_sensitivity_scan_to_rows(b.sensitivity, scan, reference, rows, sigmas, b.count));
    assert_rows(&b, rows, 4 * b.parts);
    for (int64_t i = 0; i < b.count; i++)
        ck_assert(i < 4 * b.parts ? rows[i] == 0 && sigmas[i] == INFINITY : isnan(sigmas[i]));
    capture_log();
    OK(dosi_sensitivity_scan_to_rows(b.sensitivity, scan, reference, rows, NULL, b.count));
    ck_assert(logged("were not measured"));
    dosi_data_free(scan);
    dosi_data_free(reference);
    bench_free(&b);
}

LOOP_TEST(each_frequency_has_its_own_rows_and_continuous_wave_no_lag, 2)
{
    bench b = bench_at(3, (double[]){0, 100, 400}, _i);
    double rows[MOST_ROWS], sigmas[MOST_ROWS];
    OK(dosi_sensitivity_scan_to_rows(b.sensitivity, b.scan, b.rest, rows, sigmas, b.count));
    for (int i = 0; i < MOST_ROWS; i++) {
        const bool steady_lag = i % 2 && i / CHANNELS % 3 == 0;
        ck_assert_int_eq(isinf(sigmas[i]) != 0, steady_lag);
        const double *parts = b.expected + i - i % 2; /* under Born, either may pass through 0 */
        ck_assert_double_le(fabs(rows[i] - b.expected[i]), 1e-3 * hypot(parts[0], parts[1]));
    }
    bench_free(&b);
}

LOOP_TEST(the_sigmas_are_those_of_the_rows_over_many_noisy_scans, 4)
{
    bench b = bench_create(_i % 2, _i / 2);
    double rows[MOST_ROWS], sigmas[MOST_ROWS], squares[MOST_ROWS] = {0};
    for (uint64_t draw = 0; draw < DRAWS; draw++) {
        dosi_data *scan = as_measured(b.rest, 0, 3), *reference = as_measured(b.rest, 0, 7);
        OK(dosi_data_add_relative_noise(scan, 0.01, 2 * draw));
        OK(dosi_data_add_relative_noise(reference, 0.02, 2 * draw + 1));
        OK(dosi_sensitivity_scan_to_rows(b.sensitivity, scan, reference, rows, sigmas, b.count));
        for (int64_t i = 0; i < b.count; i++)
            squares[i] += pow(rows[i] / sigmas[i], 2) / DRAWS;
        dosi_data_free(scan);
        dosi_data_free(reference);
    }
    for (int64_t i = 0; i < b.count; i++)
        ck_assert_double_eq_tol(sqrt(squares[i]), 1, 0.14);
    bench_free(&b);
}

TEST(lags_near_half_a_turn_stay_on_one_side_of_it)
{
    bench b = bench_create(true, DOSI_RYTOV);
    double rows[MOST_ROWS];
    OK(dosi_sensitivity_set_row_weights(b.sensitivity, NULL, 0));
    for (int i = 0; i < CHANNELS; i++)
        b.rest->columns[DOSI_PHASE][i] += (i % 3 ? 178 : 183) + 360 * (i % 4 - 2);
    OK(dosi_sensitivity_scan_to_rows(b.sensitivity, b.rest, NULL, rows, NULL, b.count));
    for (int i = 0; i < CHANNELS; i++) {
        const int first = i - i % (CHANNELS / 2);
        ck_assert_double_eq_tol((rows[2 * i + 1] - rows[2 * first + 1]) * 180 / M_PI,
                                5 * ((i % 3 == 0) - (first % 3 == 0)), 1e-9);
    }
    bench_free(&b);
}

LOOP_TEST(without_phases_rytov_keeps_the_amplitudes_and_born_refuses, 2)
{
    bench b = bench_create(true, _i);
    double rows[MOST_ROWS], sigmas[MOST_ROWS];
    OK(dosi_data_set_column(b.rest, DOSI_PHASE, NULL, 0));
    if (_i == DOSI_BORN) {
        FAILS(dosi_sensitivity_scan_to_rows(b.sensitivity, b.scan, b.rest, rows, sigmas, b.count),
              DOSI_ERROR_DATA, "the reference has no phases");
    } else {
        OK(dosi_sensitivity_scan_to_rows(b.sensitivity, b.scan, b.rest, rows, sigmas, b.count));
        for (int i = 0; i < b.count; i += 2) {
            ck_assert_double_eq_tol(rows[i], b.expected[i], 1e-3 * fabs(b.expected[i]));
            ck_assert(rows[i + 1] == 0 && isinf(sigmas[i + 1]));
        }
    }
    bench_free(&b);
}

LOOP_TEST(a_scan_of_ratios_needs_no_reference_and_a_foreign_scan_is_refused, 2)
{
    bench b = bench_create(false, _i);
    double rows[CHANNELS];
    for (int i = 0; i < CHANNELS; i++)
        b.scan->columns[DOSI_AMPLITUDE][i] /= b.rest->columns[DOSI_AMPLITUDE][i];
    b.scan->relative = true;
    OK(dosi_sensitivity_scan_to_rows(b.sensitivity, b.scan, NULL, rows, NULL, CHANNELS));
    assert_rows(&b, rows, 0);
    FAILS(dosi_sensitivity_scan_to_rows(b.sensitivity, b.scan, b.rest, rows, NULL, CHANNELS),
          DOSI_ERROR_DATA, "only changes");
    dosi_data *foreign;
    OK(dosi_data_create(1, (int32_t[]){9}, (int32_t[]){1}, (double[]){760}, &foreign));
    OK(dosi_data_set_column(foreign, DOSI_AMPLITUDE, (double[]){1}, 1));
    FAILS(dosi_sensitivity_scan_to_rows(b.sensitivity, foreign, NULL, rows, NULL, CHANNELS),
          DOSI_ERROR_DATA, "ids and wavelengths");
    dosi_data_free(foreign);
    bench_free(&b);
}
