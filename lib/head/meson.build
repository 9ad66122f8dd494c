dosi_sources += []
