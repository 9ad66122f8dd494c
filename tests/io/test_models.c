/* What NIRFAST sets and Toast++ files hold beside their meshes. */
#include "support/support.h"

#include "io/parse.h"
#include "measure/data.h"
#include "measure/probe.h"
#include "tissue/background.h"

#include <math.h>
#include <stdio.h>

#define NEW_SOURCES "fixed\nnum x y fwhm ele ip1\n7 1 2 0 1 0.5\n9.0 3 4 0 1 0.5\n"
#define SPEC_NAMES "HbO\nS-Amplitude\nWater\nS-Power\n"
#define EXCOEF "Water\nInk\nHbO\nS-Amplitude\nS-Power\n1000 3 9 4\n500 1 9 2\n"

static dosi_mesh *mesh;
static dsi_model_parts model;

static void free_set(void)
{
    dosi_mesh_free(mesh);
    dsi_model_parts_free(&model);
}

/* Two triangles, with the other files as given; NULL leaves one out. */
static dosi_status read_set(const char *param, const char *excoef, const char *source,
                            const char *link, double unit)
{
    const char *const files[][2] = {
        {"set.param", param}, {"set.excoef", excoef}, {"set.source", source}, {"set.link", link}};
    scratch_file("set.node", "1 0 0 0\n1 10 0 0\n1 10 10 0\n1 0 10 0\n");
    scratch_file("set.elem", "1 2 3\n1 3 4\n");
    scratch_file("set.meas", "10 5\n0 5\n");
    for (int i = 0; i < COUNT(files); i++)
        if (files[i][1])
            scratch_file(files[i][0], files[i][1]);
        else
            (void)remove(scratch_path(files[i][0]));
    return dosi_model_read(scratch_path("set"), unit, &mesh, &model.probe, &model.background,
                           &model.spectra);
}

TEST(a_stnd_set_is_averaged_onto_elements_and_holds_at_any_wavelength)
{
    OK(read_set("stnd\n0 1 1.37\n3 1 1.37\n6 1 1.37\n9 4 1.37\n", NULL, NEW_SOURCES,
                "source detector active\n7 1 1\n7 2 0\n9 2 1\n", 10));
    double mua[2], d[2], unit;
    OK(dosi_background_evaluate(model.background, mesh, 830, DOSI_SCATTER_DIFFUSION, mua, d, 2));
    ck_assert(mua[0] == 0.3 && mua[1] == 0.5 && d[0] == 10 && d[1] == 20);
    ck_assert_double_eq_tol(dosi_background_alpha(model.background), 0.5 / 2.57006, 1e-6);
    OK(dosi_spectra_evaluate(model.spectra, 1, (double[]){830}, &unit, 1));
    ck_assert_double_eq_tol(unit, 1, 1e-15);
    ck_assert_str_eq(dosi_spectra_name(model.spectra, 0), "mua");
    const dsi_optode *source = &model.probe->optodes[DOSI_SOURCE][1];
    ck_assert(source->id == 9 && source->fixed && source->position[1] == 40);
    ck_assert(!model.probe->optodes[DOSI_DETECTOR]->fixed);
    ck_assert_int_eq(model.probe->link_count, 2);
    free_set();
}
END_TEST

TEST(a_spec_set_brings_its_own_spectra_and_links_by_wavelength)
{
    OK(read_set("spec\n" SPEC_NAMES "1 3 10 2\n1 3 10 2\n1 3 10 2\n1 3 10 2\n", EXCOEF, NEW_SOURCES,
                "source detector active\n7 1 1 1\n7 2 0 1\n9 2 0 0\n", 1));
    double mua[2], musp[2];
    OK(dosi_background_evaluate(model.background, mesh, 500, DOSI_SCATTER_MUSP, mua, musp, 2));
    ck_assert(mua[1] == 12 && musp[1] == 12 && model.background->layers[0].has_uniform);
    ck_assert_double_eq(dosi_background_refractive_index(model.background), 1.33);
    ck_assert_int_eq(dosi_spectra_chromophore_count(model.spectra), 2);
    ck_assert_str_eq(dosi_spectra_name(model.spectra, 1), "Water");
    ck_assert_str_eq(dosi_spectra_unit(model.spectra, 0), "mM");
    const dsi_link *links = model.probe->links;
    ck_assert(model.probe->link_count == 2 && links[0].wavelength == 0 &&
              links[1].wavelength == 500);
    dosi_spectra *all;
    OK(dosi_spectra_read(scratch_path("set.excoef"), &all));
    ck_assert_int_eq(dosi_spectra_chromophore_count(all), 3);
    dosi_spectra_free(all);
    free_set();
}
END_TEST

