dosi_sources += files(
  'basis.c',
  'create.c',
  'geometry.c',
  'grid.c',
  'grouping.c',
  'locate.c',
  'mesh.c',
  'refine.c',
  'shapes.c',
  'surface.c',
  'topology.c',
  'tree.c',
)
