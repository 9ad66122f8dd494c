/* Numbers to and from text: exact, fast, and the same in every locale. */
#ifndef DSI_IO_NUMBER_H
#define DSI_IO_NUMBER_H

#include "io/span.h"

/* True if the whole span is a number, with `mark` ('.' or ',') before its decimals. The result is
 * correctly rounded. Also takes NaN, Inf, Infinity, Fortran's D for E and Unicode's minus sign. */
bool dsi_parse_decimal(dsi_span span, char mark, double *value);

/* The same with a point. */
bool dsi_parse_number(dsi_span span, double *value);

/* True if it is a whole number, perhaps written as 3.0 or 1.2e+01. */
bool dsi_parse_integer(dsi_span span, int64_t *value);

enum {
    DSI_NUMBER_SIZE = 48
};

/* The fewest digits from 15 to 17 that read back as the same double, without trailing zeros; or
 * NaN, Inf or -Inf. Both give the length of the text, which ends with NUL. */
int dsi_format_number(double value, char text[DSI_NUMBER_SIZE]);
int dsi_format_integer(int64_t value, char text[DSI_NUMBER_SIZE]);

#endif
