/* One solution of the forward model with all that it came from. It never changes once solved, and
 * is shared by the forward model and its sensitivities. */
#ifndef DSI_FORWARD_FIELDS_H
#define DSI_FORWARD_FIELDS_H

#include "core/log.h"
#include "forward/load.h"
#include "forward/sparse/cholesky.h"

#include <dosi/forward.h>

#include <pthread.h>

#define DSI_SPEED_OF_LIGHT 299792.458 /* mm per microsecond, to go with MHz */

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

/* The wavelengths that were solved, which are called anchors. At any other, the logarithm of a
 * datum is the weighted sum of theirs, and so is its derivative by any coefficient. */
typedef struct {
    int64_t count;
    int64_t *wavelengths; /* [count] into the layout */
    double *weights;      /* [wavelength_count][count]; NULL if all were solved, in their order */
    double *gains; /* [wavelength_count][column_count] what each field's logarithm needs besides */
    void **values; /* [count] their fields */
    double *pairs; /* [count][pair_count][parts] */
} dsi_mix;

typedef struct {
    dsi_pool pool;
    dsi_refs refs;
    dsi_model *model;
    dosi_mesh *mesh; /* as moved */
    dsi_tissue *tissue;
    int64_t term_count;
    dsi_term *terms;     /* the real part of the matrix: the tissue with the image */
    double *modulations; /* [wavelength_count] the imaginary part over the mass matrix */
    dsi_loads loads;
    dsi_mix mix;
    double *data;     /* [channel_count][parts] */
    bool only_single; /* `exact` has no values until dsi_fields_widen */

    pthread_mutex_t lock; /* guards `storage`, and the making of the arrays */
    dsi_pool storage;
    dsi_field_array exact, rounded;
} dsi_fields;

/* Sets up the problem; `image` may be NULL. */
dosi_status dsi_fields_create(const dsi_model *model, const dosi_mesh *mesh,
                              const dsi_tissue *tissue, const dosi_image *image,
                              dsi_fields **fields);
dosi_status dsi_fields_solve(dsi_fields *fields, const dsi_analysis *analysis, bool shortcuts,
                             int threads, const dsi_progress *progress);
void dsi_fields_free(dsi_fields *fields);

/* The fields in single precision, made on first use; or `exact`, if the data span too many decades.
 * Any thread may ask. */
dosi_status dsi_fields_round(dsi_fields *fields, int threads, const dsi_field_array **array);

/* Likewise `exact`, which after a shortcut is only a wider copy. */
dosi_status dsi_fields_widen(dsi_fields *fields, int threads, const dsi_field_array **array);

/* The first value of a column of `exact` at a wavelength. */
double *dsi_fields_column(const dsi_fields *fields, int64_t wavelength, int64_t column);

/* One anchor's part of what dsi_fields_round gives, without interpolating the others. */
dosi_status dsi_fields_anchor(dsi_fields *fields, int threads, int64_t anchor,
                              dsi_field_array *array);

static inline double *dsi_fields_pairs(const dsi_fields *fields, int64_t anchor)
{
    return fields->mix.pairs + anchor * fields->model->layout.pair_count * fields->model->parts;
}

/* The value [parts] at an anchor of the optodes of a channel, whatever its own wavelength. */
static inline const double *dsi_fields_pair(const dsi_fields *fields, int64_t anchor,
                                            int64_t channel)
{
    return dsi_fields_pairs(fields, anchor) +
           fields->model->layout.channel_pairs[channel] * fields->model->parts;
}

/* New fields for the model as it stands, which are not solved; and its progress callback. */
dosi_status dsi_forward_set_up(const dosi_forward *forward, dsi_fields **fields,
                               dsi_progress *progress);

/* The fields of the model's last solve, or DOSI_ERROR_STATE. */
dosi_status dsi_forward_fields(const dosi_forward *forward, const dsi_fields **fields);

/* Lets later solves give what a reconstruction needs, in less time and memory:
 * - a large 3D model is factored in single precision and its data are corrected, if a check shows
 *   that every channel then keeps 1e-5;
 * - of many wavelengths only some are solved, until two in a row were foretold to 3e-4 in every
 *   channel, and the rest are interpolated.
 * After either, the fields are kept in single precision only. */
void dsi_forward_allow_shortcuts(dosi_forward *forward);

#endif
