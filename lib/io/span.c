#include "io/span.h"

#include <string.h>

dsi_span dsi_span_of(const char *text)
{
    return (dsi_span){text, text + strlen(text)};
}

dsi_span dsi_span_trim(dsi_span span)
{
    while (span.begin < span.end && dsi_is_space(*span.begin))
        span.begin++;
    while (span.begin < span.end && dsi_is_space(span.end[-1]))
        span.end--;
    return span;
}

dsi_span dsi_span_unquote(dsi_span span)
{
    span = dsi_span_trim(span);
    const bool quoted = dsi_span_size(span) >= 2 && *span.begin == '"' && span.end[-1] == '"';
    return quoted ? (dsi_span){span.begin + 1, span.end - 1} : span;
}

static int lower_case(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

bool dsi_span_starts(dsi_span span, const char *start)
{
    for (; *start; start++, span.begin++)
        if (span.begin == span.end || lower_case(*span.begin) != lower_case(*start))
            return false;
    return true;
}

bool dsi_span_is(dsi_span span, const char *word)
{
    return dsi_span_size(span) == (int64_t)strlen(word) && dsi_span_starts(span, word);
}

bool dsi_span_ends(dsi_span span, const char *ending)
{
    const int64_t size = (int64_t)strlen(ending);
    return dsi_span_size(span) >= size &&
           dsi_span_starts((dsi_span){span.end - size, span.end}, ending);
}

bool dsi_span_alike(dsi_span a, dsi_span b)
{
    if (dsi_span_size(a) != dsi_span_size(b))
        return false;
    while (a.begin < a.end)
        if (lower_case(*a.begin++) != lower_case(*b.begin++))
            return false;
    return true;
}

bool dsi_span_in(dsi_span span, const char *list)
{
    while (*list) {
        const size_t size = strcspn(list, "|");
        if (dsi_span_alike(span, (dsi_span){list, list + size}))
            return true;
        list += size + (list[size] == '|');
    }
    return false;
}

bool dsi_span_equal(dsi_span a, dsi_span b)
{
    return dsi_span_size(a) == dsi_span_size(b) &&
           memcmp(a.begin, b.begin, (size_t)dsi_span_size(a)) == 0;
}

const char *dsi_span_find(dsi_span span, const char *words)
{
    const int64_t size = (int64_t)strlen(words);
    while (dsi_span_size(span) >= size) {
        const char *at = memchr(span.begin, words[0], (size_t)(dsi_span_size(span) - size + 1));
        if (!at || memcmp(at, words, (size_t)size) == 0)
            return at;
        span.begin = at + 1;
    }
    return NULL;
}

char *dsi_span_string(dsi_pool *pool, dsi_span span)
{
    char *copy = DSI_NEW(pool, char, dsi_span_size(span) + 1);
    if (copy && span.begin < span.end)
        memcpy(copy, span.begin, (size_t)dsi_span_size(span));
    return copy;
}

const char *dsi_span_show(dsi_span span, char shown[DSI_SHOW_SIZE])
{
    const bool cut = dsi_span_size(span) >= DSI_SHOW_SIZE;
    int64_t size = cut ? DSI_SHOW_SIZE - 4 : dsi_span_size(span);
    while (cut && size > 0 && (span.begin[size] & 0xC0) == 0x80)
        size--; /* never half a character */
    for (int64_t i = 0; i < size; i++)
        shown[i] = (unsigned char)span.begin[i] < ' ' ? ' ' : span.begin[i];
    memcpy(shown + size, cut ? "..." : "", cut ? 4 : 1);
    return shown;
}
