/* SNIRF's gates, moments and several frequencies, laid out as its specification has them. */
#include "support/support.h"

#include "io/snirf/store.h"
#include "measure/data.h"

#include <dosi/histograms.h>
#include <dosi/snirf.h>

#include <math.h>

enum {
    GATES = 40
};

/* One pair at one wavelength, and one frame. */
typedef struct {
    int count;
    double types[GATES], indices[GATES], values[GATES];
    const char *units[GATES], *time_unit;
    struct {
        const char *name;
        int count;
        const double *values;
    } lists[2];
} content;

static dosi_status put_content(dsi_store *store, void *context)
{
    const content *c = context;
    dsi_store_put(store, "/nirs/probe/wavelengths", 1, DSI_NO_AXIS, &(double){800});
    dsi_store_put(store, "/nirs/probe/sourcePos3D", 1, 3, (double[]){0, 0, 0});
    dsi_store_put(store, "/nirs/probe/detectorPos3D", 1, 3, (double[]){30, 0, 0});
    dsi_store_put_texts(store, "/nirs/metaDataTags/LengthUnit", DSI_NO_AXIS, DSI_NO_AXIS,
                        (const char *[]){"mm"});
    dsi_store_put_texts(store, "/nirs/metaDataTags/TimeUnit", DSI_NO_AXIS, DSI_NO_AXIS,
                        &c->time_unit);
    dsi_store_put(store, "/nirs/data1/time", 1, DSI_NO_AXIS, &(double){0});
    dsi_store_put(store, "/nirs/data1/dataTimeSeries", 1, c->count, c->values);
    for (int i = 0; i < 2 && c->lists[i].name; i++)
        dsi_store_put(store, DSI_IN("/nirs/probe", c->lists[i].name), c->lists[i].count,
                      DSI_NO_AXIS, c->lists[i].values);
    for (int i = 0; i < c->count; i++) {
        const char *group = DSI_NTH("/nirs/data1", "measurementList", i + 1);
        dsi_store_put_integer(store, DSI_IN(group, "sourceIndex"), 1);
        dsi_store_put_integer(store, DSI_IN(group, "detectorIndex"), 1);
        dsi_store_put_integer(store, DSI_IN(group, "wavelengthIndex"), 1);
        dsi_store_put_integer(store, DSI_IN(group, "dataType"), (int32_t)c->types[i]);
        dsi_store_put_integer(store, DSI_IN(group, "dataTypeIndex"), (int32_t)c->indices[i]);
        if (c->units[i])
            dsi_store_put_texts(store, DSI_IN(group, "dataUnit"), DSI_NO_AXIS, DSI_NO_AXIS,
                                &c->units[i]);
    }
    return DOSI_OK;
}

static dosi_status read_content(content *c, dosi_recording **recording)
{
    OK(dsi_store_write(scratch_path("time.snirf"), put_content, c));
    capture_log();
    return dosi_recording_read_snirf(scratch_path("time.snirf"), recording);
}

static void expect_frame(dosi_recording *recording, const dosi_data *expected, bool with_sigma)
{
    dosi_data *frame = NULL;
    OK(dosi_recording_get_frame(recording, 0, &frame));
    ck_assert_int_eq(frame->count, expected->count);
    for (int column = DOSI_AMPLITUDE; column <= DOSI_FREQUENCY; column++)
        for (int64_t i = 0; (column != DOSI_SIGMA || with_sigma) && i < frame->count; i++)
            if (column != DOSI_PHASE || expected->columns[DOSI_FREQUENCY][i] > 0)
                ck_assert_double_eq_tol(frame->columns[column][i], expected->columns[column][i],
                                        1e-6);
    dosi_data_free(frame);
    dosi_recording_free(recording);
}

/* The file gives the scan, and so does the file that is written from it. */
static void expect_scan(content *c, dosi_data *expected)
{
    dosi_recording *recording = NULL;
    OK(read_content(c, &recording));
    OK(dosi_recording_write_snirf(recording, scratch_path("again.snirf")));
    expect_frame(recording, expected, expected->columns[DOSI_SIGMA] != NULL);
    OK(dosi_recording_read_snirf(scratch_path("again.snirf"), &recording));
    expect_frame(recording, expected, false);
    dosi_data_free(expected);
}

static dosi_data *one_channel(void)
{
    dosi_data *channel = NULL;
    OK(dosi_data_create(1, &(int32_t){1}, &(int32_t){1}, &(double){800}, &channel));
    return channel;
}

