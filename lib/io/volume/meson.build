dosi_sources += files(
  'gifti.c',
  'gzip.c',
  'nifti.c',
  'parcels.c',
  'volume.c',
)
