suite_sources = files(
  'test_csv.c',
  'test_csv_round_trip.c',
  'test_file.c',
  'test_mesh_read.c',
  'test_mesh_write.c',
  'test_models.c',
  'test_number.c',
  'test_old_files.c',
  'test_regions.c',
  'test_text.c',
  'test_unpack.c',
)
subdir('recordings')
subdir('volumes')
