#include "support/support.h"

#include "core/random.h"
#include "measure/recording.h"

#include <dosi/files.h>
#include <dosi/snirf.h>

#include <math.h>

enum {
    FRAMES = 5,
    CHANNELS = 4
};

static dosi_recording *random_recording(int seed)
{
    dsi_random random = {(uint64_t)seed};
    double times[FRAMES], values[2][FRAMES * CHANNELS], positions[12];
    for (int i = 0; i < FRAMES * CHANNELS; i++) {
        times[i / CHANNELS] = i + dsi_random_uniform(&random);
        values[DOSI_AMPLITUDE][i] = i == seed ? NAN : dsi_random_uniform(&random);
        values[DOSI_PHASE][i] = dsi_random_uniform(&random);
        positions[i % 12] = dsi_random_normal(&random);
    }
    dosi_probe *probe;
    dosi_data *channels;
    dosi_recording *recording;
    OK(dosi_probe_create(2 + seed / 2 % 2, &probe));
    OK(dosi_probe_add_optodes(probe, DOSI_SOURCE, 2, positions, NULL, NULL));
    OK(dosi_probe_add_optodes(probe, DOSI_DETECTOR, 2, positions + 6, NULL, NULL));
    OK(dosi_probe_set_landmark(probe, "Nz", positions, 3));
    OK(dosi_probe_set_landmark(probe, "Cz", positions + 3, 3));
    OK(dosi_probe_set_frequency(probe, seed % 2 * 110));
    OK(dosi_data_create(CHANNELS, (int32_t[]){2, 1, 1, 2}, (int32_t[]){1, 2, 2, 2},
                        (double[]){830, 690, 830, 690}, &channels));
    OK(dosi_recording_create(probe, channels, FRAMES, times, values[0], seed % 2 ? values[1] : NULL,
                             FRAMES * CHANNELS, &recording));
    OK(dosi_recording_add_stimulus(recording, "left h\xC3\xA4nd", 2, values[1]));
    OK(dosi_recording_add_stimulus(recording, "unused", 0, NULL));
    dosi_data_free(channels);
    dosi_probe_free(probe);
    return recording;
}

#ifndef DSI_HAVE_HDF5

TEST(without_hdf5_the_calls_say_so)
{
    dosi_recording *recording = random_recording(0), *back;
    FAILS(dosi_recording_write_snirf(recording, scratch_path("a")), DOSI_ERROR_UNSUPPORTED,
          "unsupported");
    FAILS(dosi_recording_read_snirf(scratch_path("a"), &back), DOSI_ERROR_UNSUPPORTED,
          "unsupported");
    dosi_recording_free(recording);
}
END_TEST

#else

#include "io/recordings/edit.h"

#include <stdio.h>
#include <unistd.h>

static const char *written(int seed)
{
    dosi_recording *recording = random_recording(seed);
    OK(dosi_recording_write_snirf(recording, scratch_path("a.snirf")));
    dosi_recording_free(recording);
    return scratch_path("a.snirf");
}

LOOP_TEST(a_recording_reads_back_exactly, 8)
{
    dosi_recording *a = random_recording(_i), *b;
    OK(dosi_recording_read_snirf(written(_i), &b));
    ck_assert(b->frame_count == FRAMES && b->channels->count == CHANNELS);
    ck_assert_mem_eq(a->times, b->times, sizeof(double[FRAMES]));
    ck_assert(!a->series[DOSI_PHASE] == !b->series[DOSI_PHASE]);
    for (int column = 0; column <= _i % 2; column++)
        ck_assert_mem_eq(a->series[column], b->series[column], sizeof(double[FRAMES][CHANNELS]));
    ck_assert_mem_eq(a->probe->links, b->probe->links, sizeof(dsi_link[CHANNELS]));
    ck_assert(a->probe->frequency == b->probe->frequency &&
              a->probe->dimension == b->probe->dimension);
    for (int i = 0; i < 4; i++)
        ck_assert_double_eq(
            dsi_optode_distance(&a->probe->optodes[i / 2][i % 2], &b->probe->optodes[i / 2][i % 2]),
            0);
    ck_assert_int_eq(b->probe->landmark_count, a->probe->dimension == 3 ? 2 : 0);
    if (a->probe->dimension == 3)
        ck_assert_mem_eq(a->probe->landmarks, b->probe->landmarks, sizeof(dsi_landmark[2]));
    double events[6];
    OK(dosi_recording_get_events(b, 0, events, 6));
    ck_assert_mem_eq(events, a->stimuli[0].events, sizeof events);
    ck_assert_str_eq(dosi_recording_stimulus_name(b, 0), a->stimuli[0].name);
    ck_assert_int_eq(dosi_recording_event_count(b, 1), 0);
    dosi_recording_free(a);
    dosi_recording_free(b);
}
END_TEST

