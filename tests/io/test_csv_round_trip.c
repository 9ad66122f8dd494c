/* What is written reads back exactly, for random content. */
#include "support/square.h"

#include "core/random.h"
#include "io/file.h"
#include "measure/data.h"
#include "measure/probe.h"

#include <dosi/files.h>

#include <math.h>
#include <stdio.h>

enum {
    SEEDS = 20,
    ROWS = 30
};

static double any_size(dsi_random *random)
{
    return exp(20 * dsi_random_normal(random));
}

static double any_number(dsi_random *random)
{
    return dsi_random_normal(random) * any_size(random);
}

/* Awkward pieces, round a letter that makes it differ from the others. */
static const char *any_name(dsi_random *random, int serial, char name[64])
{
    static const char *const pieces[] = {"=", "+", "-",    "@",     "'",        "\"",  ",",   ";",
                                         "|", "#", "(mm)", " [uM]", "\xC2\xB5", "a b", "<&>", "1"};
    const char *chosen[3];
    for (int i = 0; i < 3; i++)
        chosen[i] = pieces[dsi_random_bits(random) % COUNT(pieces)];
    snprintf(name, 64, "%s%c%s%s", chosen[0] + (*chosen[0] == ' '), 'a' + serial, chosen[1],
             chosen[2]);
    return name;
}

LOOP_TEST(scans, SEEDS)
{
    dsi_random random = {(uint64_t)_i};
    int32_t sources[ROWS], detectors[ROWS];
    double wavelengths[ROWS], values[3][ROWS];
    for (int i = 0; i < ROWS; i++) {
        sources[i] = (int32_t)(dsi_random_bits(&random) >> 33);
        detectors[i] = i - 5;
        wavelengths[i] = any_size(&random);
        values[DOSI_AMPLITUDE][i] = i % 7 ? any_number(&random) : NAN;
        values[DOSI_PHASE][i] = any_number(&random);
        values[DOSI_SIGMA][i] = any_size(&random);
    }
    dosi_data *data, *back;
    OK(dosi_data_create(ROWS, sources, detectors, wavelengths, &data));
    for (int column = 0; column < 3; column++)
        if (column == DOSI_AMPLITUDE || (_i & column))
            OK(dosi_data_set_column(data, column, values[column], ROWS));
    OK(dosi_data_write(data, scratch_path("scan.csv")));
    OK(dosi_data_read(scratch_path("scan.csv"), &back));
    ck_assert_int_eq(back->count, ROWS);
    ck_assert_mem_eq(back->sources, sources, sizeof sources);
    ck_assert_mem_eq(back->detectors, detectors, sizeof detectors);
    ck_assert_mem_eq(back->wavelengths, wavelengths, sizeof wavelengths);
    for (int column = 0; column < 3; column++) {
        ck_assert(!back->columns[column] == !data->columns[column]);
        if (back->columns[column])
            ck_assert_mem_eq(back->columns[column], values[column], sizeof values[column]);
    }
    dosi_data_free(data);
    dosi_data_free(back);
}
END_TEST

LOOP_TEST(probes, SEEDS)
{
    dsi_random random = {(uint64_t)_i};
    dosi_probe *probe, *back;
    OK(dosi_probe_create(2 + _i % 2, &probe));
    for (int32_t i = 0; i < ROWS; i++) {
        const double point[] = {any_number(&random), any_number(&random), any_number(&random)};
        OK(dosi_probe_add_optodes(probe, i % 2, 1, point, (int32_t[]){50 - 3 * i},
                                  (int32_t[]){i % 3}));
    }
    OK(dosi_probe_write(probe, scratch_path("optodes.csv")));
    OK(dosi_probe_read(scratch_path("optodes.csv"), 1, &back));
    ck_assert_int_eq(back->dimension, probe->dimension);
    ck_assert_mem_eq(back->counts, probe->counts, sizeof back->counts);
    for (int i = 0; i < ROWS; i++) {
        const dsi_optode *a = &probe->optodes[i % 2][i / 2], *b = &back->optodes[i % 2][i / 2];
        ck_assert(a->id == b->id && a->fixed == b->fixed && dsi_optode_distance(a, b) == 0);
    }
    dosi_probe_free(probe);
    dosi_probe_free(back);
}
END_TEST

