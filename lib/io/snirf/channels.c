/* The measurement list of a SNIRF file: what each column of its time series is. */
#include "io/snirf/snirf.h"

#include "core/check.h"
#include "core/log.h"
#include "measure/data.h"
#include "tissue/names.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    SOURCE,
    DETECTOR,
    WAVELENGTH,
    TYPE,
    TYPE_INDEX,
    FIELD_COUNT
};

static const char *const field_names[] = {"sourceIndex", "detectorIndex", "wavelengthIndex",
                                          "dataType", "dataTypeIndex"};

typedef struct {
    int32_t fields[FIELD_COUNT]; /* 0 if absent or not a whole number */
    const char *group;           /* which holds it */
    int64_t place;               /* its index in that group's arrays */
    dsi_snirf_family family;
    bool averaged;
    int32_t chromophore; /* of haemoglobin */
    bool has_unit;
} entry;

typedef struct {
    int64_t count;
    entry *entries;
    dsi_array frequencies; /* in MHz; read only for modulated light */
} list;

static int32_t to_index(double value)
{
    return value >= 0 && value <= INT32_MAX && value == floor(value) ? (int32_t)value : 0;
}

static dosi_status get_text(dsi_snirf *in, const entry *e, const char *name,
                            char text[DSI_STORE_TEXT_SIZE])
{
    return dsi_store_get_text(in->store, DSI_IN(e->group, name), e->place, text);
}

/* Some writers leave the type of light on what they made of it, and say so only in the label. */
static dosi_status classify(dsi_snirf *in, entry *e)
{
    char label[DSI_STORE_TEXT_SIZE] = "";
    const int32_t type = e->fields[TYPE];
    if (type == DSI_SNIRF_PROCESSED || type == DSI_SNIRF_CW)
        DSI_TRY(get_text(in, e, "dataTypeLabel", label));
    e->averaged = dsi_span_starts(dsi_span_of(label), "HRF ");
    const char *name = label + (e->averaged ? strlen("HRF ") : 0);
    e->chromophore = dsi_name_in(name, "HbO|HbO2|O2Hb|oxyHb|dHbO")  ? DSI_SNIRF_HBO
                     : dsi_name_in(name, "HbR|HHb|Hb|deoxyHb|dHbR") ? DSI_SNIRF_HBR
                                                                    : 0;
    if (type == DSI_SNIRF_AC || type == DSI_SNIRF_PHASE)
        e->family = DSI_SNIRF_MODULATED;
    else if (type == DSI_SNIRF_GATE || type == DSI_SNIRF_MOMENT)
        e->family = type == DSI_SNIRF_GATE ? DSI_SNIRF_GATED : DSI_SNIRF_MOMENTS;
    else if (dsi_name_in(name, "dOD|OD"))
        e->family = DSI_SNIRF_DENSITY;
    else if (e->chromophore)
        e->family = DSI_SNIRF_HAEMOGLOBIN;
    else if (type == DSI_SNIRF_CW && !dsi_name_in(name, "HbT"))
        e->family = DSI_SNIRF_STEADY;
    else
        e->family = DSI_SNIRF_OTHER;
    return DOSI_OK;
}

static dosi_status read_group(dsi_snirf *in, entry *e)
{
    for (int f = 0; f < FIELD_COUNT; f++) {
        dsi_array value;
        DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(e->group, field_names[f]), &value));
        e->fields[f] = value.count > 0 ? to_index(value.values[0]) : 0;
        dsi_pool_release(&in->pool, value.values);
    }
    e->has_unit = dsi_store_has(in->store, DSI_IN(e->group, "dataUnit"));
    return classify(in, e);
}

static dosi_status read_groups(dsi_snirf *in, const dsi_member *groups, list *all)
{
    all->entries = DSI_NEW(&in->pool, entry, all->count);
    DSI_TRY(dsi_pool_check(&in->pool));
    for (int64_t i = 0; i < all->count; i++) {
        all->entries[i].group = groups[i].path;
        DSI_TRY(read_group(in, &all->entries[i]));
    }
    return DOSI_OK;
}

