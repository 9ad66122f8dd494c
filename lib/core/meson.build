dosi_sources += files(
  'blas.c',
  'check.c',
  'dense.c',
  'log.c',
  'matrix.c',
  'memory.c',
  'random.c',
  'status.c',
  'system_' + system + '.c',
  'system_file_' + system + '.c',
  'threads.c',
  'version.c',
)