TEST(an_old_set_explains_its_old_data)
{
    OK(read_set("1 1 1\n1 1 1\n1 1 1\n1 1 1\n", NULL, "1 2 0\n3 4 0\n", "2 0\n2 1\n", 1));
    ck_assert_int_eq(model.probe->link_count, 3);
    free_set();
    dosi_data *data;
    const char *path = scratch_file("old.paa", "0.1 10\nNaN NaN\n0.3 30\n0.4 40\n");
    FAILS(dosi_data_read(path, &data), DOSI_ERROR_FORMAT, ".link");
    OK(dosi_data_read_for_model(path, scratch_path("set.node"), &data));
    ck_assert_int_eq(data->count, 3);
    ck_assert_int_eq(dosi_data_find(data, 2, 1, DOSI_NOMINAL_WAVELENGTH), 2);
    ck_assert_double_eq(data->columns[DOSI_PHASE][2], 40);
    dosi_data_free(data);
    path = scratch_file("old.paa", "w661 w808\n1 2 3 4\n0 0 0 0\n5 6 7 8\n9 10 11 12\n");
    OK(dosi_data_read_for_model(path, scratch_path("set"), &data));
    ck_assert_double_eq(data->columns[DOSI_AMPLITUDE][dosi_data_find(data, 2, 2, 808)], 7);
    dosi_data_free(data);
    FAILS(dosi_data_read_for_model(scratch_file("old.paa", "1 2\n"), scratch_path("set"), &data),
          DOSI_ERROR_FORMAT, "4 links");
}
END_TEST

TEST(faults_of_a_set_are_named)
{
    FAILS(read_set(NULL, NULL, NULL, NULL, 1), DOSI_ERROR_FILE, "set.source is missing");
    ck_assert(!mesh && !model.probe);
    OK(dosi_model_read(scratch_path("set"), 1, &mesh, NULL, &model.background, NULL));
    ck_assert_ptr_null(model.background);
    free_set();
    FAILS(read_set("fluor\n1 1\n", NULL, NEW_SOURCES, NULL, 1), DOSI_ERROR_UNSUPPORTED, "'fluor'");
    FAILS(read_set("stnd\n1 1 1\n", NULL, NEW_SOURCES, NULL, 1), DOSI_ERROR_FORMAT, "4 nodes");
    FAILS(read_set("stnd\n1 1 1\n1 1", NULL, NEW_SOURCES, NULL, 1), DOSI_ERROR_FORMAT, "line 3");
    const char *spec = "spec\n" SPEC_NAMES "1 1 1 1\n1 1 1 1\n1 1 1 1\n1 1 1 1\n";
    FAILS(read_set(spec, NULL, NEW_SOURCES, NULL, 1), DOSI_ERROR_FILE, ".excoef");
    FAILS(read_set(spec, "HbO\n500 1\n", NEW_SOURCES, NULL, 1), DOSI_ERROR_FORMAT,
          "lacks the chromophore Water");
    FAILS(read_set(NULL, NULL, NEW_SOURCES, "source detector active\n8 1 1\n", 1),
          DOSI_ERROR_FORMAT, "source 8");
    FAILS(read_set(NULL, NULL, "distributed\n" NEW_SOURCES, NULL, 1), DOSI_ERROR_UNSUPPORTED,
          "distributed");
}
END_TEST

TEST(paa_files_mark_inactive_channels)
{
    dosi_data *data;
    OK(dosi_data_read(
        scratch_file("a", "source\tdet\tw661\t\tw808\n1 2 1 4e-005 40 0 5 50\n1 0 0 0 0 0 0 0\n"),
        &data));
    ck_assert(data->count == 2 && data->wavelengths[1] == 808);
    ck_assert_double_eq(data->columns[DOSI_AMPLITUDE][0], 4e-5);
    ck_assert_double_nan(data->columns[DOSI_AMPLITUDE][1]);
    dosi_data_free(data);
    OK(dosi_data_read(scratch_file("a", "source det active amplitude phase\n1 2 1 4 40\n"), &data));
    ck_assert_int_eq(dosi_data_find(data, 1, 2, DOSI_NOMINAL_WAVELENGTH), 0);
    dosi_data_free(data);
    FAILS(dosi_data_read(scratch_file("a", "source det w1\n1 2 1 4 4\n1 2 1 4 4\n"), &data),
          DOSI_ERROR_DATA, "lines 2 and 3");
    FAILS(dosi_data_read(scratch_file("a", "source det active xphase xamplitude\n1 2 1 4 4\n"),
                         &data),
          DOSI_ERROR_UNSUPPORTED, "fluorescence");
}
END_TEST

#define QM                                                                                         \
    "QM file\nDimension 2\n\nSourceList 2 fixed\n1 2\n3 4 POINT\n\nMeasurementList 2\n5 6\n7 "     \
    "8\n\nLinkList\n"

