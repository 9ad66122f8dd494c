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

is_shared = get_option('default_library') != 'static'
is_sanitised = get_option('b_sanitize') != 'none'
leak_options = 'print_suppressions=0:suppressions=' + meson.current_source_dir() / 'support/fonts.supp'
# The search for leaks that ends a process takes longer than a short test. So under the sanitizers,
# a suite of hundreds of those runs in one process, and is searched once.
short_tests_env = is_sanitised ? {'CK_FORK': 'no'} : {}

# Each folder lists its files in `suite_sources`, and becomes one program.
foreach area : ['core', 'mesh', 'tissue', 'measure', 'image', 'head', 'forward', 'sensitivity',
  'solve', 'recon', 'io']
  subdir(area)
  test(area, executable('test-' + area, suite_sources, dependencies: support_dep),
    env: area == 'io' ? short_tests_env : {},
    priority: area == 'recon' ? 1 : 0, # the longest must not start last
    timeout: 1800)
endforeach

# The Python first on the path is often a private one, without the system's NumPy.
has_numpy = false
python = find_program('python3')
foreach name : ['python3', '/usr/bin/python3']
  candidate = find_program(name, required: false)
  if not has_numpy and candidate.found()
    has_numpy = run_command(candidate, '-c', 'import numpy', check: false).returncode() == 0
    python = has_numpy ? candidate : python
  endif
endforeach
get_option('tests').require(has_numpy, error_message: 'the tests of the programs need NumPy')

subdir('plot')
subdir('fuzz')
subdir('bench')
subdir('api')
subdir('guest')
subdir('programs')
