/** @file
 * Reading and writing probes, backgrounds, spectra, scans and images.
 *
 * Formats are recognised by content. A read may give #DOSI_ERROR_FILE, #DOSI_ERROR_FORMAT or
 * #DOSI_ERROR_UNSUPPORTED, with the file and the line in the message. Every writer writes CSV that
 * reads back exactly, under a temporary name that it then renames, so that #DOSI_ERROR_FILE leaves
 * no half file. A `length_unit` is the file's unit of length in mm: 1 for mm, 10 for cm.
 */
#ifndef DOSI_FILES_H
#define DOSI_FILES_H

#include <dosi/background.h>
#include <dosi/data.h>
#include <dosi/image.h>
#include <dosi/probe.h>

DOSI_BEGIN_DECLS

/** The wavelength given to files that state none: NIRFAST `stnd` sets with their `.paa` files, and
 * Toast++ meshes. Their background and their one chromophore, "mua", hold at any wavelength. */
#define DOSI_NOMINAL_WAVELENGTH 785.0

/** Reads any mesh file, or a NIRFAST set by its base name, with all else that it brings. A NIRFAST
 * set brings the probe with its links, the background and the spectra; a Toast++ mesh with
 * parameters brings the background and the chromophore "mua". Parts that the file does not bring
 * are NULL. Pass NULL for `probe`, `background` or `spectra` to leave that part unread. Nodal
 * values are averaged onto elements, and `length_unit` applies to the coefficients too. */
DOSI_API dosi_status dosi_model_read(const char *path, double length_unit, dosi_mesh **mesh,
                                     dosi_probe **probe, dosi_background **background,
                                     dosi_spectra **spectra);

/** Reads an optodes CSV file, or a Toast++ `.qm` file with its links and with ids from 1. A unit in
 * a CSV header takes the place of `length_unit`. */
DOSI_API dosi_status dosi_probe_read(const char *path, double length_unit, dosi_probe **probe);

/** Writes the optodes. The file holds no links, width or frequency. */
DOSI_API dosi_status dosi_probe_write(const dosi_probe *probe, const char *path);

/** Reads a background CSV file. A row with no region holds wherever no region has its own. */
DOSI_API dosi_status dosi_background_read(const char *path, dosi_background **background);

/** Writes the coefficients, without the refractive index or alpha. #DOSI_ERROR_UNSUPPORTED if they
 * are given by element. */
DOSI_API dosi_status dosi_background_write(const dosi_background *background, const char *path);

/** Reads a spectra CSV file, in which an empty cell is no sample, or a NIRFAST `.excoef` file. */
DOSI_API dosi_status dosi_spectra_read(const char *path, dosi_spectra **spectra);

/** Writes a row for each wavelength at which any chromophore has a sample. Units of amount are not
 * written. */
DOSI_API dosi_status dosi_spectra_write(const dosi_spectra *spectra, const char *path);

/** Reads a data CSV file or a NIRFAST `.paa` file. Empty and inactive values are NaN. A CSV file of
 * histograms or of moments is converted as in histograms.h. #DOSI_ERROR_DATA names both lines of a
 * channel that repeats. For SNIRF, see snirf.h. */
DOSI_API dosi_status dosi_data_read(const char *path, dosi_data **data);

/** The same, for a scan that goes with the mesh at `model_path`, as given to dosi_model_read(),
 * or NULL. This also reads the old form of `.paa`, whose rows only the `.link` file of its set
 * explains. */
DOSI_API dosi_status dosi_data_read_for_model(const char *path, const char *model_path,
                                              dosi_data **data);

/** Writes a row for each channel, with phase, sigma and frequency where the scan has them. A scan
 * that came from optical density or haemoglobin also has a column `relative_to_rest`, which reads
 * back. */
DOSI_API dosi_status dosi_data_write(const dosi_data *data, const char *path);

/** Reads an image CSV file on `mesh`. Elements count from 1, and those with no row are 0, with a
 * warning. The columns `x`, `y`, `z` and `size` are passed over; every other is a component.
 * It also reads a VTU or legacy VTK file of the same elements in the same order, in which each
 * scalar on the cells, but the regions, is a component. */
DOSI_API dosi_status dosi_image_read(const char *path, const dosi_mesh *mesh, dosi_image **image);

/** Writes a row for each element: `element` from 1, its centre `x`, `y`, `z`, its `size`, each
 * component under its name, and "diffusion" last. Units are not written. If `path` ends in `.vtu`,
 * it writes that instead, for ParaView: the mesh, and as cell data each component and the regions.
 */
DOSI_API dosi_status dosi_image_write(const dosi_image *image, const char *path);

DOSI_END_DECLS
#endif
