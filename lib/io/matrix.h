/* Rows of numbers between white space, as in the files of NIRFAST and Toast++. */
#ifndef DSI_IO_MATRIX_H
#define DSI_IO_MATRIX_H

#include "io/text.h"

typedef struct {
    const char *file;
    int64_t rows, columns;
    double *values; /* [rows][columns]; may be NaN or infinite */
    int64_t *lines; /* [rows] */
} dsi_matrix;

/* Reads all that is left: at least one row, and each as long as the first. */
dosi_status dsi_matrix_read(dsi_pool *pool, dsi_scanner text, dsi_matrix *matrix);

/* Fails unless it has from `fewest` to `most` columns. `layout` says what they should be. */
dosi_status dsi_matrix_check_columns(const dsi_matrix *matrix, int64_t fewest, int64_t most,
                                     const char *layout);

static inline double dsi_matrix_at(const dsi_matrix *matrix, int64_t row, int64_t column)
{
    return matrix->values[row * matrix->columns + column];
}

/* An entry that must be a whole number, not negative. */
dosi_status dsi_matrix_id(const dsi_matrix *matrix, int64_t row, int64_t column, int32_t *id);

/* Takes the next line only if it does not start with a number. */
bool dsi_scan_heading(dsi_scanner *text, dsi_scanner *line);

#endif
