suite_sources = files(
  'test_resample.c',
)
