/* CSV as people save it. */
#include "support/square.h"

#include "measure/data.h"
#include "measure/probe.h"

#include <dosi/files.h>

#include <math.h>

#define HEADER "source,detector,wavelength,amplitude"

static const char *csv(const char *text)
{
    return scratch_file("file.csv", text);
}

static const char *const spellings[] = {
    HEADER ",phase\n1,2,690,0.25,90\n3,4,830.5,,45\n",
    "\xEF\xBB\xBFSource;Detector;Wavelength;Amplitude;Phase\r\n1;2;690;0,25;90\r\n3;4;830,5;NaN;45",
    "Phantom, day 2\n\nsep=,\nphase,note,amplitude,wavelength,detector,source,\n90,\"a, "
    "\"\"b\"\"\nc\",2.5E-1,690,2,1,\n,,,\n \n45,,n/a,830.5,4.0,3,\n",
    "\tsource\tdet\twavelength (nm)\tamplitude "
    "[a.u.]\tphase_deg\n0\t1\t2\t690\t0.25\t90\n1\t3\t4\t830.5\t\t45\n",
    "\"source\", \"detector\", \"lambda/\xC2\xB5m\", \"amplitude\", \"phase (rad)\"\n\"1\", \"2\", "
    "\"0,69\", \"0,25\", \"1,5707963267949\"\nS3,D4,0.8305,#N/A,0.78539816339745\n",
    "# source detector wavelength amplitude phase\n1  2 690 0.25 90\n# lost\n3\t4 830.5 nan 45\n",
    "```csv\n" HEADER ",phase\n,,(um),V,deg\n1,2,0.69,0.25,90\n3,4,0.8305,,45\n```\n",
};

LOOP_TEST(every_spelling_gives_the_same_scan, COUNT(spellings))
{
    dosi_data *data;
    OK(dosi_data_read(csv(spellings[_i]), &data));
    ck_assert_int_eq(data->count, 2);
    ck_assert_int_eq(dosi_data_find(data, 1, 2, 690), 0);
    ck_assert_int_eq(dosi_data_find(data, 3, 4, 830.5), 1);
    ck_assert_double_eq(data->columns[DOSI_AMPLITUDE][0], 0.25);
    ck_assert_double_nan(data->columns[DOSI_AMPLITUDE][1]);
    ck_assert_double_eq_tol(data->columns[DOSI_PHASE][1], 45, 1e-9);
    ck_assert_ptr_null(data->columns[DOSI_SIGMA]);
    dosi_data_free(data);
}
END_TEST

static const char *const faults[][2] = {
    {"", "is empty"},
    {"1,2,690,0.5\n", "no header"},
    {HEADER "\n", "no rows"},
    {"source,detector,amplitude\n1,2,3\n", "no column 'wavelength'"},
    {HEADER ",Amplitude\n1,2,690,1,1\n", "'amplitude' twice"},
    {HEADER "\n1,2,690,0,5\n", "line 2: the row has 5 cells"},
    {HEADER "\n1,2,690,1\n\n1,3,6", "line 4: the row has 3"},
    {HEADER "\n1.5,2,690,1\n", "source is '1.5'"},
    {HEADER "\n1,,690,1\n", "detector is empty"},
    {HEADER "\n1,2,0,1\n", "positive"},
    {HEADER "\n1,2,690,inf\n", "finite"},
    {HEADER "\n1,2,690,1\n#REF!,2,690,1\n", "#REF!"},
    {HEADER "\n1,2,690,\"1\n", "quote"},
    {HEADER " (dB)\n1,2,690,1\n", "'dB' is not a known unit"},
    {HEADER ",sigma (%)\n1,2,690,1,1\n", "'%'"},
    {HEADER " (V),sigma (mV)\n1,2,690,1,1\n", "amplitude's unit"},
    {HEADER "\n1,2,\"1,064\",5\n", "line 2: '1,064' is ambiguous"},
    {"source;detector;wavelength;amplitude\n1;2;1.064;0,5\n", "'1.064' is ambiguous"},
};

