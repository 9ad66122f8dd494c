/** @file
 * Labelled pictures of images. This is a second library, libdosi-plot (`pkg-config dosi-plot`),
 * so that libdosi needs no graphics stack; dosi.h does not include it. The conventions of core.h
 * hold here too, and dosi_last_error() names the cause of a failure.
 */
#ifndef DOSI_PLOT_H
#define DOSI_PLOT_H

#include <dosi/image.h>
#include <dosi/probe.h>
#include <dosi/volume.h>

DOSI_BEGIN_DECLS

/** Rows of images, with a panel and a colour bar for each component. Components of the same name
 * line up, and all panels share their axes. A 3D component is shown as three orthogonal slices
 * through its peak. Zero is pale, positive values are warm and negative ones blue; values that
 * all lie far from zero are spread over the warm colours. If all sources lie at the lowest z, as on
 * a slab, z is depth and is drawn downwards. Text is UTF-8.
 *
 * Calls that act on the latest row give #DOSI_ERROR_STATE before the first, and #DOSI_ERROR_SIZE
 * for an image with another number of elements. */
typedef struct dosi_figure dosi_figure;

/** A figure with no rows yet. */
DOSI_API dosi_status dosi_figure_create(dosi_figure **figure);

/** Frees a figure. */
DOSI_API void dosi_figure_free(dosi_figure *figure);

/** Sets the line above the whole figure; "", the default, for none. */
DOSI_API dosi_status dosi_figure_set_title(dosi_figure *figure, const char *title);

/** Sets the unit that the axes are labelled with; "mm" by default, "" for none. Coordinates are
 * not converted. */
DOSI_API dosi_status dosi_figure_set_length_unit(dosi_figure *figure, const char *unit);

/** Appends a row that shows a copy of `image`, with the optodes of `probe` and under `title`;
 * either of those may be NULL. In 3D, optodes away from a slice are drawn faint.
 * #DOSI_ERROR_ARGUMENT if the image has no component; #DOSI_ERROR_SIZE if the probe or an earlier
 * row has another dimension. */
DOSI_API dosi_status dosi_figure_add_row(dosi_figure *figure, const dosi_image *image,
                                         const dosi_probe *probe, const char *title);

/** Draws the boundary of `mesh` over the latest row, and names it `label` in the legend. Outlines
 * with the same label have the same colour. #DOSI_ERROR_STATE before the first row;
 * #DOSI_ERROR_SIZE if the row has another dimension. */
DOSI_API dosi_status dosi_figure_add_outline(dosi_figure *figure, const dosi_mesh *mesh,
                                             const char *label);

/** Marks what is significant in the latest row, from the `scores` of its components, as
 * dosi_recon_get_significance() gives them. A line surrounds those beyond 2 either way, and the
 * rest are hatched. A component that `scores` lacks is not marked. */
DOSI_API dosi_status dosi_figure_set_significance(dosi_figure *figure, const dosi_image *scores);

/** Greys the latest row where the probe is blind, by a `map` from dosi_recon_get_sensitivity_map().
 * A component that the map lacks is seen wherever any of the map's is. */
DOSI_API dosi_status dosi_figure_set_sensitivity(dosi_figure *figure, const dosi_image *map);

/** Shows the latest row as a head whose brain is the `regions` [count], and is drawn as `cortex`.
 * Each component gets the cortex from the left, above and the right, and from any other side that
 * the peak faces; then three slices that show the layers, through the peak of the first component.
 * Only the brain's values count, and outlines
 * are not drawn. `regions` and `anatomy`, which may be NULL, are as for dosi_cortex_create(). */
DOSI_API dosi_status dosi_figure_set_brain(dosi_figure *figure, int64_t count,
                                           const int32_t *regions, const dosi_labels *anatomy,
                                           const dosi_cortex *cortex);

/** Names a region of the heads in the legend, in place of its number. */
DOSI_API dosi_status dosi_figure_set_region_name(dosi_figure *figure, int32_t region,
                                                 const char *name);

/** Tells which way heads face: the directions [3] to their `right` and to their `front`. Views are
 * along the nearest axes. Until this is called they are as for +x and +y, and the captions say that
 * this is assumed. #DOSI_ERROR_ARGUMENT if the directions are parallel. */
DOSI_API dosi_status dosi_figure_set_orientation(dosi_figure *figure, const double *right,
                                                 const double *front);

/** Adds a point to curves under the latest row: the values of `image`, which needs the row's
 * components, at the row's peak. The `time`, in s, must not be before the last one. The first call
 * fixes the peak, so it follows dosi_figure_set_brain(). */
DOSI_API dosi_status dosi_figure_add_frame(dosi_figure *figure, const dosi_image *image,
                                           double time);

/** Shades the times from `start` to `end` behind the latest row's curves, as those that its image
 * is the mean of. */
DOSI_API dosi_status dosi_figure_set_window(dosi_figure *figure, double start, double end);

/** If `enabled` is 1, a component has one colour range in all rows, and in 3D is sliced through
 * the peak of its first row. With 0, the default, each panel has its own. */
DOSI_API dosi_status dosi_figure_set_shared_range(dosi_figure *figure, int32_t enabled);

/** Fixes the colour range of the component `name` in all rows, with `lower` below `upper`. Values
 * beyond it take the colour of its end. #DOSI_ERROR_ARGUMENT if no row so far has the component. */
DOSI_API dosi_status dosi_figure_set_range(dosi_figure *figure, const char *name, double lower,
                                           double upper);

/** Slices every 3D component through `point` [3] instead of its peak. NULL with length 0 returns
 * to the peaks. */
DOSI_API dosi_status dosi_figure_set_slice_point(dosi_figure *figure, const double *point,
                                                 int64_t length);

/** Writes a PNG or an SVG file, as `path` ends in ".png" or ".svg". In SVG, text stays text. The
 * file appears whole or not at all. #DOSI_ERROR_STATE with no rows; #DOSI_ERROR_UNSUPPORTED for
 * another ending, or a PNG over 32,000 pixels high; #DOSI_ERROR_FILE if it cannot be written. */
DOSI_API dosi_status dosi_figure_write(const dosi_figure *figure, const char *path);

/** Writes a figure of one image, as dosi_figure_write() does. `probe` may be NULL. */
DOSI_API dosi_status dosi_plot_image(const dosi_image *image, const dosi_probe *probe,
                                     const char *path);

DOSI_END_DECLS
#endif
