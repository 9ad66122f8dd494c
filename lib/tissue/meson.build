dosi_sources += files(
  'background.c',
  'builtin.c',
  'fit.c',
  'gram.c',
  'incoherence.c',
  'index.c',
  'names.c',
  'reflection.c',
  'regions.c',
  'spectra.c',
)
