calls = custom_target('calls',
  input: ['list_calls.py', '../api/headers.py'],
  output: 'calls.c',
  depfile: 'calls.d',
  env: {'PYTHONPATH': meson.current_source_dir() / '..' / 'api'},
  command: [python, '-B', '@INPUT0@', '@OUTPUT@', '@DEPFILE@'])

guest = executable('test-guest', calls,
  files(
    'job.c',
    'specimens.c',
    'test_arguments.c',
    'test_host.c',
    'test_lifetime.c',
    'test_memory.c',
    'test_process.c',
    'test_threads.c',
  ),
  c_args: dosi_plot_dep.found() ? ['-DHAVE_DOSI_PLOT'] : [],
  link_args: ['-Wl,--wrap=calloc,--wrap=free'],
  dependencies: [support_dep, plot_internal_dep, cc.find_library('suitesparseconfig')])

foreach area : ['arguments', 'host', 'lifetime', 'memory', 'process', 'threads']
  env = {'CK_RUN_CASE': 'test_@0@.c'.format(area), 'LSAN_OPTIONS': leak_options}
  test(area, guest, env: env + (area == 'arguments' ? short_tests_env : {}),
    suite: 'guest', timeout: 600)
endforeach
