/* A mesh of the voxels of a volume of labels, of a head or of anything else. */
#ifndef EXAMPLES_VOXELS_H
#define EXAMPLES_VOXELS_H

#include <dosi/dosi.h>

/* In the volume's coordinates, with cells of about `spacing` that are whole numbers of voxels. With
 * 0 they are the voxels themselves, unless those are too many to solve on. */
dosi_mesh *mesh_of_voxels(const dosi_labels *labels, double spacing);

#endif