static dosi_status read_arrays(dsi_snirf *in, list *all)
{
    const char *group = dsi_pool_string(&in->pool, DSI_IN(in->data, "measurementLists"));
    DSI_TRY(dsi_pool_check(&in->pool));
    dsi_array arrays[FIELD_COUNT];
    for (int f = 0; f < FIELD_COUNT; f++)
        DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(group, field_names[f]), &arrays[f]));
    all->count = arrays[SOURCE].count;
    if (all->count == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has no measurement list", in->data);
    all->entries = DSI_NEW(&in->pool, entry, all->count);
    DSI_TRY(dsi_pool_check(&in->pool));
    for (int64_t i = 0; i < all->count; i++) {
        all->entries[i] = (entry){.group = group, .place = i, .has_unit = true};
        for (int f = 0; f < FIELD_COUNT; f++) {
            /* A gate may have two indices, of its delay and of the width that goes with that. */
            const int64_t at =
                arrays[f].count == 2 * all->count && arrays[f].columns == 2 ? 2 * i : i;
            all->entries[i].fields[f] = at < arrays[f].count ? to_index(arrays[f].values[at]) : 0;
        }
        DSI_TRY(classify(in, &all->entries[i]));
    }
    return DOSI_OK;
}

static dosi_status refuse(dsi_snirf *in, const list *all)
{
    const int32_t type = all->entries[0].fields[TYPE];
    char label[DSI_STORE_TEXT_SIZE];
    DSI_TRY(get_text(in, &all->entries[0], "dataTypeLabel", label));
    if (type == DSI_SNIRF_PROCESSED)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "it holds processed data, '%s': an image needs raw light, optical density, "
                        "or HbO and HbR",
                        DSI_SHOW(dsi_span_of(label)));
    const char *what = type % 100 > 50 && type < 400 ? "fluorescence"
                       : type > 400 && type <= 500   ? "correlation"
                                                     : "unknown";
    return DSI_FAIL(
        DOSI_ERROR_UNSUPPORTED,
        "it holds %s data (dataType %d): only continuous-wave, frequency-domain and time-domain "
        "light, optical density and haemoglobin are read",
        what, (int)type);
}

static dosi_status read_frequencies(dsi_snirf *in, list *all)
{
    dsi_array *given = &all->frequencies;
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->nirs, "probe/frequencies"), given));
    double highest = 0, unit = 1;
    for (int64_t i = 0; i < given->count; i++)
        highest = fmax(highest, given->values[i]);
    if (highest > 0)
        DSI_TRY(dsi_snirf_unit(in, "FrequencyUnit", DSI_FREQUENCY,
                               highest > DSI_HIGHEST_FREQUENCY ? "Hz" : "MHz", &unit));
    if (highest > 0 && highest * unit < 1)
        dsi_log(DOSI_LOG_WARNING, "%s has a modulation of only %g MHz: is its FrequencyUnit right?",
                in->file, highest * unit);
    for (int64_t i = 0; i < given->count; i++)
        given->values[i] *= unit;
    return DOSI_OK;
}

/* Then each channel states its frequency. */
static bool is_swept(const list *all)
{
    return all->frequencies.count > 1;
}

/* NaN if the file does not list it. */
static double frequency_of(const list *all, const entry *e)
{
    const int64_t index = e->fields[TYPE_INDEX] > 0 ? e->fields[TYPE_INDEX] - 1 : 0;
    return e->family != DSI_SNIRF_MODULATED ? 0
           : index < all->frequencies.count ? all->frequencies.values[index]
                                            : NAN;
}

