suite_sources = []
