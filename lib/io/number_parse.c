#include "io/number.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

enum {
    /* Beyond these digits, all that can matter to a double is whether any is not zero. */
    MAX_DIGITS = 780,
    /* The powers of ten that a double holds exactly. */
    MAX_EXACT_POWER = 22
};

static const uint64_t largest_exact = (uint64_t)1 << DBL_MANT_DIG;

/* The integer `digits`, times ten to the `exponent`. */
typedef struct {
    char digits[MAX_DIGITS + 2 + DSI_NUMBER_SIZE];
    int count;
    uint64_t integer; /* wraps when there are many digits */
    int64_t exponent;
} decimal;

/* Moves past a sign, and tells whether it was a minus. */
static bool take_sign(dsi_span *span)
{
    if (span->begin == span->end || dsi_is_digit(*span->begin))
        return false;
    if (*span->begin == '-' || *span->begin == '+')
        return *span->begin++ == '-';
    const bool minus = dsi_span_starts(*span, "\xE2\x88\x92");
    span->begin += minus ? 3 : 0;
    return minus;
}

static bool take_digits(dsi_span *span, char mark, decimal *number)
{
    bool any = false, marked = false, dropped = false;
    number->count = 0;
    number->integer = 0;
    number->exponent = 0;
    for (; span->begin < span->end; span->begin++) {
        const char c = *span->begin;
        if (c == mark && !marked) {
            marked = true;
            continue;
        }
        if (!dsi_is_digit(c))
            break;
        any = true;
        number->exponent -= marked;
        if (number->count == MAX_DIGITS) {
            number->exponent++;
            dropped = dropped || c != '0';
        } else if (number->count > 0 || c != '0') {
            number->digits[number->count++] = c;
            number->integer = 10 * number->integer + (uint64_t)(c - '0');
        }
    }
    if (dropped) {
        number->digits[number->count++] = '1';
        number->exponent--;
    }
    return any;
}

/* True if the span is empty or an exponent. */
static bool add_exponent(dsi_span span, decimal *number)
{
    if (span.begin == span.end)
        return true;
    if (!dsi_span_starts(span, "e") && !dsi_span_starts(span, "d"))
        return false;
    span.begin++;
    const bool negative = take_sign(&span);
    int64_t exponent = 0;
    for (const char *at = span.begin; at < span.end; at++) {
        if (!dsi_is_digit(*at))
            return false;
        exponent = exponent < INT32_MAX ? 10 * exponent + (*at - '0') : exponent;
    }
    number->exponent += negative ? -exponent : exponent;
    return span.begin < span.end;
}

static double to_double(decimal *number)
{
    static const double powers[MAX_EXACT_POWER + 1] = {
        1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
        1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    if (number->count == 0)
        return 0;
    /* One operation on two exact doubles is correctly rounded. */
    if (FLT_EVAL_METHOD == 0 && number->count <= 19 && number->integer <= largest_exact &&
        llabs(number->exponent) <= MAX_EXACT_POWER)
        return number->exponent < 0 ? (double)number->integer / powers[-number->exponent]
                                    : (double)number->integer * powers[number->exponent];
    /* With no decimal mark in it, the text means the same to strtod in every locale. */
    number->digits[number->count] = 'e';
    dsi_format_integer(number->exponent, number->digits + number->count + 1);
    return strtod(number->digits, NULL);
}

bool dsi_parse_decimal(dsi_span span, char mark, double *value)
{
    const bool negative = take_sign(&span);
    dsi_span rest = span;
    decimal number;
    double size = 0;
    if (take_digits(&rest, mark, &number) && add_exponent(rest, &number))
        size = to_double(&number);
    else if (dsi_span_is(span, "nan"))
        size = NAN;
    else if (dsi_span_is(span, "inf") || dsi_span_is(span, "infinity"))
        size = INFINITY;
    else
        return false;
    *value = negative ? -size : size;
    return true;
}

bool dsi_parse_number(dsi_span span, double *value)
{
    return dsi_parse_decimal(span, '.', value);
}

bool dsi_parse_integer(dsi_span span, int64_t *value)
{
    dsi_span digits = span;
    const bool negative = take_sign(&digits);
    const char *at = digits.begin;
    int64_t size = 0;
    for (; at < digits.end && dsi_is_digit(*at) && size < INT64_MAX / 10; at++)
        size = 10 * size + (*at - '0');
    if (at == digits.end && at > digits.begin) {
        *value = negative ? -size : size;
        return true;
    }
    double number = 0;
    if (!dsi_parse_number(span, &number) || !(fabs(number) < (double)largest_exact) ||
        number != floor(number))
        return false;
    *value = (int64_t)number;
    return true;
}
