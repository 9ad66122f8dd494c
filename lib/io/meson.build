dosi_sources += files(
  'builder.c',
  'file.c',
  'matrix.c',
  'model.c',
  'number_format.c',
  'number_parse.c',
  'output.c',
  'parse.c',
  'read.c',
  'recording.c',
  'scan.c',
  'span.c',
  'stream.c',
  'text.c',
  'units.c',
  'unpack.c',
)
foreach format : ['csv', 'mat', 'mesh', 'nifti', 'nirfast', 'nirs', 'snirf', 'toast', 'volume']
  subdir(format)
endforeach
if hdf5_dep.found()
  dosi_sources += files('hdf5_lock.c')
endif
