/** @file
 * The instrument: sources, detectors, channels and modulation.
 */
#ifndef DOSI_PROBE_H
#define DOSI_PROBE_H

#include <dosi/core.h>

DOSI_BEGIN_DECLS

/** Sources and detectors, each kind with its own ids. A fibre that is both is added once as each.
 */
typedef struct dosi_probe dosi_probe;

/** The two kinds of optode. */
enum dosi_optode_kind {
    DOSI_SOURCE = 0,  /**< Sends light. */
    DOSI_DETECTOR = 1 /**< Measures fluence. */
};

/** A new probe in 2 or 3 dimensions, with no optodes yet. */
DOSI_API dosi_status dosi_probe_create(int32_t dimension, dosi_probe **probe);

/** A new 2D probe of `count` shared sources and detectors with ids from 1, evenly and anticlockwise
 * round a circle about the origin, the first on the x axis. */
DOSI_API dosi_status dosi_probe_create_ring(int64_t count, double radius, dosi_probe **probe);

/** An independent copy. */
DOSI_API dosi_status dosi_probe_copy(const dosi_probe *probe, dosi_probe **copy);

/** Frees a probe. */
DOSI_API void dosi_probe_free(dosi_probe *probe);

/** Appends optodes of a #dosi_optode_kind at `positions` [count][dimension]. `ids` [count] may be
 * NULL to number on from the largest so far, or from 1; #DOSI_ERROR_ARGUMENT if one repeats. A
 * point optode whose flag in `fixed` [count] is not 0 stays exactly where it is. Any other detector
 * moves to the nearest point of the surface, and any other source to 1 / musp below that. `fixed`
 * may be NULL for none. */
DOSI_API dosi_status dosi_probe_add_optodes(dosi_probe *probe, int32_t kind, int64_t count,
                                            const double *positions, const int32_t *ids,
                                            const int32_t *fixed);

/** Makes every optode a Gaussian patch on the surface with this standard deviation; 0, the default,
 * makes them points. */
DOSI_API dosi_status dosi_probe_set_width(dosi_probe *probe, double width);

/** The width of the patches, or 0 for points. */
DOSI_API double dosi_probe_width(const dosi_probe *probe);

/** Sets the modulation frequency; 0, the default, is continuous wave. */
DOSI_API dosi_status dosi_probe_set_frequency(dosi_probe *probe, double frequency);

/** Sets up to 1024 `frequencies` [count] instead, at each of which every link is measured; 0 may be
 * among them. A scan that states its own frequencies is modelled at those, whatever its probe has.
 * Since 1.1. */
DOSI_API dosi_status dosi_probe_set_frequencies(dosi_probe *probe, int64_t count,
                                                const double *frequencies);

/** The modulation frequency, or the highest of several. */
DOSI_API double dosi_probe_frequency(const dosi_probe *probe);

/** Replaces the links: the pairs that are measured, as ids in `sources` [count] and `detectors`
 * [count]. A link holds at its entry of `wavelengths` [count], or at every wavelength if that is 0
 * or the array is NULL. A count of 0 restores the default, all pairs. #DOSI_ERROR_ARGUMENT for an
 * unknown id or a link that repeats. */
DOSI_API dosi_status dosi_probe_set_links(dosi_probe *probe, int64_t count, const int32_t *sources,
                                          const int32_t *detectors, const double *wavelengths);

/** The number of links; 0 means all pairs. */
DOSI_API int64_t dosi_probe_link_count(const dosi_probe *probe);

/** The links, as dosi_probe_set_links() takes them. Any array may be NULL. */
DOSI_API dosi_status dosi_probe_get_links(const dosi_probe *probe, int32_t *sources,
                                          int32_t *detectors, double *wavelengths, int64_t length);

/** Replaces the links by the pairs whose distance is from `shortest` to `longest`, which may be
 * infinite. #DOSI_ERROR_ARGUMENT if there are none. */
DOSI_API dosi_status dosi_probe_link_by_distance(dosi_probe *probe, double shortest,
                                                 double longest);

/** Suits the probe to a mesh of 2 or 3 dimensions. A 2D probe gains z = 0. A 3D probe loses its z,
 * or gives #DOSI_ERROR_GEOMETRY if that is not the same for all optodes. */
DOSI_API dosi_status dosi_probe_set_dimension(dosi_probe *probe, int32_t dimension);

/** 2 or 3. */
DOSI_API int32_t dosi_probe_dimension(const dosi_probe *probe);

/** The number of optodes of a #dosi_optode_kind. */
DOSI_API int64_t dosi_probe_optode_count(const dosi_probe *probe, int32_t kind);

/** The positions of the optodes of a kind, [optode_count][dimension], in the order in which they
 * were added. */
DOSI_API dosi_status dosi_probe_get_positions(const dosi_probe *probe, int32_t kind,
                                              double *positions, int64_t length);

/** Moves the optodes of a kind to `positions` [optode_count][dimension]. */
DOSI_API dosi_status dosi_probe_set_positions(dosi_probe *probe, int32_t kind,
                                              const double *positions, int64_t length);

/** The id of each optode of a kind. */
DOSI_API dosi_status dosi_probe_get_ids(const dosi_probe *probe, int32_t kind, int32_t *ids,
                                        int64_t length);

/** For each optode of a kind, 1 if it is fixed and otherwise 0. */
DOSI_API dosi_status dosi_probe_get_fixed(const dosi_probe *probe, int32_t kind, int32_t *fixed,
                                          int64_t length);

/** Adds or moves the landmark `name`: a point of the body, such as the nasion, at `position` [3] in
 * the frame of the optodes. Names are kept as they are spelled. A probe holds up to 4096. */
DOSI_API dosi_status dosi_probe_set_landmark(dosi_probe *probe, const char *name,
                                             const double *position, int64_t length);

/** The number of landmarks. */
DOSI_API int64_t dosi_probe_landmark_count(const dosi_probe *probe);

/** The name of a landmark; they keep the order in which they were added. */
DOSI_API const char *dosi_probe_landmark_name(const dosi_probe *probe, int64_t landmark);

/** The `position` [3] of a landmark. */
DOSI_API dosi_status dosi_probe_get_landmark(const dosi_probe *probe, int64_t landmark,
                                             double *position, int64_t length);

DOSI_END_DECLS
#endif