LOOP_TEST(backgrounds, SEEDS)
{
    dsi_random random = {(uint64_t)_i};
    dosi_mesh *mesh = small_square();
    dosi_background *background, *back;
    OK(dosi_background_create(&background));
    for (int q = 1; q <= 3; q++) {
        OK(dosi_background_set_uniform(background, q, _i % 2, q > 1 ? any_size(&random) : 0,
                                       any_size(&random)));
        if (_i % 3 >= q)
            OK(dosi_background_set_region(background, q, q, _i / 2 % 2, any_size(&random),
                                          any_size(&random)));
    }
    OK(dosi_background_write(background, scratch_path("background.csv")));
    OK(dosi_background_read(scratch_path("background.csv"), &back));
    for (int q = 1; q <= 3; q++) {
        double a[6], b[6];
        OK(dosi_background_evaluate(background, mesh, q, DOSI_SCATTER_DIFFUSION, a, a + 3, 3));
        OK(dosi_background_evaluate(back, mesh, q, DOSI_SCATTER_DIFFUSION, b, b + 3, 3));
        ck_assert_mem_eq(a, b, sizeof a);
    }
    OK(dosi_background_set_elements(back, 1, 0, 1, (double[]){1}, (double[]){1}));
    FAILS(dosi_background_write(back, scratch_path("background.csv")), DOSI_ERROR_UNSUPPORTED,
          "by element");
    dosi_background_free(background);
    dosi_background_free(back);
    dosi_mesh_free(mesh);
}
END_TEST

LOOP_TEST(spectra_with_awkward_names, SEEDS)
{
    dsi_random random = {(uint64_t)_i};
    dosi_spectra *spectra, *back;
    OK(dosi_spectra_create(&spectra));
    for (int k = 0; k < 8; k++) {
        char name[64];
        const double values[] = {any_number(&random), any_number(&random), any_number(&random)};
        OK(dosi_spectra_add_table(spectra, any_name(&random, k, name), 3,
                                  (double[]){1, 2 + k % 3, 9 + k}, values));
    }
    OK(dosi_spectra_write(spectra, scratch_path("spectra.csv")));
    OK(dosi_spectra_read(scratch_path("spectra.csv"), &back));
    double a[24], b[24];
    OK(dosi_spectra_evaluate(spectra, 3, (double[]){1, 3, 8.5}, a, 24));
    OK(dosi_spectra_evaluate(back, 3, (double[]){1, 3, 8.5}, b, 24));
    ck_assert_mem_eq(a, b, sizeof a);
    for (int k = 0; k < 8; k++)
        ck_assert_str_eq(dosi_spectra_name(back, k), dosi_spectra_name(spectra, k));
    dosi_spectra_free(spectra);
    dosi_spectra_free(back);
}
END_TEST

LOOP_TEST(images_with_awkward_names, SEEDS)
{
    dsi_random random = {(uint64_t)_i + SEEDS};
    dosi_mesh *mesh = small_square();
    dosi_image *image, *back;
    char names[8][64];
    double values[8][3], found[3];
    OK(dosi_image_create(mesh, &image));
    for (int k = 0; k < 8; k++) {
        for (int e = 0; e < 3; e++)
            values[k][e] = any_number(&random);
        OK(dosi_image_set_values(image, any_name(&random, k, names[k]), values[k], 3));
    }
    OK(dosi_image_set_values(image, "notes", values[0], 3));
    OK(dosi_image_write(image, scratch_path("image.csv")));
    OK(dosi_image_read(scratch_path("image.csv"), mesh, &back));
    ck_assert_int_eq(dosi_image_find(back, "notes"), 8);
    for (int k = 0; k < 8; k++) {
        OK(dosi_image_get_values(back, names[k], found, 3));
        ck_assert_mem_eq(found, values[k], sizeof found);
    }
    dosi_image_free(image);
    dosi_image_free(back);
    dosi_mesh_free(mesh);
}
END_TEST

TEST(an_image_file_has_its_fixed_columns_and_no_formula)
{
    dosi_mesh *mesh = small_square();
    dosi_image *image;
    OK(dosi_image_create(mesh, &image));
    OK(dosi_image_set_values(image, DOSI_DIFFUSION, (double[]){0.25, 0, 0}, 3));
    OK(dosi_image_set_values(image, "=SUM(1,2)", (double[]){-3, 0, 0}, 3));
    OK(dosi_image_write(image, scratch_path("image.csv")));
    dsi_pool pool = {0};
    dsi_file file;
    OK(dsi_file_read(&pool, scratch_path("image.csv"), &file));
    ck_assert(dsi_span_starts(
        file.content,
        "element,x,y,z,size,\"'=SUM(1,2)\",diffusion\n1,0.6666666666666666,2,0,6,-3,0.25\n2,"));
    dsi_pool_free(&pool);
    dosi_image_free(image);
    dosi_mesh_free(mesh);
}
END_TEST

TEST(a_relative_scan_stays_relative)
{
    dosi_data *data = NULL, *back = NULL;
    OK(dosi_data_read(scratch_file("scan.csv", "source,detector,wavelength,amplitude\n1,1,700,1\n"),
                      &data));
    ck_assert(!data->relative);
    data->relative = true;
    OK(dosi_data_write(data, scratch_path("scan.csv")));
    OK(dosi_data_read(scratch_path("scan.csv"), &back));
    ck_assert(back->relative);
    dosi_data_free(back);
    dosi_data_free(data);
}
