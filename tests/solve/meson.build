suite_sources = files(
  'test_blob.c',
  'test_decouple.c',
  'test_filter.c',
  'test_filter_blocks.c',
  'test_gist.c',
  'test_operator.c',
  'test_reduce.c',
  'test_scan_rows.c',
  'test_settings.c',
  'test_tikhonov.c',
)
