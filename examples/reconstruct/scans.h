/* What was measured. */
#ifndef EXAMPLES_SCANS_H
#define EXAMPLES_SCANS_H

#include "../common/model.h"

typedef struct {
    dosi_data *data, *reference; /* the reference may be NULL */
    dosi_recording *recording;   /* NULL unless the data are a recording, as are the next two */
    dosi_probe *probe;
    double *times;
    int64_t first_frame, last_frame, frame_step; /* of a time series, from 1; all 0 for none */
    /* NULL unless the data are a stimulus average: that average over the time from the onset. Its
     * frames go with the `reference`, and the data are its mean over the window below. */
    dosi_recording *response;
    double response_start, response_end;
} scans;

extern const option scan_options[], recording_options[];
scans scans_load(void);

/* A file's one scan, or the mean of its recording. `mesh` is the path of the mesh it goes with. */
dosi_data *scans_read_one(const char *path, const char *mesh);
void scans_free(scans *measured);

#endif
