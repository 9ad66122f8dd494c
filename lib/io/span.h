/* A run of bytes that belongs to someone else. It need not end with NUL. */
#ifndef DSI_IO_SPAN_H
#define DSI_IO_SPAN_H

#include "core/memory.h"

typedef struct {
    const char *begin, *end;
} dsi_span;

static inline int64_t dsi_span_size(dsi_span span)
{
    return span.end - span.begin;
}

/* These two, unlike those of ctype.h, ignore the locale. */
static inline bool dsi_is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static inline bool dsi_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

dsi_span dsi_span_of(const char *text);
dsi_span dsi_span_trim(dsi_span span);

/* Trims it, and takes off a pair of double quotes. */
dsi_span dsi_span_unquote(dsi_span span);

/* Comparisons ignore the case of ASCII letters. */
bool dsi_span_is(dsi_span span, const char *word);
bool dsi_span_starts(dsi_span span, const char *start);
bool dsi_span_ends(dsi_span span, const char *ending);
bool dsi_span_alike(dsi_span a, dsi_span b);
bool dsi_span_in(dsi_span span, const char *list); /* of words, as "a|b" */

/* Byte for byte. */
bool dsi_span_equal(dsi_span a, dsi_span b);

/* Where `words` first occur, exactly, or NULL. */
const char *dsi_span_find(dsi_span span, const char *words);

/* A copy that ends with NUL. */
char *dsi_span_string(dsi_pool *pool, dsi_span span);

/* The start of a span, with no control characters, for a message: "'%s'", DSI_SHOW(span). */
enum {
    DSI_SHOW_SIZE = 48
};
const char *dsi_span_show(dsi_span span, char shown[DSI_SHOW_SIZE]);
#define DSI_SHOW(span) dsi_span_show(span, (char[DSI_SHOW_SIZE]){0})

#endif
