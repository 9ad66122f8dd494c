/* Inside the CSV reader: cells, and where the columns lie. */
#ifndef DSI_IO_CSV_LAYOUT_H
#define DSI_IO_CSV_LAYOUT_H

#include "io/csv/table.h"

enum {
    DSI_CSV_MAX_CELLS = 1100 /* in a row, not counting empty ones at its end */
};

typedef struct {
    char separator; /* ' ' stands for any run of blanks */
    int count;      /* of the row's cells, or DSI_CSV_MAX_CELLS if that is fewer */
    int filled;     /* up to the last that is not empty */
    dsi_span cells[DSI_CSV_MAX_CELLS]; /* trimmed, without their outer quotes */
} dsi_csv_row;

/* Splits off the next row, which ends at a line end outside quotes, and counts its lines. */
dosi_status dsi_csv_split(dsi_scanner *text, dsi_csv_row *row);

typedef struct {
    dsi_csv_row row;                            /* the latest */
    int named;                                  /* the header's cells, up to the last with a name */
    int needed;                                 /* the cells up to the last that is read */
    dsi_csv_column *columns[DSI_CSV_MAX_CELLS]; /* of each cell, or NULL */
} dsi_csv_layout;

/* Moves past the header and any row of units, and sets up the table's columns. */
dosi_status dsi_csv_read_header(dsi_pool *pool, dsi_scanner *text, const dsi_csv_kind *kind,
                                dsi_csv_layout *layout, dsi_csv_table *table);

/* The field that a heading names, with its unit, or -1. */
int dsi_csv_field_of(const dsi_csv_kind *kind, dsi_span heading, dsi_span *unit);

/* Takes a final "(unit)" or "[unit]" off a heading. False, and no change, if it has none. */
bool dsi_csv_take_brackets(dsi_span *heading, dsi_span *unit);

/* The same for a name of the user's, whose brackets may be part of it. */
bool dsi_csv_take_unit(dsi_span *heading, dsi_span *unit);

#endif
