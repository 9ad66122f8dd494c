/* From each channel's HbO and HbR back to the light, by undoing the modified Beer-Lambert law:
 *
 *     optical density = (absorption of HbO x HbO + absorption of HbR x HbR) x factor x distance */
#include "io/snirf/snirf.h"

#include "core/dense.h"
#include "core/log.h"

#include <dosi/spectra.h>

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define USUAL_FACTOR 6.0
#define USUAL_DEVIATION 0.007 /* of optical density on a head */

/* What the file's numbers are. */
typedef struct {
    const char *name;
    double to_micromolar;
    double length; /* in mm, if they were never divided by the path; otherwise 0 */
} amount_unit;

typedef struct {
    const dosi_recording *given;
    double wavelengths[2], factors[2]; /* the factors are 0 if nobody stated them */
    double absorption[2][2];           /* [wavelength][HbO, HbR] per uM */
    int64_t count;
    int64_t (*pairs)[2]; /* [count] the channels of HbO and HbR */
} law;

static double micromolar_in(dsi_span text)
{
    static const struct {
        const char *symbol, *words;
        double factor;
    } amounts[] = {{"M", "mol/l|molar|mol", 1e6},
                   {"mM", "mmol/l|millimolar|mmol", 1e3},
                   {"uM", "umol/l|micromolar|umol", 1},
                   {"nM", "nmol/l|nanomolar|nmol", 1e-3}};
    dsi_unit unit;
    const bool parsed = dsi_parse_unit(text, DSI_AMOUNT, &unit);
    for (size_t i = 0; i < sizeof amounts / sizeof *amounts; i++)
        if ((parsed && strcmp(unit.amount, amounts[i].symbol) == 0) ||
            dsi_name_in(DSI_SHOW(text), amounts[i].words))
            return amounts[i].factor;
    return 0;
}

/* A concentration, perhaps times a length: uM, mol/L, mM*mm, M cm. */
static bool parse_amount(const char *text, amount_unit *found)
{
    const char *end = text + strlen(text);
    for (const char *split = end; split > text; split--) {
        const char *rest = split + strspn(split, " *.x-\xC2\xB7");
        dsi_unit length = {0};
        const double factor = micromolar_in((dsi_span){text, split});
        if (factor > 0 &&
            (rest == end || dsi_parse_unit((dsi_span){rest, end}, DSI_LENGTH, &length))) {
            *found = (amount_unit){text, factor, length.factor};
            return true;
        }
    }
    return false;
}

static double density(const law *l, amount_unit unit, int64_t frame, int64_t pair, int wavelength)
{
    const double *row = l->given->series[DOSI_AMPLITUDE] + frame * l->given->channels->count;
    const int64_t *channels = l->pairs[pair];
    const double *absorption = l->absorption[wavelength], factor = l->factors[wavelength];
    const double path = unit.length > 0 ? unit.length
                                        : dsi_link_length(l->given->probe, channels[0]) *
                                              (factor > 0 ? factor : USUAL_FACTOR);
    return (absorption[0] * row[channels[0]] + absorption[1] * row[channels[1]]) *
           unit.to_micromolar * path;
}

/* Of the typical channel that light can cross. `scratch` has room for the pairs. */
static double usual_deviation(const law *l, amount_unit unit, double *scratch)
{
    int64_t known = 0;
    for (int64_t p = 0; p < l->count; p++) {
        if (known > 0 && dsi_link_length(l->given->probe, l->pairs[p][0]) > DOSI_HEAD_LONGEST)
            continue;
        double count = 0, sum = 0, squares = 0;
        for (int64_t f = 0; f < l->given->frame_count; f++) {
            const double value = density(l, unit, f, p, 1);
            count += isfinite(value) != 0;
            sum += isfinite(value) ? value : 0;
            squares += isfinite(value) ? value * value : 0;
        }
        scratch[known] = sqrt((squares - (count > 1 ? sum * sum / count : 0)) / count);
        known += scratch[known] > 0;
    }
    return known > 0 ? dsi_median(scratch, known) : USUAL_DEVIATION;
}

/* Neither MNE (M) nor Homer (M, or M mm with its factor of 1) need state a unit. The likely ones
 * are over a hundredfold apart. */
static amount_unit guess_unit(const law *l, double *scratch)
{
    const bool divided = l->factors[0] > 0 && l->factors[0] != 1;
    const amount_unit candidates[] = {{"M", 1e6, 0},
                                      {"uM", 1, 0},
                                      divided ? (amount_unit){"mM", 1e3, 0}
                                              : (amount_unit){"M mm", 1e6, 1}};
    amount_unit best = candidates[0];
    double nearest = INFINITY;
    for (size_t i = 0; i < sizeof candidates / sizeof *candidates; i++) {
        const double off = fabs(log(usual_deviation(l, candidates[i], scratch) / USUAL_DEVIATION));
        best = off < nearest ? candidates[i] : best;
        nearest = fmin(nearest, off);
    }
    return best;
}

