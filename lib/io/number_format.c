#include "io/number.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* The integer `digits`, times ten to the `exponent`. */
typedef struct {
    int64_t digits;
    int exponent;
} decimal;

int dsi_format_integer(int64_t value, char text[DSI_NUMBER_SIZE])
{
    char backwards[20];
    int count = 0, length = 0;
    uint64_t size = value < 0 ? -(uint64_t)value : (uint64_t)value;
    do {
        backwards[count++] = (char)('0' + size % 10);
        size /= 10;
    } while (size > 0);
    if (value < 0)
        text[length++] = '-';
    while (count > 0)
        text[length++] = backwards[--count];
    text[length] = '\0';
    return length;
}

/* Exact integer arithmetic for the usual range of values, and several times as fast as printf. */
static bool round_quickly(double value, decimal *number)
{
#ifdef __SIZEOF_INT128__
    __extension__ typedef unsigned __int128 wide;
    if (value < 1e-15 || value >= 1e14)
        return false;
    int binary = 0;
    const double fraction = frexp(value, &binary);
    const uint64_t mantissa = (uint64_t)ldexp(fraction, DBL_MANT_DIG);
    /* value x 10^places has 15 digits at first, or 14 if this estimate is short. */
    int places = 14 - (int)floor(binary * 0.30102999566398120);
    wide five = 1;
    for (int i = 0; i < places; i++)
        five *= 5;
    for (; places <= 32; places++, five *= 5) {
        /* In units of 2^-shift, the next double lies `five` away, or half that below a power of
         * two. */
        const int shift = DBL_MANT_DIG - binary - places;
        const wide exact = mantissa * five;
        const wide digits = (exact + ((wide)1 << (shift - 1))) >> shift, rounded = digits << shift;
        const wide error = rounded > exact ? rounded - exact : exact - rounded;
        if (error * (fraction == 0.5 ? 4 : 2) < five || digits >= 10000000000000000U) {
            *number = (decimal){(int64_t)digits, -places};
            return true;
        }
    }
#else
    (void)value;
    (void)number;
#endif
    return false;
}

/* Takes only the digits from printf, whose decimal mark follows the locale. */
static decimal round_slowly(double value)
{
    decimal number = {0};
    double back = 0;
    for (int places = 14; places <= 16 && back != value; places++) {
        char text[2 * DSI_NUMBER_SIZE];
        snprintf(text, sizeof text, "%.*e", places, value);
        const char *mark = strrchr(text, 'e');
        int64_t exponent = 0;
        dsi_parse_integer(dsi_span_of(mark + 1), &exponent);
        number = (decimal){0, (int)exponent - places};
        for (const char *at = text; at < mark; at++)
            if (dsi_is_digit(*at))
                number.digits = 10 * number.digits + (*at - '0');
        const int length = dsi_format_integer(number.digits, text);
        text[length] = 'e';
        dsi_format_integer(number.exponent, text + length + 1);
        dsi_parse_number(dsi_span_of(text), &back);
    }
    return number;
}

static char *repeat(char *at, char c, int count)
{
    for (int i = 0; i < count; i++)
        *at++ = c;
    return at;
}

/* Plain from 0.0001 up to 1e15, as with %g, and otherwise with an exponent. */
static char *lay_out(decimal number, char *at)
{
    char digits[DSI_NUMBER_SIZE];
    int count = dsi_format_integer(number.digits, digits);
    const int leading = number.exponent + count - 1;
    while (count > 1 && digits[count - 1] == '0')
        count--;
    const bool plain = leading >= -4 && leading < 15;
    const int whole = plain ? leading + 1 : 1;
    if (whole <= 0) {
        *at++ = '0';
        *at++ = '.';
        at = repeat(at, '0', -whole);
    }
    for (int i = 0; i < count; i++) {
        if (i > 0 && i == whole)
            *at++ = '.';
        *at++ = digits[i];
    }
    at = repeat(at, '0', whole - count);
    if (!plain) {
        *at++ = 'e';
        const int length = dsi_format_integer(leading, digits);
        memcpy(at, digits, (size_t)length);
        at += length;
    }
    return at;
}

int dsi_format_number(double value, char text[DSI_NUMBER_SIZE])
{
    char *at = text;
    if (signbit(value) && !isnan(value))
        *at++ = '-';
    if (isfinite(value)) {
        decimal number = {0};
        if (value != 0 && !round_quickly(fabs(value), &number))
            number = round_slowly(fabs(value));
        at = lay_out(number, at);
    } else {
        for (const char *word = isnan(value) ? "NaN" : "Inf"; *word; word++)
            *at++ = *word;
    }
    *at = '\0';
    return (int)(at - text);
}
