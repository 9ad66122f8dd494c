/* Writes run.snirf from the phantom's files in the current folder: a frame a second, which is
 * data.csv from 30 to 39 s, after the stimulus "tap" at 26 s, and otherwise reference.csv. */
#include "common/console.h"

#include <stdlib.h>

enum {
    FRAMES = 50
};

int main(void)
{
    dosi_probe *probe;
    dosi_data *scans[2];
    check(dosi_probe_read("optodes.csv", 1, &probe));
    check(dosi_data_read("reference.csv", &scans[0]));
    check(dosi_data_read("data.csv", &scans[1]));
    const int64_t count = dosi_data_channel_count(scans[0]);
    double times[FRAMES], *amplitudes = allocate(FRAMES * count, sizeof *amplitudes);
    for (int frame = 0; frame < FRAMES; frame++) {
        dosi_data *noisy;
        times[frame] = frame;
        check(dosi_data_copy(scans[frame >= 30 && frame < 40], &noisy));
        check(dosi_data_add_relative_noise(noisy, 0.005, 100 + frame));
        check(dosi_data_get_column(noisy, DOSI_AMPLITUDE, amplitudes + frame * count, count));
        dosi_data_free(noisy);
    }
    dosi_recording *recording;
    check(dosi_recording_create(probe, scans[0], FRAMES, times, amplitudes, NULL, FRAMES * count,
                                &recording));
    check(dosi_recording_add_stimulus(recording, "tap", 1, (const double[]){26, 5, 1}));
    check(dosi_recording_write_snirf(recording, "run.snirf"));
    dosi_recording_free(recording);
    free(amplitudes);
    dosi_data_free(scans[0]);
    dosi_data_free(scans[1]);
    dosi_probe_free(probe);
    return EXIT_SUCCESS;
}
