dosi_sources += files(
  '../head/cortex.c',
  '../head/isosurface.c',
  '../head/pial.c',
  '../head/raster.c',
  'derived.c',
  'image.c',
  'resample.c',
  'score.c',
)
