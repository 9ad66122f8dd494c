suite_sources = files(
  'test_data.c',
  'test_probe.c',
  'test_recording.c',
)
