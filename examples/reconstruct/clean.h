/* What is done to a recording before its scans are taken. Each call may replace the recording. */
#ifndef EXAMPLES_CLEAN_H
#define EXAMPLES_CLEAN_H

#include "../common/options.h"

/* A negative limit is one that was not given, and 0 is none. */
typedef struct {
    bool keep_channels;
    double longest, noisiest;
    interval band;
} cleaning;

/* Reads an interval from LOW,HIGH or "off". */
void read_band(const option *self, const char *text);

/* Leaves out the channels that are not sound, and says which. */
void clean_channels(dosi_recording **recording, const cleaning *asked, bool is_head);

/* Filters as asked. Otherwise, if `duration` is not 0, as suits a response that lasts so long. */
void clean_band(dosi_recording **recording, const cleaning *asked, double duration);

#endif