/* Marks the columns of the best family by channel 0, and the others by -1. */
static dosi_status choose_family(dsi_snirf *in, list *all, dsi_snirf_columns *columns)
{
    const entry *best = NULL;
    for (const entry *e = all->entries; e < all->entries + all->count; e++)
        if (e->family < (best ? best->family : DSI_SNIRF_OTHER) &&
            e->fields[TYPE] != DSI_SNIRF_PHASE)
            best = e;
    if (!best)
        return refuse(in, all);
    if (best->family == DSI_SNIRF_MODULATED)
        DSI_TRY(read_frequencies(in, all));
    columns->frequency = fmax(frequency_of(all, best), 0);
    columns->content = (dsi_snirf_content){.family = best->family, .averaged = best->averaged};
    DSI_TRY(get_text(in, best, "dataUnit", columns->content.unit));
    /* The index tells apart the conditions of an averaged response; or frequencies that the file
     * does not list. */
    const bool is_haemoglobin = best->family == DSI_SNIRF_HAEMOGLOBIN;
    const bool by_index = best->family != DSI_SNIRF_STEADY && !dsi_snirf_is_timed(best->family) &&
                          !is_swept(all) && (best->averaged || !is_haemoglobin);
    /* Among several frequencies, steady light is one more. */
    bool with_steady = is_swept(all);
    for (const entry *e = all->entries; e < all->entries + all->count; e++)
        with_steady =
            with_steady && !(e->family == DSI_SNIRF_MODULATED && frequency_of(all, e) == 0);
    int64_t unused = 0;
    for (int64_t i = 0; i < all->count; i++) {
        const entry *e = &all->entries[i];
        const bool used =
            (e->family == best->family || (with_steady && e->family == DSI_SNIRF_STEADY)) &&
            e->averaged == best->averaged &&
            (!by_index || e->fields[TYPE_INDEX] == best->fields[TYPE_INDEX]);
        columns->routes[i] = (dsi_snirf_route){.channel = used ? 0 : -1};
        /* HbT adds nothing to HbO and HbR. */
        unused += !used && !(is_haemoglobin && e->family == DSI_SNIRF_OTHER);
    }
    if (unused > 0)
        dsi_log(DOSI_LOG_WARNING,
                "%s: %" PRId64 " of %" PRId64 " columns hold another kind of data, frequency or "
                "condition than the first that can be imaged, and are left out",
                in->file, unused, all->count);
    return DOSI_OK;
}

static dosi_status route_amplitude(dsi_snirf *in, const entry *e, dsi_snirf_route *route)
{
    char unit[DSI_STORE_TEXT_SIZE] = "";
    if (e->family == DSI_SNIRF_DENSITY)
        route->to_logarithm = -1;
    else if (e->family != DSI_SNIRF_HAEMOGLOBIN && e->has_unit)
        DSI_TRY(get_text(in, e, "dataUnit", unit));
    if (dsi_name_in(unit, "dB|decibel|decibels|dBV|dBmV|dBuV|dBFS"))
        route->to_logarithm = log(10) / 20;
    else if (dsi_name_in(unit, "dBm|dBW"))
        route->to_logarithm = log(10) / 10;
    else if (dsi_name_in(unit, "OD|dOD|log|ln|log10|Np|B"))
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "its light is in '%s', a logarithm whose sign or base is not known: store "
                        "it as linear amplitude, or with the dataTypeLabel dOD",
                        unit);
    return DOSI_OK;
}

static dosi_status route_phase(dsi_snirf *in, const entry *e, dsi_snirf_route *route)
{
    char text[DSI_STORE_TEXT_SIZE];
    dsi_unit unit = {0};
    DSI_TRY(get_text(in, e, "dataUnit", text));
    if (!dsi_name_in(text, "|-|unknown") && !dsi_parse_unit(dsi_span_of(text), DSI_ANGLE, &unit))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "a phase is in '%s', not %s",
                        DSI_SHOW(dsi_span_of(text)), dsi_unit_examples(DSI_ANGLE));
    route->column = DOSI_PHASE;
    route->to_degrees = unit.factor;
    return DOSI_OK;
}

static dosi_status route_flight(dsi_snirf *in, const entry *e, dsi_snirf_route *route)
{
    char unit[DSI_STORE_TEXT_SIZE] = "";
    if (e->family == DSI_SNIRF_MOMENTS && e->has_unit)
        DSI_TRY(get_text(in, e, "dataUnit", unit));
    route->index = e->fields[TYPE_INDEX];
    route->unit = unit[0] ? dsi_pool_string(&in->pool, unit) : "";
    return dsi_pool_check(&in->pool);
}

static dosi_status key_of(const entry *e, int64_t column, const dsi_array *wavelengths,
                          dsi_key *key)
{
    for (int f = SOURCE; f <= (e->chromophore ? DETECTOR : WAVELENGTH); f++)
        if (e->fields[f] < 1 || (f == WAVELENGTH && e->fields[f] > wavelengths->count))
            return DSI_FAIL(DOSI_ERROR_FORMAT,
                            "the %s of column %" PRId64 " is missing or out of range",
                            field_names[f], column + 1);
    *key = (dsi_key){
        e->fields[SOURCE], e->fields[DETECTOR],
        e->chromophore ? e->chromophore : wavelengths->values[e->fields[WAVELENGTH] - 1], 0};
    return dsi_check_positive("a wavelength", key->wavelength);
}

