suite_sources = files(
  'test_background.c',
  'test_data.c',
  'test_image.c',
  'test_probe.c',
  'test_recording.c',
  'test_resample.c',
  'test_spectra.c',
  'test_wavelengths.c',
)
