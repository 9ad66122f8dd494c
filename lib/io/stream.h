/* Numbers that a format stores either as text or in binary, between lines of text. */
#ifndef DSI_IO_STREAM_H
#define DSI_IO_STREAM_H

#include "io/text.h"

/* How a number is stored in binary. Text ignores it. */
typedef struct {
    enum {
        DSI_SIGNED,
        DSI_UNSIGNED,
        DSI_REAL
    } kind;
    int size;
} dsi_type;

#define DSI_INT32 ((dsi_type){DSI_SIGNED, 4})
#define DSI_DOUBLE ((dsi_type){DSI_REAL, 8})

/* True for a name such as UInt8, Int32 or Float64, in any case. */
bool dsi_type_named(dsi_span name, dsi_type *type);

typedef struct {
    dsi_scanner text;
    bool binary, big_endian;
} dsi_stream;

/* Moves to the start of the next line, which is where binary data begin. Gives what it passed. */
dsi_span dsi_stream_end_line(dsi_stream *stream);

/* As dsi_scan_number and dsi_scan_integer. */
dosi_status dsi_stream_number(dsi_stream *stream, dsi_type type, const char *what, double *value);
dosi_status dsi_stream_integer(dsi_stream *stream, dsi_type type, const char *what, int64_t lowest,
                               int64_t highest, int64_t *value);

/* Reads a count of `items`, and refuses one that the rest of the file cannot hold. */
dosi_status dsi_stream_count(dsi_stream *stream, dsi_type type, const char *items, int64_t *count);

dosi_status dsi_stream_skip(dsi_stream *stream, dsi_type type, const char *items, int64_t count);

#endif
