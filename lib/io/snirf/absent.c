/* The SNIRF calls of a build without libhdf5. */
#include "io/recording.h"

#include <dosi/snirf.h>

#define REASON "SNIRF is unsupported in this build, which has no libhdf5"

dosi_status dsi_read_snirf(const char *path, const dsi_reading *asked, dosi_recording **recording)
{
    (void)asked, (void)recording;
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cannot read %s: " REASON, path);
}

dosi_status dsi_write_gated_snirf(const dsi_histograms *histograms, const dosi_probe *probe,
                                  const char *path)
{
    (void)histograms, (void)probe;
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cannot write %s: " REASON, path);
}

dosi_status dosi_recording_write_snirf(const dosi_recording *recording, const char *path)
{
    DSI_NEED(recording);
    DSI_NEED(path);
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cannot write %s: " REASON, path);
}