LOOP_TEST(gates_are_read_in_any_order_and_unit, 3)
{
    const double unit = _i == 0 ? 1e-9 : _i == 1 ? 1 : 1e3;
    double delays[GATES], widths[GATES], times[GATES], counts[GATES];
    content c = {
        .count = GATES,
        .time_unit = _i == 1 ? "ns" : "s",
        .lists = {{"timeDelays", GATES, delays}, {"timeDelayWidths", _i ? 1 : GATES, widths}}};
    for (int k = 0; k < GATES; k++) {
        times[k] = 0.1 * k + 0.05;
        counts[k] = round(1e4 * pow(fmax(k - 6, 0), 2) * exp(-k / 2.5));
        delays[GATES - 1 - k] = 0.1 * k * unit;
        widths[k] = 0.1 * unit;
        c.types[7 * k % GATES] = 201;
        c.indices[7 * k % GATES] = GATES - k;
        c.values[7 * k % GATES] = counts[k];
    }
    dosi_data *channel = one_channel(), *expected = NULL;
    dosi_recording *recording = NULL;
    dosi_probe *probe = NULL;
    OK(dosi_data_from_histograms(channel, GATES, times, counts, GATES, 0, NULL, &expected));
    OK(read_content(&c, &recording));
    OK(dosi_recording_get_probe(recording, &probe));
    dosi_recording_free(recording);
    OK(dosi_histograms_write(channel, probe, GATES, times, counts, GATES,
                             scratch_path("gates.snirf")));
    OK(dosi_recording_read_snirf(scratch_path("gates.snirf"), &recording));
    expect_frame(recording, expected, true);
    expect_scan(&c, expected);
    ck_assert_int_eq(logged("by their size they are in ps"), _i == 2);
    c.indices[3] = c.indices[5];
    FAILS(read_content(&c, &recording), DOSI_ERROR_DATA, "duplicate columns 4 and 6");
    c.indices[3] = GATES + 1;
    FAILS(read_content(&c, &recording), DOSI_ERROR_FORMAT, "column 4 is 41, but probe/timeDelays");
    dosi_probe_free(probe);
    dosi_data_free(channel);
}

LOOP_TEST(moments_are_read_by_their_orders_and_units, 4)
{
    const double unit = _i == 0 ? 1e-9 : 1e3;
    content c = {_i == 3 ? 2 : 4,
                 {301, 301, 301, 301},
                 {2, 1, 3, 4},
                 {5e5, 1.2 * unit, 0.2 * unit * unit, 7},
                 {NULL, _i == 1 ? "ps" : NULL, _i == 1 ? "ps^2" : NULL},
                 "s",
                 {{"momentOrders", 4, (double[]){1, 0, 2, 3}}}};
    dosi_data *channel = one_channel(), *expected = NULL;
    OK(dosi_data_from_moments(channel, &(double){5e5}, &(double){1.2},
                              _i == 3 ? NULL : &(double){0.2}, 1, &expected));
    expect_scan(&c, expected);
    ck_assert_int_eq(logged("by their size"), _i > 1);
    dosi_recording *recording = NULL;
    c.indices[0] = 4;
    FAILS(read_content(&c, &recording), DOSI_ERROR_UNSUPPORTED, "order 0");
    dosi_data_free(channel);
}

TEST(each_frequency_is_read_and_steady_light_joins_them)
{
    content c = {5,
                 {101, 102, 1, 101, 102},
                 {2, 2, 1, 1, 1},
                 {3, 40, 9, 6, 20},
                 {NULL, "deg", NULL, NULL, "deg"},
                 "s",
                 {{"frequencies", 2, (double[]){7e7, 1.4e8}}}};
    const int32_t ones[] = {1, 1, 1};
    dosi_data *expected = NULL;
    OK(dosi_data_create_modulated(3, ones, ones, (double[]){800, 800, 800}, (double[]){140, 0, 70},
                                  &expected));
    OK(dosi_data_set_column(expected, DOSI_AMPLITUDE, (double[]){3, 9, 6}, 3));
    OK(dosi_data_set_column(expected, DOSI_PHASE, (double[]){40, NAN, 20}, 3));
    expect_scan(&c, expected);
    dosi_recording *recording = NULL;
    c.indices[0] = 3;
    FAILS(read_content(&c, &recording), DOSI_ERROR_FORMAT, "probe/frequencies has no such value");
}
