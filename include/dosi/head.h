/** @file
 * Heads.
 */
#ifndef DOSI_HEAD_H
#define DOSI_HEAD_H

#include <dosi/image.h>

#endif
