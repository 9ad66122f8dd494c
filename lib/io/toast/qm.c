/* The sources, detectors and links of Toast++. */
#include "io/builder.h"

#include "core/log.h"

bool dsi_is_qm(dsi_scanner text)
{
    return dsi_scan_word(&text, "QM") && dsi_scan_word(&text, "file");
}

/* Moves past the next line that starts with `word`, and gives the rest of that line. */
static dosi_status find_section(dsi_scanner *text, const char *word, dsi_scanner *line)
{
    while (dsi_scan_line(text, line))
        if (dsi_scan_word(line, word))
            return DOSI_OK;
    return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has no %s: it may be truncated", text->name, word);
}

static dosi_status read_optodes(dsi_scanner *text, int32_t kind, double length_unit,
                                dosi_probe *probe)
{
    dsi_scanner line;
    int64_t count;
    DSI_TRY(find_section(text, kind == DOSI_SOURCE ? "SourceList" : "MeasurementList", &line));
    DSI_TRY(dsi_scan_integer(&line, "the number of optodes", 1, INT32_MAX, &count));
    DSI_TRY(dsi_scan_check_count(text, "optodes", count, 4));
    const int32_t fixed = dsi_scan_word(&line, "fixed");
    bool shaped = false;
    for (int64_t i = 0; i < count; i++) {
        double position[3];
        dsi_scan_line(text, &line);
        for (int axis = 0; axis < dosi_probe_dimension(probe); axis++) {
            DSI_TRY(dsi_scan_number(&line, "a coordinate", &position[axis]));
            position[axis] *= length_unit;
        }
        shaped |= dsi_scan_word(&line, "COSINE") || dsi_scan_word(&line, "TOPHAT") ||
                  dsi_scan_word(&line, "GAUSSIAN");
        DSI_TRY(dsi_blame_line(line.name, line.line,
                               dosi_probe_add_optodes(probe, kind, 1, position, NULL, &fixed)));
    }
    if (shaped)
        dsi_log(DOSI_LOG_WARNING,
                "%s: profiles are not used; optodes are points unless given a width", text->name);
    return DOSI_OK;
}

/* One source's links: a count, a colon, and detectors from 0. They may run over several lines. */
static dosi_status read_links(dsi_pool *pool, dsi_scanner *text, int32_t source, int64_t detectors,
                              dsi_link_list *list)
{
    dsi_span token;
    int64_t count;
    dsi_scan_token(text, &token);
    const char *colon = dsi_span_find(token, ":");
    if (colon)
        text->rest.begin = colon + 1;
    if (!dsi_parse_integer((dsi_span){token.begin, colon ? colon : token.end}, &count) ||
        count < 0 || count > detectors || !(colon || dsi_scan_word(text, ":")))
        return dsi_scan_unexpected(text, "a number of links and a colon", token);
    for (int64_t i = 0, detector; i < count; i++) {
        DSI_TRY(dsi_scan_integer(text, "a detector", 0, detectors - 1, &detector));
        DSI_TRY(dsi_link_list_add(pool, list, source, (int32_t)detector + 1, 0));
    }
    return DOSI_OK;
}

dosi_status dsi_parse_qm(dsi_pool *pool, dsi_scanner text, double length_unit, dosi_probe **probe)
{
    dsi_scanner line, ahead = text;
    int64_t dimension = 2; /* the oldest files do not say */
    if (find_section(&ahead, "Dimension", &line) == DOSI_OK)
        DSI_TRY(dsi_scan_integer(&line, "the dimension", 2, 3, &dimension));
    DSI_TRY(dosi_probe_create((int32_t)dimension, probe));
    DSI_TRY(read_optodes(&text, DOSI_SOURCE, length_unit, *probe));
    DSI_TRY(read_optodes(&text, DOSI_DETECTOR, length_unit, *probe));
    DSI_TRY(find_section(&text, "LinkList", &line));
    const int64_t detectors = dosi_probe_optode_count(*probe, DOSI_DETECTOR);
    dsi_link_list list = {0};
    for (int32_t source = 0; source < dosi_probe_optode_count(*probe, DOSI_SOURCE); source++)
        DSI_TRY(read_links(pool, &text, source + 1, detectors, &list));
    return dsi_link_list_apply(&list, text.name, *probe);
}
