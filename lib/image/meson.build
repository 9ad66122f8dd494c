dosi_sources += files(
  'derived.c',
  'image.c',
  'resample.c',
  'score.c',
)
