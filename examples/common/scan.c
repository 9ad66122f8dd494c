#include "scan.h"

#include "console.h"
#include "output.h"

#include <inttypes.h>
#include <stdlib.h>

double *scan_column(const dosi_data *scan, int32_t column)
{
    if (dosi_data_has_column(scan, column) != 1)
        return NULL;
    const int64_t count = dosi_data_channel_count(scan);
    double *values = allocate(count, sizeof *values);
    check(dosi_data_get_column(scan, column, values, count));
    return values;
}

dosi_data *scan_of_frame(const dosi_recording *recording, int64_t frame)
{
    const int64_t count = dosi_recording_frame_count(recording);
    if (frame > count)
        fail("there is no frame %" PRId64 ": the recording has %" PRId64, frame, count);
    dosi_data *scan;
    check(dosi_recording_get_frame(recording, frame - 1, &scan));
    return scan;
}

void scan_deconvolve(dosi_data *scan, const char *path)
{
    dosi_data *response;
    dosi_recording *recording = NULL;
    if (dosi_file_is_recording(path))
        check(dosi_recording_read(path, 0, 0, 0, NULL, &recording));
    check(recording ? dosi_recording_get_baseline(recording, &response)
                    : dosi_data_read(path, &response));
    check(dosi_data_deconvolve(scan, response));
    dosi_data_free(response);
    dosi_recording_free(recording);
}

void scan_check_output(const char *path)
{
    if (has_ending(path, ".snirf") && !dosi_has_capability("snirf"))
        fail("cannot write %s: SNIRF is unsupported, as libdosi was built without HDF5", path);
    output_check(path);
}

void scan_write(const dosi_data *scan, const dosi_probe *probe, const char *path)
{
    if (!has_ending(path, ".snirf")) {
        check(dosi_data_write(scan, path));
        return;
    }
    double *amplitudes = scan_column(scan, DOSI_AMPLITUDE), *phases = NULL;
    if (dosi_probe_frequency(probe) > 0 || dosi_data_has_column(scan, DOSI_FREQUENCY))
        phases = scan_column(scan, DOSI_PHASE);
    else if (dosi_data_has_column(scan, DOSI_PHASE))
        warn("the phases are left out, as there is no --frequency");
    const double time = 0;
    dosi_recording *recording;
    check(dosi_recording_create(probe, scan, 1, &time, amplitudes, phases,
                                dosi_data_channel_count(scan), &recording));
    check(dosi_recording_write_snirf(recording, path));
    dosi_recording_free(recording);
    free(phases);
    free(amplitudes);
}
