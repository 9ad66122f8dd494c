dosi_sources += files(
  'background.c',
  'builtin.c',
  'data.c',
  'image.c',
  'index.c',
  'links.c',
  'names.c',
  'noise.c',
  'probe.c',
  'reflection.c',
  'score.c',
  'spectra.c',
)
