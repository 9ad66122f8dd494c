#include "support/support.h"

#include "io/recording.h"
#include "measure/recording.h"

#define NUMBERS(called, height, width, ...)                                                        \
    {                                                                                              \
        .name = (called), .kind = DSI_MAT_NUMBERS, .rows = (height), .columns = (width),           \
        .values = (double[]){__VA_ARGS__}, .text = ""                                              \
    }
#define TEXT(called, words)                                                                        \
    {                                                                                              \
        .name = (called), .kind = DSI_MAT_TEXT, .text = (words)                                    \
    }
#define HOLDER(called, sort, array)                                                                \
    {                                                                                              \
        .name = (called), .kind = (sort), .text = "", .count = COUNT(array), .members = (array)    \
    }

static dosi_status parse(dsi_mat_value *variables, int count, dosi_recording **recording)
{
    dsi_pool pool = {0};
    const dsi_mat_value root = {.kind = DSI_MAT_STRUCT, .count = count, .members = variables};
    *recording = NULL;
    capture_log();
    const dosi_status status = dsi_parse_nirs(&pool, "a.nirs", &root, 0, recording);
    dsi_pool_free(&pool);
    if (status != DOSI_OK)
        dosi_recording_free(*recording);
    return status;
}

TEST(the_variables_of_homer_make_a_recording)
{
    dsi_mat_value layout[] = {
        NUMBERS("Lambda", 1, 2, 690, 830), NUMBERS("MeasList", 2, 4, 1, 2, 1, 2, 1, 1, 1, 1),
        NUMBERS("SrcPos", 1, 3, 0, 0, 0), NUMBERS("DetPos", 2, 3, 3, 0, 0, 0, 2.5, 0),
        NUMBERS("MeasListAct", 2, 1, 1, 0)};
    dsi_mat_value digitised[] = {
        NUMBERS("SrcPos", 1, 3, 0, 0, 1), NUMBERS("DetPos", 2, 3, 2, 0, 1, 0, 2, 1),
        NUMBERS("Landmarks", 5, 3, 1, 0, 0, 2, 0, 0, 3, 0, 0, 4, 0, 0, 5, 0, 0),
        TEXT("SpatialUnit", "cm")};
    dsi_mat_value names[] = {TEXT("", "left")};
    dsi_mat_value variables[] = {NUMBERS("d", 4, 2, 10, 20, 11, 21, 12, 22, 13, 23),
                                 NUMBERS("t", 4, 1, 0, 0.5, 1, 1.5),
                                 NUMBERS("s", 4, 2, 1, 0, 0, 1, -1, 1, 0, 1),
                                 HOLDER("CondNames", DSI_MAT_LIST, names),
                                 HOLDER("SD", DSI_MAT_STRUCT, layout),
                                 HOLDER("SD3D", DSI_MAT_STRUCT, digitised)};
    dosi_recording *r;
    OK(parse(variables, 5, &r));
    ck_assert(logged("positions are in cm") && logged("switches off 1 of 2"));
    ck_assert(r->channels->wavelengths[0] == 830 && dsi_link_length(r->probe, 0) == 25);
    ck_assert(dsi_light(r, 3, 0) == 13 && isnan(dsi_light(r, 3, 1)));
    ck_assert_str_eq(r->stimuli[0].name, "left");
    ck_assert_str_eq(r->stimuli[1].name, "2");
    ck_assert(r->stimuli[0].count == 1 && r->stimuli[1].count == 1);
    for (int i = 0; i < 3; i++)
        ck_assert_double_eq(r->stimuli[1].events[i], ((double[]){0.5, 1.5, 1})[i]);
    dosi_recording_free(r);

    OK(parse(variables, 6, &r));
    ck_assert(dsi_link_length(r->probe, 0) == 20 && r->probe->landmark_count == 5);
    ck_assert_str_eq(r->probe->landmarks[2].name, "RPA");
    ck_assert_double_eq(r->probe->landmarks[2].position[0], 30);
    dosi_recording_free(r);

    FAILS(parse(variables, 4, &r), DOSI_ERROR_FORMAT, "not a .nirs recording: SD.MeasList");
    variables[2].rows = 3;
    FAILS(parse(variables, 5, &r), DOSI_ERROR_FORMAT, "s has 3 rows for 4 times");
    variables[0].rows = 3;
    FAILS(parse(variables, 5, &r), DOSI_ERROR_FORMAT, "d is 3 by 2");
    layout[1].values[3] = 3;
    FAILS(parse(variables, 5, &r), DOSI_ERROR_FORMAT, "row 1 of SD.MeasList");
}
END_TEST

