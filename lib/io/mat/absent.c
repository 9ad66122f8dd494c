/* What stands in for the reader in a build without matio. */
#include "io/mat.h"

dosi_status dsi_mat_read(dsi_pool *pool, const dsi_file *file, const char *names,
                         dsi_mat_value *root)
{
    (void)pool, (void)names, (void)root;
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                    "%s is a MATLAB file, but libdosi was built without matio", file->name);
}
