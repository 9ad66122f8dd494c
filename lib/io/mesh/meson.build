dosi_sources += files(
  'draft.c',
  'finish.c',
  'gmsh.c',
  'nirfast.c',
  'read.c',
  'tetgen.c',
  'toast.c',
  'vtk.c',
  'vtk_grid.c',
  'vtu.c',
  'write.c',
)
