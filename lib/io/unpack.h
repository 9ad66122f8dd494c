/* Base64 and deflate, within a limit on the memory that a file can claim through them. */
#ifndef DSI_IO_UNPACK_H
#define DSI_IO_UNPACK_H

#include "io/span.h"

/* The bytes that a file may still unpack to. Messages of these calls do not name the file. */
typedef struct {
    int64_t left;
} dsi_allowance;

/* 32 MiB, and 256 times the file's size. Meshes and recordings shrink less than a tenth as much. */
dsi_allowance dsi_allowance_for(dsi_span file);

/* Takes `bytes` from it, or fails with DOSI_ERROR_UNSUPPORTED. */
dosi_status dsi_allowance_spend(dsi_allowance *allowance, double bytes);

/* The same for the `size` that `packed_size` bytes of deflate claim to hold, if they can. */
dosi_status dsi_allowance_inflate(dsi_allowance *allowance, int64_t packed_size, double size);

/* Unpacks a zlib or gzip stream, which must hold exactly `size` bytes and a sound checksum.
 * DOSI_ERROR_UNSUPPORTED in a build without zlib. */
dosi_status dsi_inflate(dsi_span packed, char *bytes, int64_t size);

/* Unpacks only its first `size` bytes. */
dosi_status dsi_inflate_start(dsi_span packed, char *bytes, int64_t size);

/* Base64 being read. White space is passed over, and so is the padding between two encodings. */
typedef struct {
    dsi_span rest;
    uint32_t bits;
    int bit_count;
} dsi_base64;

/* Decodes up to `size` bytes, stopping at any other character, and tells how many there were. */
int64_t dsi_base64_read(dsi_base64 *code, char *bytes, int64_t size);

#endif
