/* JSON, read in place. A value is a scanner of just its text.
 *
 *     dsi_json_items items = dsi_json_open(object);
 *     while (dsi_json_next(&items, &key, &value)) ...
 *     DSI_TRY(items.status);
 */
#ifndef DSI_IO_MESH_JSON_H
#define DSI_IO_MESH_JSON_H

#include "io/text.h"

/* Takes the next value from `text`. Its brackets balance; what is in them is checked when read. */
dosi_status dsi_json_value(dsi_scanner *text, dsi_scanner *value);

/* By its first character: '{', '[' or '"'. False for a value that is absent. */
bool dsi_json_is(dsi_scanner value, char opening);

typedef struct {
    dsi_scanner text;
    bool has_keys;
    dosi_status status;
} dsi_json_items;

/* Anything but an object or an array is a list of itself. */
dsi_json_items dsi_json_open(dsi_scanner value);

/* False at the end, or on a failure. `key` may be NULL; it keeps its escapes. */
bool dsi_json_next(dsi_json_items *items, dsi_span *key, dsi_scanner *value);

/* The first member with one of the `keys`, as "a|b" in any case. If absent, it has no `name`. */
dosi_status dsi_json_member(dsi_scanner object, const char *keys, dsi_scanner *value);

#endif
