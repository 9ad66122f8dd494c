suite_sources = files(
  'run.c',
  'test_data.c',
  'test_filter.c',
  'test_histograms.c',
  'test_probe.c',
  'test_quality.c',
  'test_recording.c',
  'test_response.c',
)