TEST(qm_links_count_from_zero)
{
    dosi_probe *probe;
    int32_t sources[3], detectors[3];
    OK(dosi_probe_read(scratch_file("a.qm", QM "1:1\n2 : 0\n1\n"), 1, &probe));
    OK(dosi_probe_get_links(probe, sources, detectors, NULL, 3));
    ck_assert(sources[0] == 1 && sources[1] == 2 && sources[2] == 2);
    ck_assert(detectors[0] == 2 && detectors[1] == 1 && detectors[2] == 2);
    ck_assert(probe->optodes[DOSI_SOURCE][1].fixed && !probe->optodes[DOSI_DETECTOR][1].fixed);
    dosi_probe_free(probe);
    FAILS(dosi_probe_read(scratch_file("a.qm", QM "1: 2\n0:\n"), 1, &probe), DOSI_ERROR_FORMAT,
          "0 to 1");
    FAILS(dosi_probe_read(scratch_file("a.qm", QM "1: 1\n"), 1, &probe), DOSI_ERROR_FORMAT,
          "truncated");
    FAILS(dosi_probe_read(scratch_file("a.qm", "QM file\nSourceList 999999999\n1 1\n"), 1, &probe),
          DOSI_ERROR_FORMAT, "cannot fit");
}
END_TEST

#define TOAST                                                                                      \
    "MeshData 5.0\n\nNodeList 3 1\nB[0 0]\nB[9 0]\nB[0 9]\n\nElementList 1\no 1 2 "                \
    "3\n\n[ParameterList]\nSize 3\nParam1 MUA\nParam2 MUS\nParam3 N\nData\n"

TEST(toast_parameters_are_a_background_unless_they_are_unset)
{
    double mua, musp;
    const char *path = scratch_file("a.msh", TOAST "1 2 1.3\n2 2 1.3\n3 5 1.3\n\nSurface Circle\n");
    OK(dosi_model_read(path, 1, &mesh, &model.probe, &model.background, &model.spectra));
    OK(dosi_background_evaluate(model.background, mesh, 700, DOSI_SCATTER_MUSP, &mua, &musp, 1));
    ck_assert(mua == 2 && musp == 3 && !model.probe && model.spectra);
    free_set();
    capture_log();
    path = scratch_file("a.msh", TOAST "0 0 0\n0 0 0\n0 0 0\n");
    OK(dosi_model_read(path, 1, &mesh, &model.probe, &model.background, &model.spectra));
    ck_assert(!model.background && !model.spectra && logged("not used"));
    free_set();
}
END_TEST

static const struct {
    const char *mesh, *qm;
    int64_t sources, links, wavelengths, chromophores;
} shipped[] = {
    {"ring-phantom/circle_spec", NULL, 16, 240, 6, 3},
    {"meshes/nirfast/circle2000_86_spec", NULL, 16, 240, 7, 3},
    {"meshes/nirfast/circle2000_86_stnd", NULL, 16, 240, 1, 1},
    {"meshes/nirfast/cylinder_stnd", NULL, 16, 240, 1, 1},
    {"meshes/nirfast/rect_stnd", NULL, 13, 169, 1, 1},
    {"meshes/nirfaster/circle2000_86_stnd", NULL, 16, 240, 1, 1},
    {"meshes/toast/circle25_32.msh", "meshes/toast/circle25_32x32.qm", 32, 1024, 1, 1},
    {"meshes/toast/cyl2.msh", "meshes/toast/cyl_3ring.qm", 28, 784, 1, 1},
};

LOOP_TEST(models_load_as_their_makers_ship_them, COUNT(shipped))
{
    const char *path = outside_data(shipped[_i].mesh);
    if (!path)
        return;
    OK(dosi_model_read(path, 1, &mesh, &model.probe, &model.background, &model.spectra));
    if (shipped[_i].qm)
        OK(dosi_probe_read(outside_data(shipped[_i].qm), 1, &model.probe));
    ck_assert_int_eq(model.probe->dimension, dosi_mesh_dimension(mesh));
    ck_assert_int_eq(model.probe->counts[DOSI_SOURCE], shipped[_i].sources);
    ck_assert_int_eq(model.probe->link_count, shipped[_i].links);
    ck_assert_int_eq(model.background->count, shipped[_i].wavelengths);
    ck_assert_int_eq(dosi_spectra_chromophore_count(model.spectra), shipped[_i].chromophores);
    free_set();
}
END_TEST

TEST(the_measured_phantom_loads)
{
    const char *path = outside_data("ring-phantom/anom.paa");
    if (!path)
        return;
    dosi_data *data;
    OK(dosi_data_read(path, &data));
    ck_assert_int_eq(data->count, 240 * 6);
    const int64_t channel = dosi_data_find(data, 1, 3, 761);
    ck_assert_double_eq(data->columns[DOSI_AMPLITUDE][channel], 0.18486);
    ck_assert_double_eq(data->columns[DOSI_PHASE][channel], 70.0497);
    dosi_data_free(data);
}
END_TEST