TEST(units_and_short_forms_are_understood)
{
    const char *path = written(3);
    set_text("/nirs/metaDataTags/LengthUnit", "m");
    set_text("/nirs/metaDataTags/TimeUnit", "ms");
    set_text("/nirs/metaDataTags/FrequencyUnit", "Hz");
    set_text(DATA "measurementList2/dataUnit", "rad");
    set_floats(DATA "time", 2, (float[]){500, 250});
    set_floats(DATA "measurementList1/sourceIndex", 1, (float[]){2});
    set_floats(PROBE "frequencies", 1, (float[]){1e8F});
    dosi_recording *a = random_recording(3), *b;
    OK(dosi_recording_read_snirf(path, &b));
    ck_assert_double_eq(b->times[4], 1.5);
    ck_assert_double_eq_tol(b->probe->frequency, 100, 1e-12);
    ck_assert_double_eq(b->probe->optodes[1][1].position[2],
                        1000 * a->probe->optodes[1][1].position[2]);
    ck_assert_double_eq_tol(b->series[DOSI_PHASE][0], a->series[DOSI_PHASE][0] * 180 / M_PI, 1e-12);
    ck_assert_double_eq(b->series[DOSI_PHASE][1], a->series[DOSI_PHASE][1]);
    dosi_recording_free(a);
    dosi_recording_free(b);
}
END_TEST

TEST(optical_density_becomes_amplitude_and_one_concentration_is_refused)
{
    written(0);
    for (int i = 0; i < CHANNELS; i++) {
        char name[64];
        snprintf(name, sizeof name, DATA "measurementList%d/dataType", i + 1);
        set_floats(name, 1, (float[]){99999});
        snprintf(name, sizeof name, DATA "measurementList%d/dataTypeLabel", i + 1);
        set_text(name, i == 1 ? "dOD" : "HbO");
    }
    set_floats(DATA "dataOffset", CHANNELS, (float[]){0, 2, 0, 0});
    H5Fclose(open_without(DATA "measurementList1/wavelengthIndex"));
    dosi_recording *a = random_recording(0), *b;
    capture_log();
    OK(dosi_recording_read_snirf(scratch_path("a.snirf"), &b));
    ck_assert(b->channels->count == 1 && b->channels->relative && logged("3 of 4 columns"));
    ck_assert_double_eq(b->series[DOSI_AMPLITUDE][0], exp(-2 - a->series[DOSI_AMPLITUDE][1]));
    dosi_recording_free(a);
    dosi_recording_free(b);
    set_text(DATA "measurementList2/dataTypeLabel", "HbT");
    FAILS(dosi_recording_read_snirf(scratch_path("a.snirf"), &b), DOSI_ERROR_UNSUPPORTED,
          "processed data, 'HbO'");
}
END_TEST

static const struct {
    const char *path;
    float value;
    dosi_status status;
    const char *words;
} faults[] = {
    {DATA "measurementList1/sourceIndex", 3, DOSI_ERROR_DATA, "source 3"},
    {DATA "measurementList1/wavelengthIndex", 3, DOSI_ERROR_FORMAT, "wavelengthIndex of column 1"},
    {DATA "measurementList3/wavelengthIndex", 2, DOSI_ERROR_DATA, "duplicate columns 2 and 3"},
    {DATA "time", 0, DOSI_ERROR_FORMAT, "1 times for 5 frames"},
    {DATA "dataTimeSeries", 1, DOSI_ERROR_FORMAT, "measurement list has 4"},
    {PROBE "sourcePos2D", 1, DOSI_ERROR_FORMAT, "1 coordinates"},
    {PROBE "useLocalIndex", 1, DOSI_ERROR_UNSUPPORTED, "module"},
};

LOOP_TEST(a_fault_is_named, COUNT(faults))
{
    dosi_recording *recording;
    const char *path = written(0);
    set_floats(faults[_i].path, 1, &faults[_i].value);
    FAILS(dosi_recording_read_snirf(path, &recording), faults[_i].status, faults[_i].words);
    ck_assert_ptr_null(recording);
}
END_TEST