static dosi_status choose_unit(dsi_snirf *in, const law *l, const char *text, amount_unit *unit)
{
    double *scratch = DSI_NEW(&in->pool, double, l->count);
    DSI_TRY(dsi_pool_check(&in->pool));
    const bool stated = parse_amount(text, unit), assumed = l->factors[0] == 0;
    if (!stated)
        *unit = guess_unit(l, scratch);
    char path[128] = "that they were not divided by a path length";
    if (unit->length == 0)
        (void)snprintf(path, sizeof path, "pathlength factors of %g and %g",
                       assumed ? USUAL_FACTOR : l->factors[0],
                       assumed ? USUAL_FACTOR : l->factors[1]);
    dsi_log(stated && !assumed ? DOSI_LOG_INFO : DOSI_LOG_WARNING,
            "%s holds HbO and HbR, in %s%s. They are turned back into optical density at %g and %g "
            "nm, assuming the built-in spectra and %s; the image's height depends on that",
            in->file, unit->name, stated ? "" : " to judge by their size", l->wavelengths[0],
            l->wavelengths[1], path);
    const double deviation = usual_deviation(l, *unit, scratch);
    if (deviation > 30 * USUAL_DEVIATION || deviation < USUAL_DEVIATION / 1000)
        dsi_log(DOSI_LOG_WARNING,
                "%s: that optical density varies by %.2g, unlike a living head's: are the dataUnit "
                "and the pathlength factor right?",
                in->file, deviation);
    return DOSI_OK;
}

/* Two amounts give two independent densities, so the wavelengths farthest apart serve. */
static dosi_status choose_wavelengths(dsi_snirf *in, const dsi_reading *asked, law *l)
{
    dsi_array listed;
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->nirs, "probe/wavelengths"), &listed));
    int64_t ends[2] = {0, 0};
    for (int64_t i = 1; i < listed.count; i++) {
        ends[0] = listed.values[i] < listed.values[ends[0]] ? i : ends[0];
        ends[1] = listed.values[i] > listed.values[ends[1]] ? i : ends[1];
    }
    const bool usable =
        ends[0] != ends[1] && listed.values[ends[0]] >= 600 && listed.values[ends[1]] <= 1000;
    if (asked->factor_count > 1 && (!usable || asked->factor_count != listed.count))
        return DSI_FAIL(DOSI_ERROR_SIZE,
                        "there are %" PRId64 " pathlength factors for %" PRId64 " wavelengths",
                        asked->factor_count, usable ? listed.count : 0);
    for (int w = 0; w < 2; w++) {
        l->wavelengths[w] = usable ? listed.values[ends[w]] : w ? 850 : 760;
        if (asked->factor_count > 0)
            l->factors[w] = asked->factors[asked->factor_count > 1 ? ends[w] : 0];
    }
    return DOSI_OK;
}

static dosi_status look_up_absorption(law *l)
{
    dosi_spectra *spectra;
    DSI_TRY(dosi_spectra_create(&spectra));
    double values[4] = {0};
    dosi_status status = dosi_spectra_add_builtin(spectra, "HbO");
    if (status == DOSI_OK)
        status = dosi_spectra_add_builtin(spectra, "HbR");
    if (status == DOSI_OK)
        status = dosi_spectra_evaluate(spectra, 2, l->wavelengths, values, 4);
    memcpy(l->absorption, values, sizeof values);
    dosi_spectra_free(spectra);
    return status;
}

/* Lists the pairs of optodes that have both amounts, and their channels of light in `index`. */
static dosi_status find_pairs(dsi_snirf *in, law *l, dsi_index *index)
{
    const dosi_data *all = l->given->channels;
    l->pairs = dsi_pool_alloc(&in->pool, all->count, 1, sizeof *l->pairs);
    DSI_TRY(dsi_pool_check(&in->pool));
    DSI_TRY(dsi_index_reserve(&in->pool, index, all->count));
    for (int64_t c = 0; c < all->count; c++) {
        const int64_t other =
            dosi_data_find(all, all->sources[c], all->detectors[c], DSI_SNIRF_HBR);
        if (other < 0 || other == c)
            continue;
        l->pairs[l->count][0] = c;
        l->pairs[l->count++][1] = other;
        for (int w = 0; w < 2; w++)
            dsi_index_add(index,
                          (dsi_key){all->sources[c], all->detectors[c], l->wavelengths[w], 0});
    }
    if (l->count == 0)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "it holds processed data, '%s': an image needs both HbO and HbR of a "
                        "channel, or its light",
                        all->wavelengths[0] == DSI_SNIRF_HBO ? "HbO" : "HbR");
    if (2 * l->count < all->count)
        dsi_log(DOSI_LOG_WARNING,
                "%s: %" PRId64 " channels have only one of HbO and HbR, and are left out", in->file,
                all->count - 2 * l->count);
    return DOSI_OK;
}

dosi_status dsi_snirf_undo_haemoglobin(dsi_snirf *in, const dsi_snirf_part *part,
                                       const dsi_reading *asked, dosi_recording **light)
{
    const dosi_recording *given = part->recording;
    law l = {.given = given};
    dsi_index index = {0};
    amount_unit unit;
    dosi_data *channels;
    DSI_TRY(choose_wavelengths(in, asked, &l));
    DSI_TRY(look_up_absorption(&l));
    DSI_TRY(find_pairs(in, &l, &index));
    DSI_TRY(choose_unit(in, &l, part->content.unit, &unit));
    DSI_TRY(dsi_data_from_index(&in->pool, &index, false, &channels));
    channels->relative = true;
    const dosi_status status =
        dsi_recording_start(given->probe, channels, given->frame_count, given->times, false, light);
    dosi_data_free(channels);
    DSI_TRY(status);
    double *amplitude = (*light)->series[DOSI_AMPLITUDE];
    for (int64_t f = 0; f < given->frame_count; f++)
        for (int64_t c = 0; c < 2 * l.count; c++)
            *amplitude++ = exp(-density(&l, unit, f, c / 2, (int)(c % 2)));
    return DOSI_OK;
}
