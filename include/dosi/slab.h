/** @file
 * A mesh for a flat probe that comes with none.
 */
#ifndef DOSI_SLAB_H
#define DOSI_SLAB_H

#include <dosi/mesh.h>
#include <dosi/probe.h>

DOSI_BEGIN_DECLS

/** Makes a box of tetrahedra under a flat probe, and a 3D copy of the probe `placed` on its face
 * z = 0; z is then depth. A 2D probe, or one at constant z, keeps its x and y; any other is turned
 * into that plane. Margin and depth follow from the lengths of the links. Edges are about
 * `spacing`; 0 chooses it, for at most some 40,000 nodes. #DOSI_ERROR_GEOMETRY if the probe is not
 * flat, or its size is not that of a probe in mm. */
DOSI_API dosi_status dosi_mesh_create_slab(const dosi_probe *probe, double spacing,
                                           dosi_mesh **mesh, dosi_probe **placed);

DOSI_END_DECLS
#endif
