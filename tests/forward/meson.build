scene_sources = files('oracle.c', 'scene.c')
suite_sources = scene_sources + files(
  'test_accuracy.c',
  'test_forward.c',
  'test_optodes.c',
  'test_ordering.c',
  'test_shortcuts.c',
  'test_time.c',
)