LOOP_TEST(a_fault_is_named, COUNT(faults))
{
    dosi_data *data;
    FAILS(dosi_data_read(csv(faults[_i][0]), &data), DOSI_ERROR_FORMAT, faults[_i][1]);
    ck_assert_ptr_null(data);
    ck_assert_ptr_nonnull(strstr(dosi_last_error(), "file.csv"));
}
END_TEST

TEST(duplicate_rows_of_every_kind_name_both_lines)
{
    dosi_mesh *mesh = small_square();
    dosi_data *data;
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_image *image;
    const char *words = "lines 2 and 4: duplicate";
    FAILS(dosi_data_read(csv(HEADER "\n1,2,6,1\n2,1,6,1\n1,2,6.0,3\n"), &data), DOSI_ERROR_DATA,
          words);
    FAILS(dosi_probe_read(csv("kind,id,x,y\ns,1,0,0\nd,1,0,0\nsource,1,2,2\n"), 1, &probe),
          DOSI_ERROR_FORMAT, words);
    FAILS(dosi_background_read(csv("wavelength,region,mua,musp\n1,,0,1\n1,0,0,1\n1,,0,2\n"),
                               &background),
          DOSI_ERROR_FORMAT, words);
    FAILS(dosi_spectra_read(csv("wavelength,a\n1,0\n2,0\n1,0\n"), &spectra), DOSI_ERROR_FORMAT,
          words);
    FAILS(dosi_image_read(csv("element,a\n1,0\n2,0\n1,0\n"), mesh, &image), DOSI_ERROR_FORMAT,
          words);
    dosi_mesh_free(mesh);
}
END_TEST

TEST(optodes_take_their_unit_from_the_header_before_the_caller)
{
    dosi_probe *probe;
    OK(dosi_probe_read(
        csv("Kind,ID,x (cm),y [m],z_mm,fixed\nSource,7,1,2,3,TRUE\ndetector,7,0,0,0,\n"), 1000,
        &probe));
    const dsi_optode *source = probe->optodes[DOSI_SOURCE];
    ck_assert(source->position[0] == 10 && source->position[1] == 2000 && source->position[2] == 3);
    ck_assert(source->fixed && !probe->optodes[DOSI_DETECTOR]->fixed);
    dosi_probe_free(probe);
    OK(dosi_probe_read(csv("kind,id,x,y\nsource,1,1,2\ndetector,1,3,4\n"), 10, &probe));
    ck_assert(probe->dimension == 2 && probe->optodes[DOSI_DETECTOR]->position[1] == 40);
    dosi_probe_free(probe);
    FAILS(dosi_probe_read(csv("kind,id,x (cm),y\ns,1,1,2\n"), 1, &probe), DOSI_ERROR_FORMAT,
          "some have none");
    FAILS(dosi_probe_read(csv("kind,id,x,y\nlamp,1,1,2\n"), 1, &probe), DOSI_ERROR_FORMAT,
          "source or detector");
    FAILS(dosi_probe_read(csv("kind,id,x,y\nsource,1,1,2\n"), 1, &probe), DOSI_ERROR_FORMAT,
          "no detector");
}
END_TEST

TEST(coefficients_are_converted_to_mm)
{
    static const char *const files[] = {
        "wavelength,mua (1/cm),musp [cm^-1]\n690,0.1,10\n",
        "wavelength,mua_per_m,\xCE\xBCs' (mm\xE2\x81\xBB\xC2\xB9)\n690,10,1\n",
        "WAVELENGTH,MUA (1/MM),DIFFUSION (CM)\n690,0.01,0.0330033003300330\n"};
    dosi_mesh *mesh = small_square();
    dosi_background *background;
    for (int i = 0; i < COUNT(files); i++) {
        double mua[3], musp[3];
        OK(dosi_background_read(csv(files[i]), &background));
        OK(dosi_background_evaluate(background, mesh, 690, DOSI_SCATTER_MUSP, mua, musp, 3));
        ck_assert(fabs(mua[0] - 0.01) < 1e-15 && fabs(musp[0] - 1) < 1e-12);
        dosi_background_free(background);
    }
    FAILS(dosi_background_read(csv("wavelength,mua (cm),musp\n1,1,1\n"), &background),
          DOSI_ERROR_FORMAT, "'cm'");
    FAILS(dosi_background_read(csv("wavelength,mua\n1,1\n"), &background), DOSI_ERROR_FORMAT,
          "musp or diffusion");
    FAILS(dosi_background_read(csv("wavelength,mua,musp,diffusion\n1,0,1,1\n"), &background),
          DOSI_ERROR_FORMAT, "disagree");
    dosi_mesh_free(mesh);
}
END_TEST

