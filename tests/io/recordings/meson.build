suite_sources += files('test_snirf.c')
