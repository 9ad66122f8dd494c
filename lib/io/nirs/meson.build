dosi_sources += files('read.c', '../recording.c')
