/* The measurement list of a SNIRF file: what each column of its time series is. */
#include "io/snirf/snirf.h"

#include "core/check.h"
#include "core/log.h"
#include "measure/data.h"
#include "tissue/names.h"

#include <inttypes.h>
#include <math.h>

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
    int64_t place;               /* the number of its group, or its index in the arrays */
} entry;

typedef struct {
    bool grouped; /* as measurementList1 and so on, rather than measurementLists */
    int64_t count;
    entry *entries;
} list;

/* Kinds of column, the most informative first. A file may mix them. */
typedef enum {
    MODULATED,
    STEADY,
    DENSITY,
    OTHER
} family;

static int32_t to_index(double value)
{
    return value >= 0 && value <= INT32_MAX && value == floor(value) ? (int32_t)value : 0;
}

static dosi_status read_groups(dsi_snirf *in, const int64_t *numbers, list *all)
{
    all->entries = DSI_NEW(&in->pool, entry, all->count);
    DSI_TRY(dsi_pool_check(&in->pool));
    for (int64_t i = 0; i < all->count; i++) {
        const char *group = DSI_NTH(in->data, "measurementList", numbers[i]);
        all->entries[i].place = numbers[i];
        for (int f = 0; f < FIELD_COUNT; f++) {
            dsi_array value;
            DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(group, field_names[f]), &value));
            all->entries[i].fields[f] = value.count > 0 ? to_index(value.values[0]) : 0;
            dsi_pool_release(&in->pool, value.values);
        }
    }
    return DOSI_OK;
}

static dosi_status read_arrays(dsi_snirf *in, list *all)
{
    const char *group = DSI_IN(in->data, "measurementLists");
    dsi_array arrays[FIELD_COUNT];
    for (int f = 0; f < FIELD_COUNT; f++)
        DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(group, field_names[f]), &arrays[f]));
    all->count = arrays[SOURCE].count;
    if (all->count == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has no measurement list", in->data);
    all->entries = DSI_NEW(&in->pool, entry, all->count);
    DSI_TRY(dsi_pool_check(&in->pool));
    for (int64_t i = 0; i < all->count; i++) {
        all->entries[i].place = i;
        for (int f = 0; f < FIELD_COUNT; f++)
            all->entries[i].fields[f] = i < arrays[f].count ? to_index(arrays[f].values[i]) : 0;
    }
    return DOSI_OK;
}

static dosi_status get_text(dsi_snirf *in, const list *all, const entry *e, const char *name,
                            char text[DSI_STORE_TEXT_SIZE])
{
    const char *group = all->grouped ? DSI_NTH(in->data, "measurementList", e->place)
                                     : DSI_IN(in->data, "measurementLists");
    return dsi_store_get_text(in->store, DSI_IN(group, name), all->grouped ? 0 : e->place, text);
}

static dosi_status classify(dsi_snirf *in, const list *all, const entry *e, family *kind)
{
    char label[DSI_STORE_TEXT_SIZE] = "";
    const int32_t type = e->fields[TYPE];
    if (type == DSI_SNIRF_PROCESSED)
        DSI_TRY(get_text(in, all, e, "dataTypeLabel", label));
    if (type == DSI_SNIRF_AC || type == DSI_SNIRF_PHASE)
        *kind = MODULATED;
    else if (type == DSI_SNIRF_CW)
        *kind = STEADY;
    else
        *kind = dsi_name_in(label, "dOD|OD|HRF dOD") ? DENSITY : OTHER;
    return DOSI_OK;
}

static dosi_status refuse(dsi_snirf *in, const list *all)
{
    const int32_t type = all->entries[0].fields[TYPE];
    char label[DSI_STORE_TEXT_SIZE];
    DSI_TRY(get_text(in, all, &all->entries[0], "dataTypeLabel", label));
    if (type == DSI_SNIRF_PROCESSED)
        return DSI_FAIL(
            DOSI_ERROR_UNSUPPORTED,
            "it holds processed data, '%s': an image needs raw light or optical density",
            DSI_SHOW(dsi_span_of(label)));
    const char *what = type % 100 > 50 && type < 400 ? "fluorescence"
                       : type > 200 && type <= 400   ? "time-domain"
                       : type > 400 && type <= 500   ? "correlation"
                                                     : "unknown";
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                    "it holds %s data (dataType %d): only continuous-wave and frequency-domain "
                    "light and optical density are read",
                    what, (int)type);
}

