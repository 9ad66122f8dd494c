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
  'scan.c',
  'span.c',
  'text.c',
  'units.c',
)
foreach format : ['csv', 'mesh', 'nifti', 'nirfast', 'nirs', 'snirf', 'toast', 'volume']
  subdir(format)
endforeach
