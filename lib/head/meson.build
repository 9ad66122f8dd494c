dosi_sources += files(
  'affine.c',
  'labels.c',
)
