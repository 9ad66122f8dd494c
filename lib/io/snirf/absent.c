/* The SNIRF calls of a build without libhdf5. */
#include "core/status.h"

#include <dosi/snirf.h>

#define REASON "SNIRF is unsupported in this build, which has no libhdf5"

dosi_status dosi_recording_read_snirf(const char *path, dosi_recording **recording)
{
    DSI_NEED_OUT(recording);
    DSI_NEED(path);
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cannot read %s: " REASON, path);
}

dosi_status dosi_recording_write_snirf(const dosi_recording *recording, const char *path)
{
    DSI_NEED(recording);
    DSI_NEED(path);
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cannot write %s: " REASON, path);
}
