/* Telling the caller what the library found and doubts. Nothing here changes a result. */
#ifndef DSI_RECON_REPORT_H
#define DSI_RECON_REPORT_H

#include "recon/steps.h"

/* Refuses scans that cannot be what they claim. */
dosi_status dsi_report_inputs(const dsi_request *request, const dosi_data *data);

void dsi_report_scan(const dsi_setup *setup, const dosi_data *data);
void dsi_report_outcome(const dsi_setup *setup, const dsi_outcome *outcome);

bool dsi_report_is_wild(const dsi_setup *setup, const dsi_solution *solution, int64_t channel);

/* The root mean square residual in units of the noise. `places` is as from dsi_scan_read, or NULL.
 */
double dsi_report_misfit(const dsi_setup *setup, const dsi_solution *solution,
                         const int64_t *places);

#endif
