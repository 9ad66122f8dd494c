dosi_sources += files('detect.c', 'stream.c')
if nifti_dep.found()
  dosi_sources += files('header.c', 'read.c', 'write.c')
  # nifti2_io.h includes <znzlib.h>, which lies beside it.
  foreach prefix : [get_option('prefix'), '/usr/local', '/usr']
    if import('fs').is_dir(prefix / 'include/nifti')
      dosi_deps += declare_dependency(compile_args: '-isystem' + prefix / 'include/nifti')
    endif
  endforeach
else
  dosi_sources += files('absent.c')
endif
