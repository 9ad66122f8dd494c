suite_sources = files(
  'test_bulk.c',
  'test_evidence.c',
  'test_faults.c',
  'test_frames.c',
  'test_gains.c',
  'test_handheld.c',
  'test_images.c',
  'test_model_errors.c',
  'test_outline.c',
  'test_settings.c',
  'test_variation.c',
  'trial.c',
)