static dosi_status duplicate(const entry *e, dsi_key key, int64_t first, int64_t second)
{
    char what[64];
    if (e->chromophore)
        (void)snprintf(what, sizeof what, "for %s",
                       e->chromophore == DSI_SNIRF_HBO ? "HbO" : "HbR");
    else
        (void)snprintf(what, sizeof what, "at wavelength %g", key.wavelength);
    return DSI_FAIL(DOSI_ERROR_DATA,
                    "duplicate columns %" PRId64 " and %" PRId64
                    ": both are source %d, detector %d %s",
                    first, second, (int)key.first, (int)key.second, what);
}

static void report_decibels(const dsi_snirf *in, const dsi_snirf_columns *columns)
{
    for (const dsi_snirf_route *r = columns->routes; r < columns->routes + columns->count; r++)
        if (r->to_logarithm > 0) {
            dsi_log(DOSI_LOG_WARNING,
                    "%s is in dB, which is converted as %.0f log10 of the amplitude", in->file,
                    log(10) / r->to_logarithm);
            return;
        }
}

static dosi_status route_columns(dsi_snirf *in, const list *all, dsi_snirf_columns *columns)
{
    dsi_array wavelengths;
    dsi_index index = {0};
    const bool timed = dsi_snirf_is_timed(columns->content.family);
    DSI_TRY(
        dsi_store_get(in->store, &in->pool, DSI_IN(in->nirs, "probe/wavelengths"), &wavelengths));
    DSI_TRY(dsi_index_reserve(&in->pool, &index, all->count));
    int64_t *taken = DSI_NEW2(&in->pool, int64_t, all->count, 2); /* by which column, from 1 */
    DSI_TRY(dsi_pool_check(&in->pool));
    for (int64_t i = 0; i < all->count; i++) {
        dsi_snirf_route *route = &columns->routes[i];
        if (route->channel < 0)
            continue;
        dsi_key key;
        DSI_TRY(key_of(&all->entries[i], i, &wavelengths, &key));
        key.frequency = is_swept(all) ? frequency_of(all, &all->entries[i]) : 0;
        if (isnan(key.frequency))
            return DSI_FAIL(DOSI_ERROR_FORMAT,
                            "the dataTypeIndex of column %" PRId64
                            " is %d, but probe/frequencies has no such value",
                            i + 1, (int)all->entries[i].fields[TYPE_INDEX]);
        if (timed)
            DSI_TRY(route_flight(in, &all->entries[i], route));
        else if (all->entries[i].fields[TYPE] == DSI_SNIRF_PHASE)
            DSI_TRY(route_phase(in, &all->entries[i], route));
        else
            DSI_TRY(route_amplitude(in, &all->entries[i], route));
        columns->has_phase |= route->column == DOSI_PHASE;
        dsi_index_add(&index, key);
        route->channel = dsi_index_find(&index, key);
        int64_t *earlier = &taken[2 * (int64_t)route->channel + route->column];
        if (*earlier && !timed)
            return duplicate(&all->entries[i], key, *earlier, i + 1);
        *earlier = i + 1;
    }
    return dsi_data_from_index(&in->pool, &index, is_swept(all), &columns->channels);
}

dosi_status dsi_snirf_read_columns(dsi_snirf *in, dsi_snirf_columns *columns)
{
    dsi_array local;
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->nirs, "probe/useLocalIndex"), &local));
    if (local.count > 0 && to_index(local.values[0]) != 0)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "its optodes are numbered by module (useLocalIndex)");
    list all = {0};
    dsi_member *groups;
    DSI_TRY(dsi_store_list(in->store, &in->pool, in->data, "measurementList", &all.count, &groups));
    DSI_TRY(all.count > 0 ? read_groups(in, groups, &all) : read_arrays(in, &all));
    columns->count = all.count;
    columns->routes = DSI_NEW(&in->pool, dsi_snirf_route, all.count);
    DSI_TRY(dsi_pool_check(&in->pool));
    DSI_TRY(choose_family(in, &all, columns));
    DSI_TRY(route_columns(in, &all, columns));
    report_decibels(in, columns);
    columns->channels->relative = columns->content.family >= DSI_SNIRF_DENSITY;
    return DOSI_OK;
}
