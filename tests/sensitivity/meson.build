suite_sources = scene_sources + files(
  'linear.c',
  'test_derivatives.c',
  'test_kernels.c',
  'test_sensitivity.c',
  'test_shortcuts.c',
  'test_slope.c',
)
