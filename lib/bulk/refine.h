/* The error of the mesh itself, which only a reference cancels. It is often several times the
 * noise, biases the bulk, and looks like features under the optodes. */
#ifndef DSI_BULK_REFINE_H
#define DSI_BULK_REFINE_H

#include "bulk/bulk.h"

enum {
    DSI_MOST_HALVINGS = 3
};

/* By what factor each halving of the edges changes the model. */
typedef struct {
    int count;
    const double complex *ratios[DSI_MOST_HALVINGS]; /* [channels] */
} dsi_halvings;

/* Halves the edges at `most` so often, and only while that matters and is not too dear. `model`
 * [channels] is that of the settings' start. The arrays go in `pool`. */
dosi_status dsi_refine_measure(dsi_pool *pool, const dsi_bulk_settings *settings,
                               const dsi_channels *channels, const double complex *model, int most,
                               dsi_halvings *halvings);

/* Divides the `scan` by what the first halving changes in the `model`, as far as the scan shows
 * that change. Channels have the gains that are their `own`, as flags of gains.h. Gives that
 * `share`; 0 if the scan was left alone. */
dosi_status dsi_refine_scan(const dsi_halvings *halvings, const dsi_channels *channels,
                            const double complex *model, unsigned own, dosi_data *scan,
                            double *share);

/* Divides it by the `ratios` [channels], to the power `share`. */
void dsi_refine_divide(const dsi_channels *channels, const double complex *ratios, double share,
                       dosi_data *scan);

/* For several frequencies, whose fit magnifies the mesh's error several times. That error depends
 * on the background, so this corrects the `scan` and replaces `fitted` and its `report` in turns.
 * Any model of the settings is at `fitted`, before and after. */
dosi_status dsi_refine_fit(const dsi_bulk_settings *settings, const dsi_channels *channels,
                           dosi_data *scan, dosi_background **fitted, dsi_bulk_report *report);

#endif
