/* The input files of Abaqus and CalculiX: keywords with parameters, each over its lines of data. */
#ifndef DSI_IO_MESH_ABAQUS_H
#define DSI_IO_MESH_ABAQUS_H

#include "io/mesh/draft.h"

typedef struct {
    dsi_span keyword; /* without its star */
    dsi_scanner parameters, data;
} dsi_card;

/* Moves past the next keyword and its data. False at the end. */
bool dsi_next_card(dsi_scanner *text, dsi_card *card);

/* The next line of data that is not a comment. */
bool dsi_card_line(dsi_scanner *data, dsi_scanner *line);

/* What comes before the next comma, trimmed and without quotes. False at the end. */
bool dsi_card_field(dsi_scanner *line, dsi_span *field);

/* True if the card has the parameter. `value` may be NULL. */
bool dsi_card_has(const dsi_card *card, const char *name, dsi_span *value);

/* The elements that one *ELEMENT card gave, and the set that it put them in. */
typedef struct {
    dsi_span set;
    int64_t first, count;
} dsi_abaqus_block;

/* Sets the regions from the sets of elements, once all are in the draft. */
dosi_status dsi_abaqus_set_regions(dsi_scanner text, int64_t block_count,
                                   const dsi_abaqus_block *blocks, dsi_draft *draft);

#endif
