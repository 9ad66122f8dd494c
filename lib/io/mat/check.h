/* matio allocates whatever a file claims, and takes some damaged data for zeros. So a file of
 * versions 5 to 7 is first walked here, to see that it holds all that it claims. */
#ifndef DSI_IO_MAT_CHECK_H
#define DSI_IO_MAT_CHECK_H

#include "io/unpack.h"

enum {
    DSI_MAT_HEADER_SIZE = 128,
    DSI_MAT_MAX_DEPTH = 32,  /* of structs and cells within each other */
    DSI_MAT_VALUE_COST = 256 /* bytes that matio keeps for each of them */
};

/* The message does not name the file. */
dosi_status dsi_mat_check(dsi_pool *pool, dsi_span content);

#endif
