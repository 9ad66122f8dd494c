suite_sources = files(
  'test_file.c',
  'test_mesh_read.c',
  'test_mesh_write.c',
  'test_number.c',
  'test_text.c',
)
