dosi_sources += files(
  'bulk.c',
  'channels.c',
  'coupling.c',
  'fit.c',
)