/* Marks the columns of the best family by channel 0, and the others by -1. */
static dosi_status choose_family(dsi_snirf *in, const list *all, dsi_snirf_columns *columns)
{
    family *kinds = DSI_NEW(&in->pool, family, all->count), best = OTHER;
    DSI_TRY(dsi_pool_check(&in->pool));
    for (int64_t i = 0; i < all->count; i++) {
        DSI_TRY(classify(in, all, &all->entries[i], &kinds[i]));
        if (kinds[i] < best && all->entries[i].fields[TYPE] != DSI_SNIRF_PHASE) {
            best = kinds[i];
            columns->frequency_index = all->entries[i].fields[TYPE_INDEX];
        }
    }
    if (best == OTHER)
        return refuse(in, all);
    int64_t unused = 0;
    for (int64_t i = 0; i < all->count; i++) {
        /* The index tells apart frequencies, or the conditions of an averaged response. */
        const bool alike =
            best == STEADY || all->entries[i].fields[TYPE_INDEX] == columns->frequency_index;
        const bool used = kinds[i] == best && alike;
        columns->routes[i] =
            (dsi_snirf_route){.channel = used ? 0 : -1, .is_density = best == DENSITY};
        unused += !used;
    }
    if (unused > 0)
        dsi_log(DOSI_LOG_WARNING,
                "%s: %" PRId64 " of %" PRId64 " columns hold another kind of data, frequency or "
                "condition than the first that can be imaged, and are left out",
                in->file, unused, all->count);
    return DOSI_OK;
}

static dosi_status route_phase(dsi_snirf *in, const list *all, const entry *e,
                               dsi_snirf_route *route)
{
    char text[DSI_STORE_TEXT_SIZE];
    dsi_unit unit = {0};
    DSI_TRY(get_text(in, all, e, "dataUnit", text));
    if (!dsi_name_in(text, "|-|unknown") && !dsi_parse_unit(dsi_span_of(text), DSI_ANGLE, &unit))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "a phase is in '%s', not %s",
                        DSI_SHOW(dsi_span_of(text)), dsi_unit_examples(DSI_ANGLE));
    route->column = DOSI_PHASE;
    route->to_degrees = unit.factor;
    return DOSI_OK;
}

static dosi_status key_of(const entry *e, int64_t column, const dsi_array *wavelengths,
                          dsi_key *key)
{
    for (int f = SOURCE; f <= WAVELENGTH; f++)
        if (e->fields[f] < 1 || (f == WAVELENGTH && e->fields[f] > wavelengths->count))
            return DSI_FAIL(DOSI_ERROR_FORMAT,
                            "the %s of column %" PRId64 " is missing or out of range",
                            field_names[f], column + 1);
    *key = (dsi_key){e->fields[SOURCE], e->fields[DETECTOR],
                     wavelengths->values[e->fields[WAVELENGTH] - 1]};
    return dsi_check_positive("a wavelength", key->wavelength);
}

static dosi_status route_columns(dsi_snirf *in, const list *all, dsi_snirf_columns *columns)
{
    dsi_array wavelengths;
    dsi_index index = {0};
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
        if (all->entries[i].fields[TYPE] == DSI_SNIRF_PHASE)
            DSI_TRY(route_phase(in, all, &all->entries[i], route));
        columns->has_phase |= route->column == DOSI_PHASE;
        dsi_index_add(&index, key);
        route->channel = dsi_index_find(&index, key);
        int64_t *earlier = &taken[2 * (int64_t)route->channel + route->column];
        if (*earlier)
            return DSI_FAIL(DOSI_ERROR_DATA,
                            "duplicate columns %" PRId64 " and %" PRId64
                            ": both are source %d, detector %d at wavelength %g",
                            *earlier, i + 1, (int)key.first, (int)key.second, key.wavelength);
        *earlier = i + 1;
    }
    return dsi_data_from_index(&in->pool, &index, &columns->channels);
}

dosi_status dsi_snirf_read_columns(dsi_snirf *in, dsi_snirf_columns *columns)
{
    dsi_array local;
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->nirs, "probe/useLocalIndex"), &local));
    if (local.count > 0 && to_index(local.values[0]) != 0)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "its optodes are numbered by module (useLocalIndex)");
    list all = {0};
    int64_t *numbers;
    DSI_TRY(
        dsi_store_list(in->store, &in->pool, in->data, "measurementList", &all.count, &numbers));
    all.grouped = all.count > 0;
    DSI_TRY(all.grouped ? read_groups(in, numbers, &all) : read_arrays(in, &all));
    columns->count = all.count;
    columns->routes = DSI_NEW(&in->pool, dsi_snirf_route, all.count);
    DSI_TRY(dsi_pool_check(&in->pool));
    DSI_TRY(choose_family(in, &all, columns));
    return route_columns(in, &all, columns);
}
