dosi_sources += files(
  'absolute.c',
  'bulk.c',
  'calibration.c',
  'channels.c',
  'coupling.c',
  'fit.c',
  'refine.c',
)
