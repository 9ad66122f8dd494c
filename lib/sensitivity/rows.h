/* The rows of a sensitivity where they matter, tile by tile: their Gram matrix, and if they are few
 * enough to keep, their products with many vectors at once. */
#ifndef DSI_SENSITIVITY_ROWS_H
#define DSI_SENSITIVITY_ROWS_H

#include "core/log.h"
#include "sensitivity/sensitivity.h"

typedef struct dsi_rows dsi_rows;

typedef struct {
    const double *scales;     /* [unknowns] S, the diagonal that multiplies the columns */
    const double *negligible; /* [rows] a row of A S is left out of a tile with no more energy */
    const dsi_progress *progress;
    dsi_rows *keeper; /* NULL, or it is offered every tile */
} dsi_gram_request;

/* Adds A S S A' to the entries of `gram` [rows][rows] with column >= row, which were zero. Does
 * nothing, and clears `done`, if the fields do not fit single precision. */
dosi_status dsi_sensitivity_gram(const dosi_sensitivity *sensitivity,
                                 const dsi_gram_request *request, double *gram, bool *done);

/* Of A S S on the groups that are `shown` [groups]. The sensitivity and the
 * `scales` must outlive them. */
dosi_status dsi_rows_create(const dosi_sensitivity *sensitivity, const double *scales,
                            const bool *shown, dsi_rows **rows);
void dsi_rows_free(dsi_rows *rows);

/* Images are packed in the order of the tiles: each group that is shown has a slot, and all others
 * share slot 0, whose value stays 0. Known once the Gram matrix has been formed. */
typedef struct {
    int64_t count;
    const int32_t *of_group;
} dsi_slots;

dsi_slots dsi_rows_slots(const dsi_rows *rows);

typedef struct {
    int64_t count;
    float *x;       /* [count][components][slots]; zeroed before its first use */
    double *peaks;  /* [count][components] the largest magnitudes */
    double *fitted; /* [rows] A x; NULL unless the count is 1 */
} dsi_images;

/* x = S S A' y, for y [count][rows]. `plan` is of all the sensitivity's unknowns. */
dosi_status dsi_rows_project(const dsi_rows *rows, dsi_plan *plan, const double *y,
                             const dsi_images *images);

#endif
