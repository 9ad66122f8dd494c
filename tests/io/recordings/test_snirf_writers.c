/* SNIRF as other programs, and libdosi 1.0, write it. */
#include "io/recordings/edit.h"

#include "measure/recording.h"

#include <dosi/snirf.h>

#include <stdio.h>

enum {
    FRAMES = 4
};

#define DATA2 "/nirs/data2/"

/* One pair 30 mm apart, at 760 and 850 nm, with a frame a second and one event. */
static void start_file(void)
{
    static const double light[FRAMES][2] = {{10, 20}, {11, 21}, {12, 22}, {13, 23}};
    dosi_probe *probe;
    dosi_data *channels;
    dosi_recording *recording;
    OK(dosi_probe_create(3, &probe));
    OK(dosi_probe_add_optodes(probe, DOSI_SOURCE, 1, (double[]){0, 0, 0}, NULL, NULL));
    OK(dosi_probe_add_optodes(probe, DOSI_DETECTOR, 2, (double[]){30, 0, 0, 0, 30, 0}, NULL, NULL));
    OK(dosi_probe_set_landmark(probe, "Nz", (double[]){1, 2, 3}, 3));
    OK(dosi_data_create(2, (int32_t[]){1, 1}, (int32_t[]){1, 1}, (double[]){760, 850}, &channels));
    OK(dosi_recording_create(probe, channels, FRAMES, (double[]){0, 1, 2, 3}, light[0], NULL, 8,
                             &recording));
    OK(dosi_recording_add_stimulus(recording, "tap", 1, (double[]){1, 2, 1}));
    OK(dosi_recording_write_snirf(recording, scratch_path("a.snirf")));
    dosi_recording_free(recording);
    dosi_data_free(channels);
    dosi_probe_free(probe);
    capture_log();
}

static dosi_recording *read_file(int64_t group, double length_unit)
{
    dosi_recording *recording;
    OK(dosi_recording_read(scratch_path("a.snirf"), group, length_unit, 0, NULL, &recording));
    return recording;
}

/* Sets a field of both columns of a data group. */
static void set_both(const char *data, const char *name, float number, const char *text)
{
    for (int i = 1; i <= 2; i++) {
        char path[128];
        snprintf(path, sizeof path, "%smeasurementList%d/%s", data, i, name);
        if (text)
            set_text(path, text);
        else
            set_floats(path, 1, &number);
    }
}

static void label_haemoglobin(const char *data)
{
    char path[128];
    set_both(data, "dataType", 99999, NULL);
    set_both(data, "dataTypeLabel", 0, "HbO");
    snprintf(path, sizeof path, "%smeasurementList2/dataTypeLabel", data);
    set_text(path, "HbR");
}

TEST(what_release_one_wrote_reads_as_it_did)
{
    dosi_recording *r;
    dosi_data *frame;
    OK(dosi_recording_read_snirf(SOURCE_ROOT "/tests/io/recordings/written-by-1.0.snirf", &r));
    for (int i = 0; i < 3; i++)
        ck_assert_double_eq(r->times[i], ((double[]){0, 0.5, 1})[i]);
    for (int i = 0; i < 5; i++)
        ck_assert_double_eq(r->series[DOSI_AMPLITUDE][i], ((double[]){0.25, 2, 0, 3, -0.5})[i]);
    for (int i = 0; i < 2; i++)
        ck_assert_double_eq(r->channels->wavelengths[i], ((double[]){690, 830})[i]);
    for (int i = 0; i < 3; i++)
        ck_assert_double_eq(r->probe->optodes[DOSI_DETECTOR][0].position[i],
                            ((double[]){30, 2, 3})[i]);
    for (int i = 0; i < 9; i++)
        ck_assert_double_eq(r->stimuli[0].events[i],
                            ((double[]){20, 30, 40, 5, 10, 10, 5, 1, 2})[i]);
    for (int i = 0; i < 6; i++)
        ck_assert_double_eq(r->stimuli[1].events[i], ((double[]){1, 2, 3, 0.5, 2, 1})[i]);
    OK(dosi_recording_get_frame(r, 2, &frame));
    ck_assert(frame->columns[DOSI_AMPLITUDE][0] == -0.5 &&
              isnan(frame->columns[DOSI_AMPLITUDE][1]));
    dosi_data_free(frame);
    dosi_recording_free(r);
}
END_TEST

