/* NIRFAST's measurements. A row is `source det`, then `active amplitude phase` for each wavelength.
 * The old form has only the amplitudes and phases, in the order of the .link file. */
#include "io/nirfast/nirfast.h"

#include <inttypes.h>
#include <math.h>

typedef struct {
    bool old;
    int64_t count;
    double *wavelengths; /* [count] */
    dsi_matrix rows;
} paa_file;

static bool is_wavelength(dsi_span word, double *wavelength)
{
    return dsi_span_starts(word, "w") &&
           dsi_parse_number((dsi_span){word.begin + 1, word.end}, wavelength);
}

static bool is_fluorescence(dsi_span word)
{
    return (dsi_span_starts(word, "x") || dsi_span_starts(word, "fl") ||
            dsi_span_starts(word, "m")) &&
           (dsi_span_ends(word, "amplitude") || dsi_span_ends(word, "phase"));
}

bool dsi_is_paa(dsi_scanner text)
{
    dsi_scanner line;
    dsi_span word;
    double number;
    if (!dsi_scan_heading(&text, &line)) {
        /* Two numbers a line, unlike a title that starts with one. */
        bool numbers = dsi_count_tokens(line) == 2;
        while (dsi_scan_token(&line, &word))
            numbers &= dsi_parse_number(word, &number);
        return numbers;
    }
    if (dsi_scan_word(&line, "source") && !dsi_scan_word(&line, "det"))
        return false;
    const bool linked = dsi_scan_word(&line, "active");
    if (dsi_span_find(line.rest, "wavelength") || !dsi_scan_token(&line, &word))
        return false;
    return linked || is_wavelength(word, &number) || is_fluorescence(word);
}

static dosi_status read_header(dsi_pool *pool, dsi_scanner *text, paa_file *file)
{
    dsi_scanner line;
    const bool headed = dsi_scan_heading(text, &line);
    file->old = !headed || !dsi_scan_word(&line, "source");
    file->wavelengths = DSI_NEW(pool, double, dsi_count_tokens(line) + 1);
    DSI_TRY(dsi_pool_check(pool));
    for (dsi_span word; headed && dsi_scan_token(&line, &word);) {
        if (is_fluorescence(word))
            return DSI_SCAN_FAIL(&line, DOSI_ERROR_UNSUPPORTED,
                                 "'%s' is fluorescence data, which is other physics",
                                 DSI_SHOW(word));
        file->count += is_wavelength(word, &file->wavelengths[file->count]);
    }
    if (file->count == 0)
        file->wavelengths[file->count++] = DOSI_NOMINAL_WAVELENGTH;
    return DOSI_OK;
}

static dosi_status pairs_of_rows(dsi_pool *pool, const dsi_matrix *rows, dsi_link_list *pairs)
{
    for (int64_t row = 0; row < rows->rows; row++) {
        int32_t source, detector;
        DSI_TRY(dsi_matrix_id(rows, row, 0, &source));
        DSI_TRY(dsi_matrix_id(rows, row, 1, &detector));
        DSI_TRY(dsi_link_list_add(pool, pairs, source, detector, 0));
    }
    return DOSI_OK;
}

static dosi_status pairs_of_link(dsi_pool *pool, dsi_scanner link, const dsi_matrix *rows,
                                 dsi_link_list *pairs)
{
    dsi_scanner line;
    dsi_matrix listed;
    if (!link.name)
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%s has no source and detector columns: as an old .paa file it needs the "
                        ".link file of its NIRFAST set",
                        rows->file);
    if (dsi_scan_heading(&link, &line)) {
        DSI_TRY(dsi_matrix_read(pool, link, &listed));
        DSI_TRY(dsi_matrix_check_columns(&listed, 2, INT64_MAX, "a source, a detector and flags"));
        DSI_TRY(pairs_of_rows(pool, &listed, pairs));
    } else {
        DSI_TRY(dsi_read_link_matrix(pool, link, pairs));
    }
    if (pairs->count != rows->rows)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has %" PRId64 " rows, but %s has %" PRId64 " links",
                        rows->file, rows->rows, link.name, pairs->count);
    return DOSI_OK;
}

static void add_channels(const paa_file *file, const dsi_link_list *pairs, int64_t row,
                         dsi_channel_rows *channels)
{
    for (int64_t q = 0; q < file->count; q++) {
        const int64_t at = channels->count++, first = file->old ? 2 * q : 3 + 3 * q;
        const bool active = file->old || dsi_matrix_at(&file->rows, row, first - 1) != 0;
        channels->sources[at] = pairs->sources[row];
        channels->detectors[at] = pairs->detectors[row];
        channels->wavelengths[at] = file->wavelengths[q];
        channels->lines[at] = file->rows.lines[row];
        for (int column = DOSI_AMPLITUDE; column <= DOSI_PHASE; column++)
            channels->columns[column][at] =
                active ? dsi_matrix_at(&file->rows, row, first + column) : NAN;
    }
}

dosi_status dsi_parse_paa(dsi_pool *pool, dsi_scanner text, dsi_scanner link, dosi_data **data)
{
    paa_file file = {0};
    DSI_TRY(read_header(pool, &text, &file));
    DSI_TRY(dsi_matrix_read(pool, text, &file.rows));
    const int64_t columns = file.old ? 2 * file.count : 2 + 3 * file.count;
    DSI_TRY(dsi_matrix_check_columns(
        &file.rows, columns, columns,
        file.old
            ? "an amplitude and a phase for each wavelength"
            : "a source, a detector, and a flag, an amplitude and a phase for each wavelength"));
    dsi_link_list pairs = {0};
    DSI_TRY(file.old ? pairs_of_link(pool, link, &file.rows, &pairs)
                     : pairs_of_rows(pool, &file.rows, &pairs));
    const int64_t most = pairs.count * file.count;
    dsi_channel_rows channels = {
        .sources = DSI_NEW(pool, int32_t, most),
        .detectors = DSI_NEW(pool, int32_t, most),
        .wavelengths = DSI_NEW(pool, double, most),
        .lines = DSI_NEW(pool, int64_t, most),
        .columns = {DSI_NEW(pool, double, most), DSI_NEW(pool, double, most)}};
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t row = 0; row < pairs.count; row++)
        if (pairs.detectors[row] != 0)
            add_channels(&file, &pairs, row, &channels);
    return dsi_rows_to_data(text.name, &channels, data);
}
