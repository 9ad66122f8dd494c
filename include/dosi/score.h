/** @file
 * Scores of an image against a known truth.
 */
#ifndef DOSI_SCORE_H
#define DOSI_SCORE_H

#include <dosi/image.h>

DOSI_BEGIN_DECLS

/** The Dice overlap, from 0 to 1 by area or volume, of the regions in which the component `name` is
 * above half its maximum in `image` and in `truth`. It is 1 if neither has a positive value. The
 * truth's element sizes are used, so the image may be on a moved mesh; #DOSI_ERROR_SIZE if the
 * element counts differ. */
DOSI_API dosi_status dosi_score_dice(const dosi_image *image, const dosi_image *truth,
                                     const char *name, double *dice);

/** The `centroid` [dimension] of the region in which a component is above half its maximum,
 * weighted by value and size. NaN if no value is positive. */
DOSI_API dosi_status dosi_score_centroid(const dosi_image *image, const char *name,
                                         double *centroid, int64_t length);

/** The integral of a component over the mesh. */
DOSI_API dosi_status dosi_score_integral(const dosi_image *image, const char *name,
                                         double *integral);

/** The image's integral over the truth's, each on its own mesh. NaN if the truth's is 0. */
DOSI_API dosi_status dosi_score_amount(const dosi_image *image, const dosi_image *truth,
                                       const char *name, double *amount);

DOSI_END_DECLS
#endif