TEST(source_labels_have_two_dimensions_and_detector_labels_one)
{
    start_file();
    const hid_t file = open_without("/none");
    for (int kind = 0; kind < 2; kind++) {
        const hid_t set =
            H5Dopen2(file, kind ? PROBE "detectorLabels" : PROBE "sourceLabels", H5P_DEFAULT);
        const hid_t space = H5Dget_space(set);
        ck_assert_int_eq(H5Sget_simple_extent_ndims(space), 2 - kind);
        H5Sclose(space);
        H5Dclose(set);
    }
    H5Fclose(file);
}
END_TEST

TEST(decibels_become_light_and_other_logarithms_are_refused)
{
    start_file();
    set_text(DATA "measurementList1/dataUnit", "dB");
    set_text(DATA "measurementList2/dataUnit", "dBm");
    dosi_recording *r = read_file(0, 0);
    ck_assert(logged("20 log10"));
    ck_assert_double_eq_tol(dsi_light(r, 0, 0), sqrt(10), 1e-12);
    ck_assert_double_eq_tol(dsi_light(r, 0, 1), 100, 1e-10);
    dosi_recording_free(r);
    set_text(DATA "measurementList2/dataUnit", "log10");
    FAILS(dosi_recording_read_snirf(scratch_path("a.snirf"), &r), DOSI_ERROR_UNSUPPORTED,
          "'log10'");
}
END_TEST

static const struct {
    hsize_t rows, columns;
    double values[12];
    int64_t count;
    double last[3];
} stimuli[] = {
    {3, 4, {20, 50, 80, 110, 10, 10, 10, 9, 1, 1, 1, 1}, 4, {110, 9, 1}},
    {3, 4, {80, 50, 20, 110, 10, 10, 10, 9, 1, 1, 1, 1}, 4, {110, 9, 1}},
    {3, 3, {20, 50, 80, 10, 10, 9, 1, 1, 1}, 3, {80, 9, 1}},
    {3, 2, {20, 50, 10, 9, 1, 1}, 2, {50, 9, 1}},
    {3, 1, {20, 10, 1}, 1, {20, 10, 1}},
    {2, 4, {20, 50, 80, 110, 10, 10, 10, 9}, 4, {110, 9, 1}},
    {1, 4, {20, 50, 80, 110}, 4, {110, 0, 1}},
    /* These are as the standard has them. */
    {3, 4, {20, 25, 30, 35, 50, 10, 1, 7, 80, 9, 1, 7}, 3, {80, 9, 1}},
    {3, 3, {20, 10, 1, 80, 10, 1, 50, 9, 1}, 3, {50, 9, 1}},
    {3, 2, {20, 10, 50, 10, 80, 9}, 3, {80, 9, 1}},
    {1, 4, {20, 10, 1, 7}, 1, {20, 10, 1}},
    {3, 1, {20, 50, 80}, 3, {80, 0, 1}},
};

LOOP_TEST(events_are_read_by_rows_or_by_columns, COUNT(stimuli))
{
    start_file();
    set_table("/nirs/stim1/data", stimuli[_i].rows, stimuli[_i].columns, stimuli[_i].values);
    copy_group("/nirs/stim1", "/nirs/stim01");
    dosi_recording *r = read_file(0, 0);
    ck_assert(logged("stim01 repeats"));
    ck_assert_int_eq(r->stimuli[0].count, stimuli[_i].count);
    ck_assert_mem_eq(r->stimuli[0].events + 3 * (stimuli[_i].count - 1), stimuli[_i].last,
                     sizeof(double[3]));
    dosi_recording_free(r);
}
END_TEST

static const struct {
    const char *stated;
    double distance, given, expected;
    const char *warning;
} lengths[] = {
    {"mm", 5.2, 0, 5.2, "in cm?"},
    {"mm", 0.03, 0, 0.03, "in m?"},
    {"cm", 30, 0, 300, "unit of length"},
    {"mm", 5.2, 10, 52, NULL},
    {"cm", 3, 10, 30, NULL},
    {"m", 30, 1, 30, NULL},
    {"mm", 3, 1, 3, NULL},
    {"mm", 30, 10, 30, "keeps its own"},
};

