/** @file
 * Images as NIfTI volumes and GIfTI surfaces.
 */
#ifndef DOSI_VOLUME_H
#define DOSI_VOLUME_H

#include <dosi/image.h>

#endif
