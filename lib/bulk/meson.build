dosi_sources += files(
  'absolute.c',
  'bulk.c',
  'calibration.c',
  'channels.c',
  'choice.c',
  'coupling.c',
  'fit.c',
  'gains.c',
  'refine.c',
  'refit.c',
  'scattering.c',
  'step.c',
)
