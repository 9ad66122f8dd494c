dosi_sources += files('read.c')
