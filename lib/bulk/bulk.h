/* The inside of a background fit. */
#ifndef DSI_BULK_BULK_H
#define DSI_BULK_BULK_H

#include "bulk/channels.h"
#include "core/log.h"
#include "mesh/basis.h"

#include <dosi/bulk.h>

typedef struct {
    const dosi_mesh *mesh;
    const dosi_probe *probe;
    const dosi_background *start;
    bool by_region;
    bool calibrated; /* so the optodes' gains are near 1 */
    int32_t threads;
    dsi_progress progress;
    /* NULL, or a model of the mesh and the probe, with chromophores, that is at the start. A fit
     * uses its fields and its ordering, and leaves it at the fitted background. */
    dosi_forward *model;
    bool rough; /* the last, tiny step is left out, so that the model need not be solved again */
} dsi_bulk_settings;

enum {
    DSI_BULK_REGIONS = 64 /* the most that are fitted apart */
};

typedef struct {
    /* What is left of the log amplitudes and lags, less the coupling, as robust deviations. */
    double before, after;
    bool by_region, calibrated;
    bool scattering;  /* was fitted, and is not the start's */
    unsigned gains;   /* the flags of gains.h that were left free */
    unsigned own;     /* those of them that the channels clearly have */
    bool uneven;      /* at one frequency, the amplitudes misfit far more than the lags */
    bool presumed;    /* the instrument's response was taken to be flat, for want of distances */
    double change;    /* the largest of the fitted logs */
    double deviation; /* of the fitted logs, over all */
    double deviations[DSI_BULK_REGIONS][2]; /* relative, of mua and D at a typical wavelength */
} dsi_bulk_report;

dosi_status dsi_bulk_fit(const dsi_bulk_settings *settings, const dosi_data *data,
                         dosi_background **fitted, dsi_bulk_report *report);

/* The `values` [channels] of the model, with the settings' start as its background. */
dosi_status dsi_bulk_predict(const dsi_bulk_settings *settings, const dsi_channels *channels,
                             double complex *values);

/* Warns of a misfit that is not noise, and of what the fit had to assume. */
void dsi_bulk_judge(const dsi_bulk_report *report);

#endif
