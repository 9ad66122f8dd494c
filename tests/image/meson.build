suite_sources = files(
  'test_image.c',
  'test_resample.c',
)
