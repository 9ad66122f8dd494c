suite_sources = files(
  'ball.c',
  'test_cap.c',
  'test_labels.c',
  'test_mesh.c',
  'test_surface.c',
)
