dosi_sources += files(
  'parameters.c',
  'qm.c',
)
