#include "io/text.h"

#include <inttypes.h>
#include <string.h>

static const char *find_or_end(dsi_span span, char c)
{
    const char *found = memchr(span.begin, c, (size_t)dsi_span_size(span));
    return found ? found : span.end;
}

static void skip_space(dsi_scanner *scanner)
{
    const char *at = scanner->rest.begin, *end = scanner->rest.end;
    int64_t line = scanner->line;
    while (at < end) {
        if (dsi_is_space(*at))
            line += *at++ == '\n';
        else if (scanner->comment && *at == scanner->comment)
            at = find_or_end((dsi_span){at, end}, '\n');
        else
            break;
    }
    scanner->rest.begin = at;
    if (at < end && scanner->line > 0)
        scanner->line = line;
}

bool dsi_scan_line(dsi_scanner *scanner, dsi_scanner *line)
{
    skip_space(scanner);
    *line = *scanner;
    if (scanner->rest.begin == scanner->rest.end)
        return false;
    line->one_line = true;
    line->rest.end = scanner->rest.begin = find_or_end(scanner->rest, '\n');
    if (scanner->comment)
        line->rest.end = find_or_end(line->rest, scanner->comment);
    line->rest = dsi_span_trim(line->rest);
    return true;
}

bool dsi_scan_token(dsi_scanner *scanner, dsi_span *token)
{
    skip_space(scanner);
    const char *at = scanner->rest.begin, *end = scanner->rest.end;
    const int comment = scanner->comment ? scanner->comment : ' ';
    while (at < end && !dsi_is_space(*at) && *at != comment)
        at++;
    *token = (dsi_span){scanner->rest.begin, at};
    scanner->rest.begin = at;
    return at > token->begin;
}

bool dsi_scan_word(dsi_scanner *scanner, const char *word)
{
    dsi_scanner ahead = *scanner;
    dsi_span token;
    if (!dsi_scan_token(&ahead, &token) || !dsi_span_is(token, word))
        return false;
    *scanner = ahead;
    return true;
}

void dsi_scan_advance(dsi_scanner *scanner, const char *place)
{
    if (scanner->line > 0)
        for (const char *at = scanner->rest.begin; at < place; at++)
            scanner->line += *at == '\n';
    scanner->rest.begin = place;
}

int64_t dsi_count_lines(dsi_scanner scanner)
{
    int64_t count = 0;
    for (dsi_scanner line; dsi_scan_line(&scanner, &line);)
        count++;
    return count;
}

int64_t dsi_count_tokens(dsi_scanner scanner)
{
    int64_t count = 0;
    for (dsi_span token; dsi_scan_token(&scanner, &token);)
        count++;
    return count;
}

void dsi_scan_blame(const dsi_scanner *scanner)
{
    if (scanner->line > 0)
        dsi_set_error("%s, line %" PRId64 ": %s", scanner->name, scanner->line, dosi_last_error());
    else
        dsi_set_error("%s: %s", scanner->name, dosi_last_error());
}

dosi_status dsi_scan_unexpected(const dsi_scanner *scanner, const char *what, dsi_span token)
{
    if (token.begin == token.end)
        return DSI_SCAN_FAIL(scanner, DOSI_ERROR_FORMAT, "expected %s, but the %s", what,
                             scanner->one_line ? "line ends" : "file ends: it is truncated");
    double value = 0;
    const bool comma = !dsi_parse_number(token, &value) && dsi_parse_decimal(token, ',', &value);
    return DSI_SCAN_FAIL(scanner, DOSI_ERROR_FORMAT, "expected %s, but found '%s'%s", what,
                         DSI_SHOW(token), comma ? " (numbers here take no commas)" : "");
}

dosi_status dsi_scan_number(dsi_scanner *scanner, const char *what, double *value)
{
    dsi_span token;
    if (dsi_scan_token(scanner, &token) && dsi_parse_number(token, value))
        return DOSI_OK;
    return dsi_scan_unexpected(scanner, what, token);
}

dosi_status dsi_scan_integer(dsi_scanner *scanner, const char *what, int64_t lowest,
                             int64_t highest, int64_t *value)
{
    dsi_span token;
    if (!dsi_scan_token(scanner, &token) || !dsi_parse_integer(token, value))
        return dsi_scan_unexpected(scanner, what, token);
    if (*value < lowest || *value > highest)
        return DSI_SCAN_FAIL(scanner, DOSI_ERROR_FORMAT,
                             "%s is %" PRId64 ", out of the range %" PRId64 " to %" PRId64, what,
                             *value, lowest, highest);
    return DOSI_OK;
}

dosi_status dsi_scan_check_count(const dsi_scanner *scanner, const char *items, int64_t count,
                                 int64_t item_size)
{
    const int64_t left = dsi_span_size(scanner->rest);
    if (count >= 0 && count <= left / item_size)
        return DOSI_OK;
    return DSI_SCAN_FAIL(scanner, DOSI_ERROR_FORMAT,
                         "%" PRId64 " %s cannot fit in the %" PRId64
                         " bytes that follow: the file is truncated or the count is wrong",
                         count, items, left);
}