LOOP_TEST(a_wrong_unit_of_length_is_doubted_or_replaced, COUNT(lengths))
{
    start_file();
    set_text("/nirs/metaDataTags/LengthUnit", lengths[_i].stated);
    set_table(PROBE "detectorPos3D", 1, 3, (double[]){lengths[_i].distance, 0, 0});
    dosi_recording *r = read_file(0, lengths[_i].given);
    ck_assert_double_eq_tol(dsi_link_length(r->probe, 0), lengths[_i].expected, 1e-9);
    ck_assert_double_eq_tol(r->probe->landmarks[0].position[0],
                            lengths[_i].expected / lengths[_i].distance, 1e-9);
    ck_assert(lengths[_i].warning ? logged(lengths[_i].warning) : !logged("links"));
    dosi_recording_free(r);
}
END_TEST

TEST(groups_with_other_channels_are_joined_at_the_times_of_the_first)
{
    start_file();
    copy_group("/nirs/data1", "/nirs/data2");
    set_both(DATA2, "detectorIndex", 2, NULL);
    set_table(DATA2 "time", FRAMES, 0, (double[]){0.25, 1.25, 2.25, 3.25});
    dosi_recording *r = read_file(0, 0);
    ck_assert(r->frame_count == FRAMES && r->channels->count == 4 && !logged("Left out"));
    ck_assert_int_eq(r->channels->detectors[3], 2);
    ck_assert(dsi_light(r, 2, 1) == 22 && dsi_light(r, 2, 3) == 21.75 && dsi_light(r, 0, 2) == 10);
    dosi_recording_free(r);
}
END_TEST

TEST(groups_with_later_times_follow_on)
{
    start_file();
    copy_group("/nirs/data1", "/nirs/data2");
    set_table(DATA2 "time", FRAMES, 0, (double[]){4, 5, 6, 7});
    dosi_recording *r = read_file(0, 0);
    ck_assert(r->frame_count == 8 && r->channels->count == 2);
    for (int f = 0; f < 8; f++)
        ck_assert(r->times[f] == f && dsi_light(r, f, 1) == 20 + f % FRAMES);
    dosi_recording_free(r);
}
END_TEST

TEST(other_runs_and_kinds_are_named_and_can_be_chosen)
{
    start_file();
    copy_group("/nirs", "/nirs2");
    set_text("/nirs2/stim1/name", "clap");
    set_table("/nirs2/probe/detectorPos3D", 1, 3, (double[]){25, 0, 0});
    copy_group("/nirs/data1", "/nirs/data2");
    copy_group("/nirs/data1", "/nirs/data3");
    copy_group("/nirs/data1", "/nirs/data4");
    set_both(DATA, "dataType", 401, NULL);
    label_haemoglobin(DATA2);
    dosi_recording *r = read_file(0, 0);
    ck_assert(logged("/nirs/data1 is not read: it holds correlation"));
    ck_assert(logged("Read: 3 (/nirs/data3).") && logged("4 (/nirs/data4), 5 (/nirs2/data1)"));
    ck_assert(dsi_light(r, 0, 0) == 10 && !r->channels->relative);
    dosi_recording_free(r);
    r = read_file(5, 0);
    ck_assert_str_eq(r->stimuli[0].name, "clap");
    ck_assert_double_eq(dsi_link_length(r->probe, 0), 25);
    dosi_recording_free(r);
    const char *path = scratch_path("a.snirf");
    FAILS(dosi_recording_read(path, 1, 0, 0, NULL, &r), DOSI_ERROR_UNSUPPORTED, "time-domain");
    FAILS(dosi_recording_read(path, 6, 0, 0, NULL, &r), DOSI_ERROR_DATA, "it has 5");
}
END_TEST

static const struct {
    const char *unit;
    double per_micromolar; /* what the file holds for 1 uM along a path of 6 x 30 mm */
    double factor;
    const char *words;
} amounts[] = {
    {NULL, 1e-6, 0, "in M to judge"},    {NULL, 180e-6, 0, "in M mm to judge"},
    {NULL, 1, 0, "in uM to judge"},      {NULL, 60e-6, 0.1, "in M to judge"},
    {"mmol/L", 1e-3, 0, "factors of 6"}, {"\xC2\xB5M", 1.2, 5, "factors of 5"},
    {"mM*cm", 18e-3, 0, "not divided"},
};

