/** @file
 * The instrument: sources, detectors, channels and modulation.
 */
#ifndef DOSI_PROBE_H
#define DOSI_PROBE_H

#include <dosi/core.h>

DOSI_BEGIN_DECLS

typedef struct dosi_probe dosi_probe;

/** The two kinds of optode. */
enum dosi_optode_kind {
    DOSI_SOURCE = 0,  /**< Sends light. */
    DOSI_DETECTOR = 1 /**< Measures fluence. */
};

DOSI_API dosi_status dosi_probe_create(int32_t dimension, dosi_probe **probe);
/** 2D: `count` shared sources and detectors with ids from 1, evenly round a circle about the
 * origin, the first on the x axis. */
DOSI_API dosi_status dosi_probe_create_ring(int64_t count, double radius, dosi_probe **probe);
DOSI_API dosi_status dosi_probe_copy(const dosi_probe *probe, dosi_probe **copy);
DOSI_API void dosi_probe_free(dosi_probe *probe);
/** Appends optodes at `positions` [count][dimension]. `ids` [count] may be NULL to number on from
 * the largest so far, or from 1; `fixed` [count] may be NULL for none. */
DOSI_API dosi_status dosi_probe_add_optodes(dosi_probe *probe, int32_t kind, int64_t count,
                                            const double *positions, const int32_t *ids,
                                            const int32_t *fixed);
/** The width of Gaussian patches; 0, the default, for points. */
DOSI_API dosi_status dosi_probe_set_width(dosi_probe *probe, double width);
DOSI_API double dosi_probe_width(const dosi_probe *probe);
/** The modulation frequency; 0, the default, for continuous wave. */
DOSI_API dosi_status dosi_probe_set_frequency(dosi_probe *probe, double frequency);
DOSI_API double dosi_probe_frequency(const dosi_probe *probe);
/** The links, by id. With `wavelengths` NULL each pair is measured at every wavelength. A count of
 * 0 restores the default: all pairs. */
DOSI_API dosi_status dosi_probe_set_links(dosi_probe *probe, int64_t count, const int32_t *sources,
                                          const int32_t *detectors, const double *wavelengths);
/** 0 means all pairs. */
DOSI_API int64_t dosi_probe_link_count(const dosi_probe *probe);
/** Any array may be NULL. A wavelength of 0 means every wavelength. */
DOSI_API dosi_status dosi_probe_get_links(const dosi_probe *probe, int32_t *sources,
                                          int32_t *detectors, double *wavelengths, int64_t length);
/** Links the pairs whose distance is from `shortest` to `longest`. */
DOSI_API dosi_status dosi_probe_link_by_distance(dosi_probe *probe, double shortest,
                                                 double longest);
DOSI_API int32_t dosi_probe_dimension(const dosi_probe *probe);
DOSI_API int64_t dosi_probe_optode_count(const dosi_probe *probe, int32_t kind);
DOSI_API dosi_status dosi_probe_get_positions(const dosi_probe *probe, int32_t kind,
                                              double *positions, int64_t length);
DOSI_API dosi_status dosi_probe_set_positions(dosi_probe *probe, int32_t kind,
                                              const double *positions, int64_t length);
DOSI_API dosi_status dosi_probe_get_ids(const dosi_probe *probe, int32_t kind, int32_t *ids,
                                        int64_t length);
DOSI_API dosi_status dosi_probe_get_fixed(const dosi_probe *probe, int32_t kind, int32_t *fixed,
                                          int64_t length);

DOSI_END_DECLS
#endif
