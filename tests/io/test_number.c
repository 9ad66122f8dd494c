#include "support/support.h"

#include "core/random.h"
#include "io/number.h"

#include <float.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double parsed(const char *text)
{
    double value = 0;
    ck_assert_msg(dsi_parse_number(dsi_span_of(text), &value), "'%s' was refused", text);
    return value;
}

static void check_text(double value, const char *expected)
{
    char text[DSI_NUMBER_SIZE];
    ck_assert_int_eq(dsi_format_number(value, text), strlen(expected));
    ck_assert_str_eq(text, expected);
}

/* Any finite double, an everyday one, or one at a power of two, where the spacing changes. */
static double random_double(dsi_random *random)
{
    const uint64_t bits = dsi_random_bits(random), choice = dsi_random_bits(random);
    double value = 0;
    memcpy(&value, &bits, sizeof value);
    if (choice % 4 == 0 && isfinite(value))
        return value;
    const int exponent = (int)(bits % 120) - 60;
    if (choice % 4 == 1)
        return nextafter(ldexp(1, exponent), ldexp((double)(choice / 4 % 3), exponent));
    return ldexp(dsi_random_normal(random), exponent);
}

TEST(numbers_agree_with_the_c_library_in_both_directions)
{
    dsi_random random = {1};
    for (int i = 0; i < 100000; i++) {
        const double value = random_double(&random);
        char ours[DSI_NUMBER_SIZE], theirs[64];
        double back = 0;
        dsi_format_number(value, ours);
        snprintf(theirs, sizeof theirs, "%.*g", 1 + i % 24, value);
        if (strtod(ours, NULL) != value || !dsi_parse_number(dsi_span_of(theirs), &back) ||
            back != strtod(theirs, NULL))
            ck_abort_msg("%a was written as %s, and %s was read as %a", value, ours, theirs, back);
    }
}

static void check_spellings(void)
{
    check_text(0, "0");
    check_text(-0.0, "-0");
    check_text(0.1, "0.1");
    check_text(-1200, "-1200");
    check_text(0.00012, "0.00012");
    check_text(1.5e-7, "1.5e-7");
    check_text(0.30000000000000004, "0.30000000000000004");
    check_text(2.5e100, "2.5e100");
    check_text(DBL_MAX, "1.7976931348623157e308");
    check_text(NAN, "NaN");
    check_text(-INFINITY, "-Inf");
    ck_assert(parsed("+.5") == 0.5 && parsed("5.") == 5 && parsed("1.5D+02") == 150);
    ck_assert(parsed("\xE2\x88\x92"
                     "2.5") == -2.5 &&
              parsed("1.2345678901234567e-40") == 1.2345678901234567e-40);
    ck_assert(isnan(parsed("nan")) && parsed("-Infinity") == -INFINITY);
    ck_assert(isinf(parsed("1e99999999999999999999")) && parsed("1e-99999999999999999999") == 0);
}

TEST(numbers_are_spelt_plainly)
{
    check_spellings();
}

TEST(a_locale_with_a_decimal_comma_changes_nothing)
{
    if (!setlocale(LC_ALL, "de_DE.UTF-8") && !setlocale(LC_ALL, "fr_FR.UTF-8")) {
        puts("skipped: no locale with a decimal comma is installed");
        fflush(stdout);
        return;
    }
    check_spellings();
    setlocale(LC_ALL, "C");
}

TEST(a_far_digit_breaks_a_tie)
{
    char text[1100];
    snprintf(text, sizeof text, "9007199254740993.%01000d", 0);
    ck_assert(parsed(text) == 9007199254740992.0);
    snprintf(text, sizeof text, "9007199254740993.%01000d", 1);
    ck_assert(parsed(text) == 9007199254740994.0);
}

TEST(only_whole_tokens_are_numbers)
{
    const char *const bad[] = {"",      "-",   ".",    "e5", "1e",  "1e+",
                               "1.2.3", "1,5", "0x10", "1 ", "--1", "nano"};
    double value = 0;
    int64_t integer = 0;
    for (int i = 0; i < COUNT(bad); i++)
        ck_assert_msg(!dsi_parse_number(dsi_span_of(bad[i]), &value) &&
                          !dsi_parse_integer(dsi_span_of(bad[i]), &integer),
                      "'%s' passed", bad[i]);
    ck_assert(dsi_parse_decimal(dsi_span_of("1,5e1"), ',', &value) && value == 15);
    ck_assert(dsi_parse_integer(dsi_span_of("-9007199254740993"), &integer) &&
              integer == -9007199254740993);
    ck_assert(dsi_parse_integer(dsi_span_of("1.234567e+06"), &integer) && integer == 1234567);
    ck_assert(!dsi_parse_integer(dsi_span_of("1.5"), &integer));
    ck_assert(!dsi_parse_integer(dsi_span_of("99999999999999999999"), &integer));
}
