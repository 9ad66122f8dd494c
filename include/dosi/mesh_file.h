/** @file
 * Mesh files.
 *
 * Reading gives #DOSI_ERROR_FILE if a file cannot be read, #DOSI_ERROR_FORMAT if it is malformed or
 * truncated, #DOSI_ERROR_UNSUPPORTED if it holds something other than a solid mesh of triangles or
 * tetrahedra, and the errors of dosi_mesh_create(). Messages count nodes and elements from 1.
 *
 * Writing goes to a temporary name that is then renamed, so a failure (#DOSI_ERROR_FILE) leaves no
 * half file and spoils no old one. Numbers are written exactly, whatever the locale.
 */
#ifndef DOSI_MESH_FILE_H
#define DOSI_MESH_FILE_H

#include <dosi/mesh.h>

DOSI_BEGIN_DECLS

/** Reads a mesh with its regions, recognising the format by content: Gmsh, VTK, VTU, Medit,
 * Abaqus, JMesh, MATLAB, Toast++, TetGen or NIRFAST. For the last two, `path` is the base name or
 * any file of the set. Compressed data need a build with zlib, and MATLAB files one with matio.
 *
 * `length_unit` is the mm in one unit of the file: 1 for mm, 1000 for metres. The log warns of a
 * mesh so small that it may be in metres. Nodes and elements keep the file's order. Elements of a
 * lower dimension are ignored, and triangles with a constant z make a 2D mesh. */
DOSI_API dosi_status dosi_mesh_read(const char *path, double length_unit, dosi_mesh **mesh);

/** Writes a mesh with its regions, in mm: as Gmsh 2.2 text if `path` ends in `.msh`, and as VTU if
 * it ends in `.vtu`. Any other ending is #DOSI_ERROR_UNSUPPORTED. Gmsh keeps only positive tags,
 * so a negative region, or region 0 beside others, gets a spare one with a name such as "libdosi
 * region 0", from which dosi_mesh_read() restores it. */
DOSI_API dosi_status dosi_mesh_write(const dosi_mesh *mesh, const char *path);

DOSI_END_DECLS
#endif
