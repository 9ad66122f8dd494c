check_dep = dependency('check', required: get_option('tests'))
if not check_dep.found()
  subdir_done()
endif

# The suites link the library's objects, so that they can also reach its private functions.
internal_dep = declare_dependency(
  link_with: static_library('dosi-internal', objects: libdosi.extract_all_objects(recursive: true)),
  include_directories: [public_include, private_include, include_directories('.')],
  compile_args: dosi_args,
  dependencies: dosi_deps)

subdir('support')

# Each folder lists its files in `suite_sources`, and becomes one program.
foreach area : ['core', 'mesh', 'optics', 'forward', 'sensitivity', 'solve', 'recon', 'io']
  subdir(area)
  test(area, executable('test-' + area, suite_sources, dependencies: support_dep), timeout: 600)
endforeach

subdir('plot')
subdir('fuzz')
