dosi_sources += files(
  'check.c',
  'dense.c',
  'log.c',
  'memory.c',
  'random.c',
  'status.c',
  'threads.c',
  'version.c',
)
