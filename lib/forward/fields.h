/* One solution of the forward model with all that it came from. It never changes once solved, and
 * is shared by the forward model and its sensitivities. */
#ifndef DSI_FORWARD_FIELDS_H
#define DSI_FORWARD_FIELDS_H

#include "core/log.h"
#include "forward/cholesky.h"
#include "forward/load.h"

#include <dosi/forward.h>

#include <pthread.h>

enum {
    DSI_PANEL_BYTES = 64 /* rows of fields are whole cache lines */
};

/* The fields in one precision: [wavelength_count][vertex_count][stride], each row holding the
 * layout's columns, with the parts of a complex value adjacent. */
typedef struct {
    bool single;
    int64_t stride;
    double scale; /* the stored values over the true ones */
    void *values;
} dsi_field_array;

typedef struct {
    dsi_pool pool;
    dsi_refs refs;
    dsi_model *model;
    dosi_mesh *mesh; /* as moved */
    dsi_tissue *tissue;
    int64_t term_count;
    dsi_term *terms;   /* the real part of the matrix: the tissue with the image */
    double modulation; /* the imaginary part is this times the mass matrix */
    dsi_loads loads;
    dsi_field_array exact;
    double *data; /* [channel_count][parts] */

    pthread_mutex_t lock; /* guards the pool and `rounded` */
    dsi_field_array rounded;
} dsi_fields;

/* Sets up the problem; `image` may be NULL. */
dosi_status dsi_fields_create(const dsi_model *model, const dosi_mesh *mesh,
                              const dsi_tissue *tissue, const dosi_image *image,
                              dsi_fields **fields);
dosi_status dsi_fields_solve(dsi_fields *fields, const dsi_analysis *analysis, int threads,
                             const dsi_progress *progress);
void dsi_fields_free(dsi_fields *fields);

/* The first value of a column at a wavelength. */
double *dsi_fields_column(const dsi_fields *fields, int64_t wavelength, int64_t column);

/* The fields in single precision, made on first use; or `exact`, if the data span too many decades.
 * Any thread may ask. */
dosi_status dsi_fields_round(dsi_fields *fields, int threads, const dsi_field_array **array);

/* The fields of the model's last solve, or DOSI_ERROR_STATE. */
dosi_status dsi_forward_fields(const dosi_forward *forward, const dsi_fields **fields);

#endif
