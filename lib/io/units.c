#include "io/units.h"

#include "tissue/names.h"

#include <math.h>
#include <string.h>

enum {
    TEXT_SIZE = 64
};

static const struct {
    dsi_quantity quantity;
    const char *names;
    double factor;
} simple_units[] = {
    {DSI_LENGTH, "mm|millimetre|millimetres|millimeter|millimeters", 1},
    {DSI_LENGTH, "cm|centimetre|centimetres|centimeter|centimeters", 10},
    {DSI_LENGTH, "dm", 100},
    {DSI_LENGTH, "m|metre|metres|meter|meters", 1000},
    {DSI_LENGTH, "um|micron|microns", 1e-3},
    {DSI_LENGTH, "in|inch|inches", 25.4},
    {DSI_WAVELENGTH, "nm|nanometre|nanometres|nanometer|nanometers", 1},
    {DSI_WAVELENGTH, "um|micron|microns", 1e3},
    {DSI_WAVELENGTH, "m", 1e9},
    {DSI_ANGLE, "deg|degree|degrees|\xC2\xB0", 1},
    {DSI_ANGLE, "rad|radian|radians", 180 / M_PI},
    {DSI_ANGLE, "mrad", 0.18 / M_PI},
    {DSI_TIME, "s|sec|second|seconds", 1},
    {DSI_TIME, "ms|msec|millisecond|milliseconds", 1e-3},
    {DSI_TIME, "us", 1e-6},
    {DSI_TIME, "ns", 1e-9},
    {DSI_TIME, "ps", 1e-12},
    {DSI_TIME, "min|minutes", 60},
    {DSI_FREQUENCY, "Hz", 1e-6},
    {DSI_FREQUENCY, "kHz", 1e-3},
    {DSI_FREQUENCY, "MHz", 1},
    {DSI_FREQUENCY, "GHz", 1e3},
    {DSI_FLIGHT, "ps|psec|picosecond|picoseconds", 1e-3},
    {DSI_FLIGHT, "ns|nsec|nanosecond|nanoseconds", 1},
    {DSI_FLIGHT, "us", 1e3},
    {DSI_FLIGHT, "ms", 1e6},
    {DSI_FLIGHT, "s|sec|second|seconds", 1e9},
    {DSI_FLIGHT_SQUARED, "ps2|ps^2|ps**2", 1e-6},
    {DSI_FLIGHT_SQUARED, "ns2|ns^2|ns**2", 1},
    {DSI_FLIGHT_SQUARED, "s2|s^2|s**2", 1e18},
    {DSI_SIGNAL, "V|mV|uV|W|mW|uW|nW|pW|A|mA|uA|nA|count|counts|cps|counts/s|photons|ADU", 1},
    {DSI_SIGNAL, "1/mm|1/mm2|1/mm^2|mm-2|mm^-2|W/mm2|W/mm^2|mW/mm2|mW/mm^2|W/cm2|W/cm^2", 1},
    {DSI_SIGNAL, "mW/cm2|mW/cm^2|W/m2|W/m^2", 1},
};

/* Their case tells mM from mm. */
static const char *const amounts[] = {"M", "mM", "uM", "nM", "fraction", "%"};

/* A copy in ASCII where the micro sign, minus signs and raised digits allow. */
static bool spell_plainly(dsi_span text, char plain[TEXT_SIZE])
{
    static const char *const swaps[][2] = {
        {"\xC2\xB5", "u"}, {"\xCE\xBC", "u"}, {"\xE2\x81\xBB", "-"}, {"\xE2\x88\x92", "-"},
        {"\xC2\xB9", "1"}, {"\xC2\xB2", "2"}, {"\xC2\xB7", " "},     {"mol/L", "M"},
        {"per_", "/"},     {"per ", "/"}};
    int used = 0;
    for (text = dsi_span_trim(text); text.begin < text.end && used < TEXT_SIZE - 1; used++) {
        size_t taken = 1;
        plain[used] = *text.begin;
        for (size_t i = 0; i < sizeof swaps / sizeof *swaps; i++)
            if (dsi_span_starts(text, swaps[i][0])) {
                plain[used] = swaps[i][1][0];
                taken = strlen(swaps[i][0]);
            }
        text.begin += taken;
    }
    plain[used] = '\0';
    return text.begin == text.end;
}

