suite_sources = files(
  'test_basis.c',
  'test_locate.c',
  'test_mesh.c',
  'test_shapes.c',
)
