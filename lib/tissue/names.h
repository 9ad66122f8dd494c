/* The names of chromophores and image components, and their units. */
#ifndef DSI_TISSUE_NAMES_H
#define DSI_TISSUE_NAMES_H

#include "core/memory.h"

enum {
    DSI_NAME_SIZE = 256,      /* with the final NUL */
    DSI_MAX_COMPONENTS = 1024 /* of spectra or of an image */
};

/* What the two haemoglobins are called, for dsi_name_in(). */
#define DSI_OXY_NAMES "HbO|HbO2|O2Hb|oxyHb"
#define DSI_DEOXY_NAMES "HbR|Hb|HHb|deoxyHb"

/* Equal but for the case of ASCII letters, whatever the locale. */
bool dsi_same_name(const char *a, const char *b);

/* True if `name` is one of the words of `list`, which '|' separates. Case is ignored. */
bool dsi_name_in(const char *name, const char *list);

/* UTF-8 without control characters that fits DSI_NAME_SIZE, so that any file can hold it. */
dosi_status dsi_check_label(const char *what, const char *text);

/* A label that is not empty, has no space at either end and is not a fixed column of a file. */
dosi_status dsi_check_name(const char *name);

/* Replaces the string `held`, which lies in `pool`, by a checked copy of `unit`. */
dosi_status dsi_set_unit(dsi_pool *pool, char **held, const char *unit);

#endif
