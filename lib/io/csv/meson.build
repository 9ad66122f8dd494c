dosi_sources += files(
  'background.c',
  'cells.c',
  'data.c',
  'header.c',
  'image.c',
  'optodes.c',
  'spectra.c',
  'table.c',
)
