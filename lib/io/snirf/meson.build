hdf5_dep = dependency('hdf5', required: get_option('snirf'), method: 'pkg-config')
if hdf5_dep.found()
  dosi_deps += hdf5_dep.as_system()
  dosi_args += '-DDSI_HAVE_HDF5'
  dosi_sources += files(
    'channels.c',
    'flight.c',
    'haemoglobin.c',
    'probe.c',
    'read.c',
    'series.c',
    'stimuli.c',
    'store.c',
    'write.c',
  )
else
  dosi_sources += files('absent.c')
endif
