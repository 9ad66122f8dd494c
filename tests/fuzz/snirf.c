/* The target for SNIRF. Mutating the bytes of a file would test only libhdf5, so the input
 * describes the datasets of a sound HDF5 file, one a line: a path, then words or a shape and
 * numbers.
 *
 *     /nirs/metaDataTags/LengthUnit text mm
 *     /nirs/probe/sourcePos2D 1 2 -10 0
 *
 * A size of -1 leaves that axis out, and missing numbers are 0. */
#include "fuzz/targets.h"

#include "io/snirf/store.h"
#include "io/text.h"

#include <dosi/snirf.h>

#include <stdio.h>
#include <unistd.h>

enum {
    MAX_AXIS = 8
};

static dosi_status put_dataset(dsi_store *store, dsi_scanner line)
{
    char path[DSI_STORE_TEXT_SIZE], words[MAX_AXIS][DSI_SHOW_SIZE];
    dsi_span token;
    dsi_scan_token(&line, &token);
    snprintf(path, sizeof path, "%.*s", (int)dsi_span_size(token), token.begin);
    if (dsi_scan_word(&line, "text")) {
        const char *texts[MAX_AXIS] = {0};
        int count = 0;
        for (; count < MAX_AXIS && dsi_scan_token(&line, &token); count++)
            texts[count] = dsi_span_show(token, words[count]);
        dsi_store_put_texts(store, path, count == 1 ? DSI_NO_AXIS : count, DSI_NO_AXIS, texts);
        return DOSI_OK;
    }
    int64_t rows = 0, columns = 0;
    double values[MAX_AXIS * MAX_AXIS] = {0};
    DSI_TRY(dsi_scan_integer(&line, "rows", DSI_NO_AXIS, MAX_AXIS, &rows));
    DSI_TRY(dsi_scan_integer(&line, "columns", DSI_NO_AXIS, rows < 0 ? rows : MAX_AXIS, &columns));
    for (int i = 0; i < MAX_AXIS * MAX_AXIS && dsi_scan_token(&line, &token); i++)
        dsi_parse_number(token, &values[i]);
    dsi_store_put(store, path, rows, columns, values);
    return DOSI_OK;
}

static dosi_status put_datasets(dsi_store *store, void *text)
{
    for (dsi_scanner line; dsi_scan_line(text, &line);)
        DSI_TRY(put_dataset(store, line));
    return DOSI_OK;
}

dosi_status fuzz_snirf(dsi_pool *pool, dsi_span input)
{
    char *path;
    DSI_TRY(fuzz_temporary(pool, dsi_span_of(""), &path));
    dosi_recording *recording = NULL;
    dosi_status status =
        dsi_store_write(path, put_datasets, &(dsi_scanner){.name = "input", .rest = input});
    if (status == DOSI_OK)
        status = dosi_recording_read_snirf(path, &recording);
    dosi_recording_free(recording);
    unlink(path);
    return status;
}
