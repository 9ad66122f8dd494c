if not get_option('examples') or not has_numpy
  subdir_done()
endif

make_recording = executable('make-recording', 'make_recording.c',
  include_directories: include_directories('../../examples'), dependencies: common_dep)

features = []
foreach name, present : {
  'snirf': '-DDSI_HAVE_HDF5' in dosi_args,
  'nifti': '-DDSI_HAVE_NIFTI' in dosi_args and '-DDSI_HAVE_ZLIB' in dosi_args,
  'plot': dosi_plot_dep.found(),
  'c++': has_cpp,
  'loadable': is_shared and not is_sanitised,
}
  features += present ? [name] : []
endforeach

areas = ['command_line', 'simulate', 'reconstruct', 'recording', 'consumers', 'files', 'head',
  'brain_outputs', 'host', 'scattering']
# These measure memory, which a sanitiser multiplies, or accuracy on paths that the others take too.
unsanitised = ['absolute', 'acceptance', 'cap', 'paper', 'time']
foreach area : areas + (is_sanitised ? [] : unsanitised)
  test(area.replace('_', '-'), python, args: ['-B', '-m', 'unittest', 'test_' + area],
    workdir: meson.current_source_dir(),
    env: {
      'DOSI_BUILD': meson.project_build_root(),
      'DOSI_FEATURES': ' '.join(features),
      'LSAN_OPTIONS': leak_options,
    },
    depends: [programs, make_recording],
    suite: 'programs',
    timeout: 1800)
endforeach
