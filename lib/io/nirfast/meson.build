dosi_sources += files(
  'optodes.c',
  'paa.c',
  'param.c',
)
