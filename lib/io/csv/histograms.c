/* Files of histograms, with a row for each bin of each channel; and of their moments. */
#include "core/check.h"
#include "core/dense.h"
#include "io/csv/table.h"
#include "io/parse.h"
#include "io/recording.h"
#include "measure/histogram.h"

#include <dosi/histograms.h>

enum {
    SOURCE,
    DETECTOR,
    WAVELENGTH,
    TIME, /* of a bin, or the mean */
    COUNTS,
    RESPONSE,
    VARIANCE = RESPONSE,
    FIELD_COUNT
};

#define COUNTS_FIELD(list, more)                                                                   \
    {                                                                                              \
        .names = (list), .quantity = DSI_SIGNAL, .rules = DSI_CSV_GAPS | (more)                    \
    }

static const dsi_csv_field bin_fields[] = {
    DSI_CSV_CHANNEL_FIELDS,
    {.names = "time|t|delay|time of flight", .quantity = DSI_FLIGHT, .rules = DSI_CSV_REQUIRED},
    COUNTS_FIELD("counts|count|photons", DSI_CSV_REQUIRED),
    COUNTS_FIELD("irf|response|instrument response", 0)};

static const dsi_csv_field moment_fields[] = {
    DSI_CSV_CHANNEL_FIELDS,
    {.names = "mean time|mean|mean time of flight",
     .quantity = DSI_FLIGHT,
     .rules = DSI_CSV_REQUIRED | DSI_CSV_GAPS},
    COUNTS_FIELD("total|total counts|counts|sum|intensity", DSI_CSV_REQUIRED),
    {.names = "variance|var",
     .quantity = DSI_FLIGHT_SQUARED,
     .rules = DSI_CSV_GAPS | DSI_CSV_NONNEGATIVE}};

static const dsi_csv_kind histograms = {"a histogram", FIELD_COUNT, bin_fields, NULL},
                          moments = {"a moments", FIELD_COUNT, moment_fields, NULL};

/* The rows, sorted by channel and then by time. */
typedef struct {
    const dsi_csv_table *table;
    dsi_index sweeps;
    int64_t *starts; /* [sweeps + 1] into order */
    dsi_keyed *order;
} sorted;

static dsi_key key_of(const dsi_csv_table *table, int64_t row)
{
    const dsi_csv_column *columns = table->columns;
    return (dsi_key){(int32_t)columns[SOURCE].values[row], (int32_t)columns[DETECTOR].values[row],
                     columns[WAVELENGTH].values[row], 0};
}

static dosi_status sort_rows(dsi_pool *pool, sorted *s)
{
    const int64_t count = s->table->row_count;
    DSI_TRY(dsi_check_range("the number of rows", count, 1, INT32_MAX));
    for (int64_t row = 0; row < count; row++) {
        DSI_TRY(dsi_index_reserve(pool, &s->sweeps, s->sweeps.count + 1));
        dsi_index_add(&s->sweeps, key_of(s->table, row));
    }
    s->starts = DSI_NEW(pool, int64_t, s->sweeps.count + 2);
    s->order = DSI_NEW(pool, dsi_keyed, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t row = 0; row < count; row++)
        s->starts[dsi_index_find(&s->sweeps, key_of(s->table, row)) + 2]++;
    for (int64_t c = 0; c < s->sweeps.count; c++)
        s->starts[c + 2] += s->starts[c + 1];
    for (int32_t row = 0; row < count; row++)
        s->order[s->starts[dsi_index_find(&s->sweeps, key_of(s->table, row)) + 1]++] =
            (dsi_keyed){s->table->columns[TIME].values[row], row};
    for (int64_t c = 0; c < s->sweeps.count; c++)
        dsi_sort_keyed(s->order + s->starts[c], s->starts[c + 1] - s->starts[c]);
    return DOSI_OK;
}

static dosi_status transform(dsi_pool *pool, const sorted *s, int field, int64_t sweep,
                             dosi_data *data, int64_t *cut)
{
    const dsi_keyed *rows = s->order + s->starts[sweep];
    const int64_t count = s->starts[sweep + 1] - s->starts[sweep];
    double *times = DSI_NEW(pool, double, count), *counts = DSI_NEW(pool, double, count);
    dsi_harmonic *harmonics = DSI_NEW(pool, dsi_harmonic, data->distinct.count);
    DSI_TRY(dsi_pool_check(pool));
    int32_t blamed = rows[0].index;
    for (int64_t k = 0; k < count; k++) {
        times[k] = rows[k].key;
        counts[k] = s->table->columns[field].values[rows[k].index];
        blamed = k > 0 && times[k] == times[k - 1] ? rows[k].index : blamed;
    }
    dsi_bins bins;
    DSI_TRY(dsi_blame_line(s->table->file, s->table->lines[blamed],
                           dsi_bins_prepare(pool, count, times, NULL, data->distinct, &bins)));
    *cut += dsi_bins_transform(&bins, counts, harmonics);
    dsi_sweeps_put(data, sweep, harmonics);
    return DOSI_OK;
}

