suite_sources += []
