dosi_sources += files('find.c')
dosi_sources += matio_dep.found() ? files('check.c', 'read.c') : files('absent.c')
