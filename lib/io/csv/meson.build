dosi_sources += files(
  'background.c',
  'cells.c',
  'data.c',
  'header.c',
  'histograms.c',
  'image.c',
  'landmarks.c',
  'optodes.c',
  'spectra.c',
  'table.c',
)
