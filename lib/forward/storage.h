/* For those who compute the fields: the room for their values. */
#ifndef DSI_FORWARD_STORAGE_H
#define DSI_FORWARD_STORAGE_H

#include "forward/fields.h"

#define DSI_FIELDS_STAGE "fields"

/* Drops all values. The next are in single precision, scaled for this `peak`, unless it is 0. */
void dsi_fields_restart(dsi_fields *fields, double peak);

/* Zeroed room for every wavelength, or for one more anchor. */
dosi_status dsi_fields_add_all(dsi_fields *fields);
dosi_status dsi_fields_add_anchor(dsi_fields *fields, int64_t wavelength);
void dsi_fields_keep_anchors(dsi_fields *fields, int64_t count);

/* An anchor's room, with a row for each optode and a column for each vertex. -1 gives the shape. */
dsi_dense dsi_fields_block(const dsi_fields *fields, int64_t anchor);

/* Whether fields in single precision, times `scale`, can carry these data [count][parts]. */
bool dsi_fields_fit_single(const dsi_fields *fields, const double *values, int64_t count,
                           double scale);

/* Fills `values`, shaped as `rounded`, from the anchors. */
dosi_status dsi_fields_interpolate(const dsi_fields *fields, int threads, float *values);

#endif
