#include "io/mesh/json.h"

static void skip_space(dsi_scanner *text)
{
    dsi_scan_advance(text, dsi_span_trim(text->rest).begin);
}

static bool take_mark(dsi_scanner *text, char mark)
{
    skip_space(text);
    const bool found = text->rest.begin < text->rest.end && *text->rest.begin == mark;
    text->rest.begin += found;
    return found;
}

/* Past the closing quote, or NULL. */
static const char *end_of_string(const char *at, const char *end)
{
    for (at++; at < end; at++) {
        if (*at == '"')
            return at + 1;
        at += *at == '\\' && at + 1 < end;
    }
    return NULL;
}

static const char *end_of_value(const char *at, const char *end)
{
    for (int64_t depth = 0; at && at < end;) {
        const char c = *at;
        if (depth == 0 && (c == ',' || c == ':' || c == ']' || c == '}' || dsi_is_space(c)))
            return at;
        depth += (c == '[' || c == '{') - (c == ']' || c == '}');
        at = c == '"' ? end_of_string(at, end) : at + 1;
        if (depth == 0 && (c == '"' || c == ']' || c == '}' || at == end))
            return at;
    }
    return NULL;
}

dosi_status dsi_json_value(dsi_scanner *text, dsi_scanner *value)
{
    skip_space(text);
    *value = *text;
    const char *end = end_of_value(text->rest.begin, text->rest.end);
    if (!end && text->rest.begin < text->rest.end)
        return DSI_SCAN_FAIL(text, DOSI_ERROR_FORMAT,
                             "a bracket or a quote is never closed: the file is truncated");
    if (!end || end == text->rest.begin)
        return DSI_SCAN_FAIL(text, DOSI_ERROR_FORMAT, "a value is missing before '%s'",
                             DSI_SHOW(text->rest));
    value->rest.end = end;
    dsi_scan_advance(text, end);
    return DOSI_OK;
}

bool dsi_json_is(dsi_scanner value, char opening)
{
    return value.name && dsi_span_size(value.rest) >= 2 && *value.rest.begin == opening;
}

dsi_json_items dsi_json_open(dsi_scanner value)
{
    dsi_json_items items = {value, dsi_json_is(value, '{'), DOSI_OK};
    if (items.has_keys || dsi_json_is(value, '[')) {
        items.text.rest.begin++;
        items.text.rest.end--;
    }
    /* So that no later look at the end passes over it again. */
    items.text.rest.end = dsi_span_trim(items.text.rest).end;
    return items;
}

static dosi_status next_item(dsi_json_items *items, dsi_span *key, dsi_scanner *value)
{
    dsi_scanner *text = &items->text;
    if (items->has_keys) {
        DSI_TRY(dsi_json_value(text, value));
        if (!dsi_json_is(*value, '"') || !take_mark(text, ':'))
            return dsi_scan_unexpected(value, "a name in quotes, and a colon", value->rest);
        if (key)
            *key = dsi_span_unquote(value->rest);
    }
    DSI_TRY(dsi_json_value(text, value));
    if (!take_mark(text, ',') && text->rest.begin < text->rest.end)
        return dsi_scan_unexpected(text, "a comma", text->rest);
    return DOSI_OK;
}

bool dsi_json_next(dsi_json_items *items, dsi_span *key, dsi_scanner *value)
{
    skip_space(&items->text);
    if (items->status != DOSI_OK || items->text.rest.begin == items->text.rest.end)
        return false;
    items->status = next_item(items, key, value);
    return items->status == DOSI_OK;
}

dosi_status dsi_json_member(dsi_scanner object, const char *keys, dsi_scanner *value)
{
    dsi_json_items items = dsi_json_open(object);
    dsi_span key = dsi_span_of("");
    while (items.has_keys && dsi_json_next(&items, &key, value))
        if (dsi_span_in(key, keys))
            return DOSI_OK;
    *value = (dsi_scanner){.rest = dsi_span_of("")};
    return items.status;
}
