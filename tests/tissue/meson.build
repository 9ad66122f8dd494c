suite_sources = files(
  'test_background.c',
  'test_spectra.c',
  'test_wavelengths.c',
)
