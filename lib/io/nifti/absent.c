/* The NIfTI calls of a build without nifticlib. */
#include "core/status.h"

#include <dosi/head.h>

#define REASON "NIfTI is unsupported in this build, which has no nifticlib"

dosi_status dosi_labels_read_nifti(const char *path, dosi_labels **labels)
{
    DSI_NEED_OUT(labels);
    DSI_NEED(path);
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cannot read %s: " REASON, path);
}

dosi_status dosi_labels_write_nifti(const dosi_labels *labels, const char *path)
{
    DSI_NEED(labels);
    DSI_NEED(path);
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cannot write %s: " REASON, path);
}
