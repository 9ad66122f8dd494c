/* The inside of a scan. */
#ifndef DSI_MEASURE_DATA_H
#define DSI_MEASURE_DATA_H

#include "measure/frequencies.h"
#include "tissue/index.h"

#include <dosi/data.h>

struct dosi_data {
    dsi_pool pool;
    int64_t count;
    int32_t *sources, *detectors; /* ids */
    double *wavelengths;
    double *columns[4];       /* by dosi_data_column; NULL for an optional one that is absent */
    dsi_frequencies distinct; /* of the frequencies; none if the scan states none */
    dsi_index index;
    bool relative; /* each amplitude is a ratio to its own rest, and says nothing of the tissue */
    bool deconvolved; /* it has been divided by the instrument's response */
};

/* As dosi_data_create_modulated, but `frequencies` may be NULL. With DOSI_ERROR_DATA, `repeat` gets
 * the two places of one channel. */
dosi_status dsi_data_create(int64_t count, const int32_t *sources, const int32_t *detectors,
                            const double *wavelengths, const double *frequencies, int64_t repeat[2],
                            dosi_data **data);

/* As dosi_data_create, with a channel for each key: source, detector, wavelength, and if they are
 * `stated`, frequency. */
dosi_status dsi_data_from_index(dsi_pool *scratch, const dsi_index *index, bool stated,
                                dosi_data **data);

/* The same with the kind of scan that `like` is. */
dosi_status dsi_data_like(dsi_pool *scratch, const dosi_data *like, const dsi_index *index,
                          dosi_data **data);

/* The place of a channel, or -1. It comes from a list with so many `stated` frequencies: a list
 * that states none matches only one that has no more than one. */
int64_t dsi_data_lookup(const dosi_data *data, dsi_key key, int64_t stated);

/* The place in `other` of a channel of `data`, or -1. */
static inline int64_t dsi_data_match(const dosi_data *other, const dosi_data *data, int64_t channel)
{
    return dsi_data_lookup(other, data->index.keys[channel], data->distinct.count);
}

/* Adds an optional column, zeroed, if it is absent. */
dosi_status dsi_data_need_column(dosi_data *data, int32_t column);

#endif
