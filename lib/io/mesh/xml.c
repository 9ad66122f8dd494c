#include "io/mesh/xml.h"

#include <string.h>

/* An attribute's value may have a '>' in it. */
static const char *end_of_tag(dsi_span rest)
{
    if (dsi_span_starts(rest, "!--"))
        return dsi_span_find(rest, "-->");
    char quote = 0;
    for (const char *at = rest.begin; at < rest.end; at++)
        if (*at == quote)
            quote = 0;
        else if (!quote && (*at == '"' || *at == '\''))
            quote = *at;
        else if (!quote && *at == '>')
            return at;
    return NULL;
}

bool dsi_xml_next(dsi_scanner *text, dsi_xml_tag *tag)
{
    const char *open = dsi_span_find(text->rest, "<");
    dsi_scan_advance(text, open ? open + 1 : text->rest.end);
    const char *close = end_of_tag(text->rest);
    if (!close)
        return false;
    tag->is_empty = close > text->rest.begin && close[-1] == '/';
    tag->attributes = *text;
    tag->attributes.rest.end = close - tag->is_empty;
    dsi_scan_token(&tag->attributes, &tag->name);
    dsi_scan_advance(text, close + 1);
    return true;
}

dsi_span dsi_xml_attribute(const dsi_xml_tag *tag, const char *name)
{
    for (dsi_span rest = tag->attributes.rest;;) {
        const char *equals = dsi_span_find(rest, "=");
        if (!equals)
            break;
        const dsi_span key = dsi_span_trim((dsi_span){rest.begin, equals});
        rest = dsi_span_trim((dsi_span){equals + 1, rest.end});
        if (rest.begin == rest.end)
            break;
        const char *quote = *rest.begin++ == '"' ? "\"" : "'", *close = dsi_span_find(rest, quote);
        if (!close)
            break;
        if (dsi_span_is(key, name))
            return dsi_span_trim((dsi_span){rest.begin, close});
        rest.begin = close + 1;
    }
    return dsi_span_of("");
}

dsi_span dsi_xml_unescape(dsi_pool *pool, dsi_span text)
{
    static const char *const entities[] = {"&quot;", "&amp;", "&apos;", "&lt;", "&gt;"};
    static const char characters[] = "\"&'<>";
    char *copy = DSI_NEW(pool, char, dsi_span_size(text)), *end = copy;
    if (!copy)
        return text;
    while (text.begin < text.end) {
        int i = 0;
        while (characters[i] && !dsi_span_starts(text, entities[i]))
            i++;
        *end++ = characters[i] ? characters[i] : *text.begin;
        text.begin += characters[i] ? strlen(entities[i]) : 1;
    }
    return (dsi_span){copy, end};
}