#if defined(DSI_HAVE_MATIO) && defined(DSI_HAVE_HDF5)

static dosi_recording *read_tapping(const char *name)
{
    const char *path = outside_data(name);
    dosi_recording *recording = NULL;
    if (path)
        OK(dosi_recording_read(path, 0, 0, 0, NULL, &recording));
    return recording;
}

/* The relative error against `cleaned`, which another program pruned and filtered. */
static double response_error(const dosi_recording *recording, const dosi_recording *cleaned,
                             int expected_saturated)
{
    int32_t qualities[256];
    dosi_recording *screened, *filtered;
    dosi_data *scans[4];
    double start, end, low, high, squares = 0, errors = 0;
    OK(dosi_recording_screen(recording, DOSI_HEAD_LONGEST, DOSI_HEAD_NOISIEST, qualities, 256,
                             &screened));
    for (int c = 0; c < 256; c++)
        expected_saturated -= qualities[c] == DOSI_CHANNEL_SATURATED;
    ck_assert_int_eq(expected_saturated, 0);
    OK(dosi_recording_suggest_response(screened, NULL, &start, &end));
    OK(dosi_recording_suggest_band(screened, 3 + end, &low, &high));
    OK(dosi_recording_filter(screened, low, high, &filtered));
    OK(dosi_recording_get_response(filtered, NULL, 3, start, end, &scans[0], &scans[1]));
    OK(dosi_recording_get_response(cleaned, NULL, 3, 6, 16, &scans[2], &scans[3]));
    const dosi_data *own = scans[0];
    int shared = 0;
    for (int64_t c = 0; c < own->count; c++) {
        const int64_t k =
            dosi_data_find(scans[2], own->sources[c], own->detectors[c], own->wavelengths[c]);
        if (k < 0)
            continue;
        const double expected = log(scans[2]->columns[0][k] / scans[3]->columns[0][k]);
        errors += pow(log(own->columns[0][c] / scans[1]->columns[0][c]) - expected, 2);
        squares += expected * expected;
        shared++;
    }
    ck_assert_int_gt(shared, 100);
    for (int i = 0; i < 4; i++)
        dosi_data_free(scans[i]);
    dosi_recording_free(screened);
    dosi_recording_free(filtered);
    return sqrt(errors / squares);
}

TEST(a_measured_run_gives_one_response_from_each_of_its_files)
{
    dosi_recording *nirs = read_tapping("brain/tapping/uNTS_FingerTap_Subj01.nirs");
    if (!nirs)
        return;
    dosi_recording *raw = read_tapping("brain/tapping/raw.snirf");
    dosi_recording *cleaned = read_tapping("brain/tapping/cleaned.snirf");
    ck_assert(raw->probe->landmark_count == 5 && nirs->probe->landmark_count == 5);
    ck_assert_mem_eq(raw->probe->landmarks, nirs->probe->landmarks, sizeof(dsi_landmark[5]));
    ck_assert_double_lt(response_error(raw, cleaned, 27), 0.02);
    /* The other twelve are switched off in that file. */
    ck_assert_double_lt(response_error(nirs, cleaned, 15), 0.03);
    double low, high;
    OK(dosi_recording_suggest_band(cleaned, 19, &low, &high));
    ck_assert(low == 0 && high == 0);
    dosi_recording_free(cleaned);
    dosi_recording_free(raw);
    dosi_recording_free(nirs);
}
END_TEST

#endif