static dosi_status transform_column(const sorted *s, int field, dosi_data **data)
{
    const bool photons = dsi_are_photons(s->table->columns[field].values, s->table->row_count);
    dosi_status status = dsi_sweeps_create(&s->sweeps, DSI_HISTOGRAM_FREQUENCIES, photons, data);
    int64_t cut = 0;
    for (int64_t sweep = 0; status == DOSI_OK && sweep < s->sweeps.count; sweep++) {
        dsi_pool pool = {0};
        status = transform(&pool, s, field, sweep, *data, &cut);
        dsi_pool_free(&pool);
    }
    DSI_TRY(status);
    dsi_report_cut_curves(cut, s->sweeps.count);
    for (int64_t i = 0; i < (*data)->count; i++)
        if ((*data)->columns[DOSI_AMPLITUDE][i] > 0)
            return DOSI_OK;
    return DSI_FAIL(DOSI_ERROR_DATA,
                    "%s has no data: under '%s', each histogram is dark or has a gap",
                    s->table->file, s->table->columns[field].name);
}

static dosi_status read_histograms(dsi_pool *pool, const dsi_csv_table *table, dosi_data **data)
{
    sorted s = {.table = table};
    DSI_TRY(sort_rows(pool, &s));
    DSI_TRY(transform_column(&s, COUNTS, data));
    if (!table->columns[RESPONSE].values)
        return DOSI_OK;
    dosi_data *response = NULL;
    dosi_status status = transform_column(&s, RESPONSE, &response);
    if (status == DOSI_OK)
        status = dosi_data_deconvolve(*data, response);
    dosi_data_free(response);
    return status;
}

static dosi_status read_moments(dsi_pool *pool, const dsi_csv_table *table, dosi_data **data)
{
    const dsi_csv_column *columns = table->columns;
    DSI_TRY(dsi_csv_check_unique(pool, table, "source, detector and wavelength",
                                 columns[SOURCE].values, columns[DETECTOR].values,
                                 columns[WAVELENGTH].values));
    sorted s = {.table = table};
    DSI_TRY(sort_rows(pool, &s));
    const int order = columns[VARIANCE].values ? 2 : 1;
    DSI_TRY(dsi_sweeps_create(&s.sweeps, dsi_moment_frequencies(order),
                              dsi_are_photons(columns[COUNTS].values, table->row_count), data));
    for (int64_t row = 0; row < table->row_count; row++) {
        const double given[] = {columns[COUNTS].values[row], columns[TIME].values[row],
                                order == 2 ? columns[VARIANCE].values[row] : 0};
        dsi_harmonic harmonics[2];
        DSI_TRY(dsi_blame_line(table->file, table->lines[row],
                               dsi_moments_transform(order, given, harmonics)));
        dsi_sweeps_put(*data, row, harmonics);
    }
    return DOSI_OK;
}

bool dsi_is_timed_csv(dsi_pool *pool, dsi_scanner text)
{
    return dsi_csv_is(pool, text, &histograms) || dsi_csv_is(pool, text, &moments);
}

dosi_status dsi_parse_timed_csv(dsi_pool *pool, dsi_scanner text, dosi_data **data)
{
    const bool binned = dsi_csv_is(pool, text, &histograms);
    DSI_TRY(dsi_pool_check(pool));
    dsi_csv_table table;
    DSI_TRY(dsi_csv_read(pool, text, binned ? &histograms : &moments, &table));
    return binned ? read_histograms(pool, &table, data) : read_moments(pool, &table, data);
}

static dosi_status put_histograms(dsi_output *output, const void *context)
{
    const dsi_histograms *h = context;
    dsi_put(output, "source,detector,wavelength,time (ns),counts\n");
    for (int64_t i = 0; i < h->channels->count * h->bin_count; i++) {
        const dsi_key *key = &h->channels->index.keys[i / h->bin_count];
        dsi_put_integer(output, key->first);
        dsi_put_char(output, ',');
        dsi_put_integer(output, key->second);
        dsi_csv_put_number(output, key->wavelength);
        dsi_csv_put_number(output, h->times[i % h->bin_count]);
        dsi_csv_put_number(output, h->counts[i]);
        dsi_put_char(output, '\n');
    }
    return DOSI_OK;
}

dosi_status dosi_histograms_write(const dosi_data *channels, const dosi_probe *probe,
                                  int64_t bin_count, const double *times, const double *counts,
                                  int64_t length, const char *path)
{
    DSI_NEED(channels);
    DSI_NEED(path);
    DSI_TRY(dsi_check_flight_times(bin_count, times));
    DSI_TRY(dsi_check_length("counts", counts, length, channels->count * bin_count));
    if (channels->distinct.count > 1)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "the channels of histograms cannot have several frequencies");
    const dsi_histograms all = {channels, bin_count, times, counts};
    return probe ? dsi_write_gated_snirf(&all, probe, path)
                 : dsi_file_write(path, put_histograms, &all);
}
