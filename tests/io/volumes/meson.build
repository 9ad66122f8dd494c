suite_sources += files(
  'test_cortex.c',
  'test_parcels.c',
  'test_volume.c',
)
