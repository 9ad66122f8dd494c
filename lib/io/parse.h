/* The parsers of everything but meshes. They see only text in memory, so that they can be fuzzed.
 *
 * `pool` is for scratch. A handle starts as NULL, and is the caller's to free even on failure. */
#ifndef DSI_IO_PARSE_H
#define DSI_IO_PARSE_H

#include "io/text.h"

#include <dosi/files.h>

dosi_status dsi_parse_optodes_csv(dsi_pool *pool, dsi_scanner text, double length_unit,
                                  dosi_probe **probe);
dosi_status dsi_parse_background_csv(dsi_pool *pool, dsi_scanner text,
                                     dosi_background **background);
dosi_status dsi_parse_spectra_csv(dsi_pool *pool, dsi_scanner text, dosi_spectra **spectra);
dosi_status dsi_parse_data_csv(dsi_pool *pool, dsi_scanner text, dosi_data **data);
dosi_status dsi_parse_image_csv(dsi_pool *pool, dsi_scanner text, const dosi_mesh *mesh,
                                dosi_image **image);

/* Histograms or moments, which dsi_parse_data_csv hands on. */
bool dsi_is_timed_csv(dsi_pool *pool, dsi_scanner text);
dosi_status dsi_parse_timed_csv(dsi_pool *pool, dsi_scanner text, dosi_data **data);

/* The parts of a model beside its mesh. */
typedef struct {
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
} dsi_model_parts;

void dsi_model_parts_free(dsi_model_parts *model);

bool dsi_is_qm(dsi_scanner text);
dosi_status dsi_parse_qm(dsi_pool *pool, dsi_scanner text, double length_unit, dosi_probe **probe);

/* The background and spectra of a Toast++ mesh file, if it has parameters that can be used. */
dosi_status dsi_parse_toast_parameters(dsi_pool *pool, dsi_scanner text, const dosi_mesh *mesh,
                                       double length_unit, dsi_model_parts *model);

/* The files of a NIRFAST set beside its geometry. An absent one has no `name`. */
typedef struct {
    dsi_scanner param, excoef, source, meas, link;
} dsi_nirfast_set;

/* The background and spectra, from .param and .excoef. */
dosi_status dsi_parse_nirfast_optics(dsi_pool *pool, const dsi_nirfast_set *set,
                                     const dosi_mesh *mesh, double length_unit,
                                     dsi_model_parts *model);

/* From .source, .meas and .link, with the wavelengths of .excoef. */
dosi_status dsi_parse_nirfast_probe(dsi_pool *pool, const dsi_nirfast_set *set, int dimension,
                                    double length_unit, dosi_probe **probe);

bool dsi_is_excoef(dsi_scanner text);
dosi_status dsi_parse_excoef(dsi_pool *pool, dsi_scanner text, dosi_spectra **spectra);

/* The old form needs the set's `link` file, which may otherwise be absent. */
bool dsi_is_paa(dsi_scanner text);
dosi_status dsi_parse_paa(dsi_pool *pool, dsi_scanner text, dsi_scanner link, dosi_data **data);

/* dosi_data_read, with the .link file of a NIRFAST set or NULL. */
dosi_status dsi_data_read(const char *path, const char *link_path, dosi_data **data);

/* Puts the file and line before the message of a failure, which becomes DOSI_ERROR_FORMAT if it
 * was a bad argument. A line of 0 is left out. */
dosi_status dsi_blame_line(const char *file, int64_t line, dosi_status status);

/* Channels as they are read, each with its line. */
typedef struct {
    int64_t count;
    int32_t *sources, *detectors;
    double *wavelengths;
    int64_t *lines;
    double *columns[4]; /* by dosi_data_column; NULL if absent */
} dsi_channel_rows;

/* Makes the scan, without an optional column that is all NaN. */
dosi_status dsi_rows_to_data(const char *file, const dsi_channel_rows *rows, dosi_data **data);

#endif
