suite_sources = files(
  'test_block.c',
  'test_core.c',
  'test_queries.c',
)