TEST(spectra_keep_their_names_and_their_unit_of_amount)
{
    dosi_spectra *spectra;
    double values[2];
    capture_log();
    OK(dosi_spectra_read(
        csv("wavelength,HbO (1/(cm mM)),dye (batch 2),notes\n1,10,1,old\n2,20,,\n3,30,5,\n"),
        &spectra));
    ck_assert_str_eq(dosi_spectra_name(spectra, 0), "HbO");
    ck_assert_str_eq(dosi_spectra_unit(spectra, 0), "mM");
    ck_assert_str_eq(dosi_spectra_name(spectra, 1), "dye (batch 2)");
    OK(dosi_spectra_evaluate(spectra, 1, (double[]){2}, values, 2));
    ck_assert(values[0] == 2 && values[1] == 3);
    ck_assert(logged("decadic") && logged("gaps"));
    dosi_spectra_free(spectra);
    FAILS(dosi_spectra_read(csv("wavelength,a (cm2/mol)\n1,1\n"), &spectra), DOSI_ERROR_FORMAT,
          "'cm2/mol'");
    FAILS(dosi_spectra_read(csv("wavelength,a,diffusion\n1,1,1\n"), &spectra), DOSI_ERROR_FORMAT,
          "taken");
}
END_TEST

TEST(an_image_may_list_some_elements_in_any_order)
{
    dosi_mesh *mesh = small_square();
    dosi_image *image;
    double values[3];
    capture_log();
    OK(dosi_image_read(csv("element,x (mm),HbO (uM),diffusion (%)\n3,,7,25\n1,,5,0\n"), mesh,
                       &image));
    OK(dosi_image_get_values(image, "HbO", values, 3));
    ck_assert(values[0] == 5 && values[1] == 0 && values[2] == 7 && logged("only 2 of"));
    OK(dosi_image_get_values(image, DOSI_DIFFUSION, values, 3));
    ck_assert_double_eq(values[2], 0.25);
    ck_assert_str_eq(dosi_image_unit(image, "HbO"), "uM");
    dosi_image_free(image);
    FAILS(dosi_image_read(csv("element,a\n0,1\n"), mesh, &image), DOSI_ERROR_FORMAT, "are 1 to 3");
    FAILS(dosi_image_read(csv("element,a\n4,1\n"), mesh, &image), DOSI_ERROR_FORMAT, "element 4");
    FAILS(dosi_image_read(csv("element,diffusion (mm)\n1,1\n"), mesh, &image), DOSI_ERROR_FORMAT,
          "'mm'");
    dosi_mesh_free(mesh);
}
END_TEST

TEST(the_built_in_spectra_are_the_published_table)
{
    const char *path = outside_data("spectra/tissue.csv");
    if (!path)
        return;
    dosi_spectra *table, *builtin;
    OK(dosi_spectra_read(path, &table));
    OK(dosi_spectra_create(&builtin));
    for (int k = 0; k < 4; k++)
        OK(dosi_spectra_add_builtin(builtin, dosi_spectra_name(table, k)));
    for (int nm = 600; nm <= 1000; nm++) {
        double wanted[4], found[4];
        OK(dosi_spectra_evaluate(table, 1, (double[]){nm}, wanted, 4));
        OK(dosi_spectra_evaluate(builtin, 1, (double[]){nm}, found, 4));
        ck_assert_mem_eq(found, wanted, sizeof found);
    }
    dosi_spectra_free(table);
    dosi_spectra_free(builtin);
}
END_TEST
