/* Decoding text files, and scanning them by lines and tokens.
 *
 *     dsi_scanner text, line;
 *     DSI_TRY(dsi_text_open(pool, file, &text));
 *     while (dsi_scan_line(&text, &line))
 *         DSI_TRY(dsi_scan_number(&line, "a coordinate", &x));
 *
 * A scanner is a plain value: copy it to look ahead.
 */
#ifndef DSI_IO_TEXT_H
#define DSI_IO_TEXT_H

#include "io/file.h"
#include "io/number.h"

typedef struct {
    const char *name; /* of the file */
    dsi_span rest;    /* what is still to be read */
    int64_t line;     /* of the last thing read, from 1; not above 0 in a binary file */
    char comment;     /* if not 0, this character hides the rest of its line */
    bool one_line;    /* made by dsi_scan_line */
} dsi_scanner;

/* A scanner of the file as valid UTF-8 with no byte-order mark, NUL or no-break space, and with
 * every line end a '\n'. Reads UTF-8, UTF-16 and UTF-32, and otherwise, with a warning, assumes
 * Windows-1252. Refuses binary files, naming the common kinds. The text lies in the file's own
 * memory or in the pool. */
dosi_status dsi_text_open(dsi_pool *pool, const dsi_file *file, dsi_scanner *scanner);

/* dsi_file_read, then dsi_text_open. */
dosi_status dsi_text_read(dsi_pool *pool, const char *path, dsi_scanner *scanner);

/* Writes a character, and gives the number of its bytes, which is 4 at most. */
int dsi_to_utf8(int32_t code, char *bytes);

/* The next line that is not blank, trimmed and without its comment. False at the end. */
bool dsi_scan_line(dsi_scanner *scanner, dsi_scanner *line);

/* The next run of characters between white space, on any line. False at the end. */
bool dsi_scan_token(dsi_scanner *scanner, dsi_span *token);

/* Moves past the next token only if it is `word`, in any case. */
bool dsi_scan_word(dsi_scanner *scanner, const char *word);

/* Moves on to `place`, which lies in what is left, counting the lines on the way. */
void dsi_scan_advance(dsi_scanner *scanner, const char *place);

/* How many lines that are not blank, or tokens, are left. */
int64_t dsi_count_lines(dsi_scanner scanner);
int64_t dsi_count_tokens(dsi_scanner scanner);

/* These fail with DOSI_ERROR_FORMAT, naming the file, the line, `what` was expected (such as "a
 * node index") and what was found. A number may be NaN or infinite. */
dosi_status dsi_scan_number(dsi_scanner *scanner, const char *what, double *value);
dosi_status dsi_scan_integer(dsi_scanner *scanner, const char *what, int64_t lowest,
                             int64_t highest, int64_t *value);

/* That failure, for a token that is wrong, or empty because nothing is left. */
dosi_status dsi_scan_unexpected(const dsi_scanner *scanner, const char *what, dsi_span token);

/* Refuses a count of `items` (such as "nodes") that what is left is too short to hold, at no less
 * than `item_size` bytes each. Call it before allocating. */
dosi_status dsi_scan_check_count(const dsi_scanner *scanner, const char *items, int64_t count,
                                 int64_t item_size);

/* DSI_FAIL, with "<file>, line <n>: " before the message. */
#define DSI_SCAN_FAIL(scanner, status, ...)                                                        \
    (dsi_set_error(__VA_ARGS__), dsi_scan_blame(scanner), (dosi_status)(status))
void dsi_scan_blame(const dsi_scanner *scanner);

#endif