LOOP_TEST(haemoglobin_goes_back_to_the_light_that_gave_it, COUNT(amounts))
{
    /* Prahl's molar extinction in 1/(cm M), at 760 and 850 nm, of HbO and HbR. */
    static const double extinction[2][2] = {{586, 1548.52}, {1058, 691.32}};
    static const double micromolar[FRAMES][2] = {{0, 0}, {0.5, -0.2}, {-0.3, 0.1}, {0.2, 0.1}};
    double stored[FRAMES * 2];
    for (int i = 0; i < FRAMES * 2; i++)
        stored[i] = micromolar[i / 2][i % 2] * amounts[_i].per_micromolar;
    start_file();
    label_haemoglobin(DATA);
    set_table(DATA "dataTimeSeries", FRAMES, 2, stored);
    H5Fclose(open_without(DATA "measurementList2/wavelengthIndex"));
    if (amounts[_i].unit)
        set_both(DATA, "dataUnit", 0, amounts[_i].unit);
    dosi_recording *r;
    OK(dosi_recording_read(scratch_path("a.snirf"), 0, 0, amounts[_i].factor > 0,
                           &amounts[_i].factor, &r));
    ck_assert(logged(amounts[_i].words) && r->channels->relative && r->stimulus_count == 1);
    for (int i = 0; i < FRAMES * 2; i++) {
        const double *c = micromolar[i / 2], *e = extinction[i % 2];
        ck_assert_double_eq_tol(-log(dsi_light(r, i / 2, i % 2)),
                                log(10) * (e[0] * c[0] + e[1] * c[1]) * 1e-6 * 18, 2e-6);
    }
    dosi_recording_free(r);
}
END_TEST

TEST(relative_light_stays_relative_through_a_file)
{
    start_file();
    copy_group("/nirs/data1", "/nirs/data2");
    set_both(DATA2, "detectorIndex", 2, NULL);
    const double ratios[FRAMES][2] = {{1, 1.02}, {0.97, 1}, {1.01, 0.99}, {1, 1}};
    set_table(DATA "dataTimeSeries", FRAMES, 2, ratios[0]);
    set_table(DATA2 "dataTimeSeries", FRAMES, 2, ratios[0]);
    dosi_recording *r = read_file(0, 0);
    ck_assert(r->channels->relative);
    r->series[DOSI_AMPLITUDE][0] = r->series[DOSI_AMPLITUDE][1] = 5;
    OK(dosi_recording_write_snirf(r, scratch_path("a.snirf")));
    dosi_recording_free(r);
    r = read_file(0, 0);
    dosi_data *scan, *copy;
    OK(dosi_recording_get_frame(r, 0, &scan));
    OK(dosi_data_copy(scan, &copy));
    ck_assert(copy->relative);
    ck_assert_double_eq_tol(copy->columns[DOSI_AMPLITUDE][0], 5, 1e-12);
    dosi_data_free(copy);
    dosi_data_free(scan);
    dosi_recording_free(r);
}
END_TEST

TEST(an_averaged_response_has_its_event_at_zero)
{
    start_file();
    set_both(DATA, "dataType", 99999, NULL);
    set_both(DATA, "dataTypeLabel", 0, "HRF dOD");
    set_table(DATA "time", FRAMES, 0, (double[]){-2, 2, 6, 10});
    dosi_recording *r = read_file(0, 0);
    ck_assert(r->stimulus_count == 1 && r->stimuli[0].count == 1 && r->stimuli[0].events[0] == 0);
    dosi_recording_free(r);
}
END_TEST

TEST(landmarks_follow_their_label_numbers)
{
    start_file();
    set_table(PROBE "landmarkPos3D", 3, 4, (double[]){9, 9, 9, 0, 4, 5, 6, 1, 8, 8, 8, 2});
    dosi_recording *r = read_file(0, 0);
    ck_assert(r->probe->landmark_count == 1 && r->probe->landmarks[0].position[2] == 6);
    dosi_recording_free(r);
    set_text(PROBE "landmarkPos3D", "none");
    r = read_file(0, 0);
    ck_assert(r->probe->landmark_count == 0 && logged("not all landmarks"));
    dosi_recording_free(r);
}
END_TEST
