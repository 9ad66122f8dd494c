suite_sources = files(
  'test_core.c',
)