TEST(sizes_beyond_the_file_and_broken_files_are_refused)
{
    dosi_recording *recording;
    dosi_data *data;
    const char *path = written(0);
    FAILS(dosi_data_read(path, &data), DOSI_ERROR_FORMAT, "SNIRF recording");
    replace(DATA "dataTimeSeries", H5T_NATIVE_DOUBLE, 100000000, 4, H5P_DEFAULT, NULL);
    FAILS(dosi_recording_read_snirf(path, &recording), DOSI_ERROR_FORMAT, "claims 4e+08 values");
    ck_assert_int_eq(truncate(path, 5000), 0);
    FAILS(dosi_recording_read_snirf(path, &recording), DOSI_ERROR_FORMAT, "truncated");
    FAILS(dosi_recording_read_snirf(scratch_file("text", "a,b\n"), &recording), DOSI_ERROR_FORMAT,
          "not HDF5");
    FAILS(dosi_recording_read_snirf(scratch_path("none"), &recording), DOSI_ERROR_FILE, "none");
}
END_TEST

TEST(other_files_are_never_opened)
{
    dosi_recording *recording = random_recording(0);
    OK(dosi_recording_write_snirf(recording, scratch_path("other.snirf")));
    dosi_recording_free(recording);
    const char *path = written(0);
    const hid_t file = open_without(DATA "time");
    H5Lcreate_external(scratch_path("other.snirf"), DATA "time", file, DATA "time", H5P_DEFAULT,
                       H5P_DEFAULT);
    H5Fclose(file);
    FAILS(dosi_recording_read_snirf(path, &recording), DOSI_ERROR_FORMAT, "another file");
    const hid_t outside = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_external(outside, scratch_file("raw", "12345"), 0, FRAMES);
    replace(DATA "time", H5T_NATIVE_UCHAR, FRAMES, 0, outside, NULL);
    H5Pclose(outside);
    FAILS(dosi_recording_read_snirf(path, &recording), DOSI_ERROR_FORMAT, "another file");
}
END_TEST

TEST(threads_may_read_at_once)
{
    const char *path = written(1);
    int read = 0;
#pragma omp parallel for num_threads(4) reduction(+ : read)
    for (int i = 0; i < 16; i++) {
        dosi_recording *recording;
        read += dosi_recording_read_snirf(path, &recording) == DOSI_OK;
        dosi_recording_free(recording);
    }
    ck_assert_int_eq(read, 16);
}
END_TEST

static const struct {
    const char *name;
    int64_t frames, channels, stimuli;
    int dimension;
    double second_detector_x;
} recorded[] = {
    {"snirf/homer3_SubjDataSample_test.snirf", 9015, 4, 0, 3, 0},
    {"snirf/pysnirf2_v120dev-Simple_Probe_measLists.snirf", 1200, 8, 3, 2, 40},
    {"snirf/pysnirf2_v120dev-sub-A.snirf", 1955, 102, 1, 3, -104},
    {"snirf/samples_Simple_Probe.snirf", 1200, 8, 3, 2, 40},
    {"snirf/samples_neuro_run01.snirf", 8000, 18, 2, 2, -40},
    {"snirf/snirf2bids_sub-01_task-inclusion.snirf", 2969, 52, 2, 3, -23.291451},
    {"snirf/samples_minimum_example.snirf", 0, 0, 0, 0, 0},
};

LOOP_TEST(files_of_other_writers_load, COUNT(recorded))
{
    const char *path = outside_data(recorded[_i].name);
    dosi_recording *r;
    if (path && recorded[_i].frames == 0)
        FAILS(dosi_recording_read_snirf(path, &r), DOSI_ERROR_DATA, "no data");
    if (!path || recorded[_i].frames == 0)
        return;
    OK(dosi_recording_read_snirf(path, &r));
    ck_assert_int_eq(dosi_recording_frame_count(r), recorded[_i].frames);
    ck_assert_int_eq(dosi_recording_channel_count(r), recorded[_i].channels);
    ck_assert_int_eq(dosi_recording_stimulus_count(r), recorded[_i].stimuli);
    ck_assert_int_eq(r->probe->dimension, recorded[_i].dimension);
    ck_assert_double_eq_tol(r->probe->optodes[DOSI_DETECTOR][1].position[0],
                            recorded[_i].second_detector_x, 1e-5);
    dosi_recording_free(r);
}
END_TEST

#endif
