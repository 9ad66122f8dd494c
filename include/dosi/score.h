/** @file
 * Scores of an image against a known truth.
 */
#ifndef DOSI_SCORE_H
#define DOSI_SCORE_H

#include <dosi/image.h>

DOSI_BEGIN_DECLS

/** Overlap of the region above half the image's maximum with that of the truth, by size. Both are
 * on meshes with the same element count; the truth's sizes are used. */
DOSI_API dosi_status dosi_score_dice(const dosi_image *image, const dosi_image *truth,
                                     const char *name, double *dice);
/** The centre of the region above half the maximum, weighted by value; [dimension]. NaN if no value
 * is positive. */
DOSI_API dosi_status dosi_score_centroid(const dosi_image *image, const char *name,
                                         double *centroid, int64_t length);
/** The integral over the mesh. */
DOSI_API dosi_status dosi_score_integral(const dosi_image *image, const char *name,
                                         double *integral);
/** The image's integral over the truth's. */
DOSI_API dosi_status dosi_score_amount(const dosi_image *image, const dosi_image *truth,
                                       const char *name, double *amount);

DOSI_END_DECLS
#endif