/* The factor of a unit, or 0. */
static double simple_factor(const char *word, dsi_quantity quantity)
{
    for (size_t i = 0; i < sizeof simple_units / sizeof *simple_units; i++)
        if (simple_units[i].quantity == quantity && dsi_name_in(word, simple_units[i].names))
            return simple_units[i].factor;
    return 0;
}

static const char *amount_named(const char *word)
{
    for (size_t i = 0; i < sizeof amounts / sizeof *amounts; i++)
        if (strcmp(word, amounts[i]) == 0)
            return amounts[i];
    return NULL;
}

/* Moves the letters at `*at`, if any, to `word`. */
static bool take_word(const char **at, char word[TEXT_SIZE])
{
    const size_t length = strspn(*at, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ%");
    memcpy(word, *at, length);
    word[length] = '\0';
    *at += length;
    return length > 0;
}

/* One length and at most one amount, each to the power -1: 1/cm, mm^-1 uM^-1, 1/(mm mM). */
static bool parse_inverse(const char *at, bool with_amount, dsi_unit *unit)
{
    bool below = false;
    int lengths = 0;
    for (at += *at == '1'; *at;) {
        char word[TEXT_SIZE];
        if (!take_word(&at, word)) {
            if (!strchr("/()*._ ", *at))
                return false;
            below |= *at++ == '/';
            continue;
        }
        at += strspn(at, "^{");
        const bool inverse = strncmp(at, "-1", 2) == 0;
        at += inverse ? 2 + (at[2] == '}') : 0;
        const char *amount = with_amount ? amount_named(word) : NULL;
        const double length = simple_factor(word, DSI_LENGTH);
        if (inverse == below || (amount ? unit->amount[0] != '\0' : length == 0))
            return false;
        if (amount)
            unit->amount = amount;
        else if (lengths++ == 0)
            unit->factor = 1 / length;
    }
    return lengths == 1;
}

bool dsi_parse_unit(dsi_span text, dsi_quantity quantity, dsi_unit *unit)
{
    char plain[TEXT_SIZE];
    *unit = (dsi_unit){1, ""};
    if (!spell_plainly(text, plain))
        return false;
    const bool may_be_bare = quantity == DSI_PLAIN || quantity >= DSI_SIGNAL;
    if (dsi_name_in(plain, "|-") ||
        (may_be_bare && dsi_name_in(plain, "1|#|none|a.u.|a.u|au|arb.|arb. units|arbitrary")))
        return true;
    const bool with_amount = quantity == DSI_ABSORPTION || quantity == DSI_AMOUNT;
    const char *amount = with_amount ? amount_named(plain) : NULL;
    if (amount) {
        unit->amount = amount;
        return true;
    }
    if (quantity == DSI_COEFFICIENT || quantity == DSI_ABSORPTION)
        return parse_inverse(plain, with_amount, unit);
    /* An image of absorption itself. */
    if (quantity == DSI_AMOUNT && parse_inverse(plain, false, unit)) {
        unit->amount = "1/mm";
        return true;
    }
    unit->factor = simple_factor(plain, quantity);
    return unit->factor > 0;
}

bool dsi_mentions_unit(dsi_span text)
{
    char plain[TEXT_SIZE], word[TEXT_SIZE];
    spell_plainly(text, plain);
    for (const char *at = plain; *at;)
        if (!take_word(&at, word))
            at++;
        else if (amount_named(word) || dsi_name_in(word, "mm|cm|um|m|mol|umol|mmol|mg|ml|OD"))
            return true;
    return false;
}

const char *dsi_unit_examples(dsi_quantity quantity)
{
    static const char *const examples[] = {[DSI_PLAIN] = "none",
                                           [DSI_LENGTH] = "mm, cm or m",
                                           [DSI_WAVELENGTH] = "nm or um",
                                           [DSI_COEFFICIENT] = "1/mm, 1/cm or 1/m",
                                           [DSI_ANGLE] = "deg or rad",
                                           [DSI_TIME] = "s or ms",
                                           [DSI_FREQUENCY] = "Hz, MHz or GHz",
                                           [DSI_FLIGHT] = "ps, ns or s",
                                           [DSI_FLIGHT_SQUARED] = "ps^2, ns^2 or s^2",
                                           [DSI_SIGNAL] = "a linear unit such as a.u., V or mW",
                                           [DSI_ABSORPTION] = "1/mm, 1/(mm uM) or 1/(cm M)",
                                           [DSI_AMOUNT] = "uM, mM or fraction"};
    return examples[quantity];
}
