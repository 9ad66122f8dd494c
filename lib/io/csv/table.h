/* The one reader of every kind of CSV file: it finds the header, the separator, the units and the
 * decimal mark, and gives columns of numbers in the library's units. */
#ifndef DSI_IO_CSV_TABLE_H
#define DSI_IO_CSV_TABLE_H

#include "io/text.h"
#include "io/units.h"

enum {
    DSI_CSV_MAX_FIELDS = 12 /* of a kind */
};

typedef enum {
    DSI_CSV_REQUIRED = 1, /* the header must have it */
    DSI_CSV_GAPS = 2,     /* a cell may be empty, and is then NaN */
    DSI_CSV_WHOLE = 4,    /* fits an int32_t */
    DSI_CSV_POSITIVE = 8,
    DSI_CSV_NONNEGATIVE = 16,
    DSI_CSV_UNREAD = 32 /* known, and passed over */
} dsi_csv_rule;

/* A column that a kind of file may have. Lists of names are as in dsi_name_in. */
typedef struct {
    const char *names; /* the first is used in messages; a space also matches '_' */
    dsi_quantity quantity;
    unsigned rules;
    const char *words[2]; /* if not NULL, cells are among these, and read as 0 or 1 */
} dsi_csv_field;

#define DSI_CSV_WAVELENGTH_FIELD                                                                   \
    {                                                                                              \
        .names = "wavelength|wavelengths|lambda|\xCE\xBB", .quantity = DSI_WAVELENGTH,             \
        .rules = DSI_CSV_REQUIRED | DSI_CSV_POSITIVE                                               \
    }

/* The first three fields of a kind that lists channels. */
#define DSI_CSV_CHANNEL_FIELDS                                                                     \
    {.names = "source|source id|src", .rules = DSI_CSV_REQUIRED | DSI_CSV_WHOLE},                  \
        {.names = "detector|detector id|det", .rules = DSI_CSV_REQUIRED | DSI_CSV_WHOLE},          \
        DSI_CSV_WAVELENGTH_FIELD

/* For the kinds in which it would otherwise be taken for a chromophore. */
#define DSI_CSV_NOTES_FIELD                                                                        \
    {                                                                                              \
        .names = "note|notes|comment|comments|remark|remarks", .rules = DSI_CSV_UNREAD             \
    }

typedef struct {
    const char *title; /* such as "an optodes" */
    int field_count;
    const dsi_csv_field *fields;
    const dsi_csv_field *others; /* for further columns, named by the user; NULL passes them over */
} dsi_csv_kind;

typedef struct {
    const dsi_csv_field *field; /* NULL if the column is absent */
    const char *name;
    dsi_span unit_text; /* empty if none is stated */
    dsi_unit unit;
    double *values; /* [row_count], or NULL */
} dsi_csv_column;

typedef struct {
    const char *file;
    int64_t header_line;
    int column_count;
    dsi_csv_column *columns; /* the kind's fields in their order, then the others */
    int64_t row_count;       /* at least 1 */
    int64_t *lines;          /* [row_count] */
} dsi_csv_table;

/* Whether the text has a header with all that the kind needs. False, with the pool marked, if
 * memory is short. */
bool dsi_csv_is(dsi_pool *pool, dsi_scanner text, const dsi_csv_kind *kind);

dosi_status dsi_csv_read(dsi_pool *pool, dsi_scanner text, const dsi_csv_kind *kind,
                         dsi_csv_table *table);

/* Fails, naming both lines, if two rows agree in the columns given, which `what` names. The first
 * two are whole numbers, and only the first may have gaps. Any may be NULL. */
dosi_status dsi_csv_check_unique(dsi_pool *pool, const dsi_csv_table *table, const char *what,
                                 const double *first, const double *second,
                                 const double *wavelengths);

/* Writes a comma and a user's name, so that spreadsheets and dsi_csv_read take it as that text. */
void dsi_csv_put_name(dsi_output *output, const dsi_csv_kind *kind, const char *name);

/* Writes a comma and a number. */
void dsi_csv_put_number(dsi_output *output, double value);

#endif
