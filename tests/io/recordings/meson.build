suite_sources += files('test_nirs.c', 'test_snirf.c')
if hdf5_dep.found()
  suite_sources += files('edit.c', 'test_snirf_time.c', 'test_snirf_writers.c')
endif
