dosi_sources += files(
  'file.c',
  'number_format.c',
  'number_parse.c',
  'output.c',
  'scan.c',
  'span.c',
  'text.c',
)
subdir('mesh')
