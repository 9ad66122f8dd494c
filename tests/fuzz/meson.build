target_sources = files('targets.c')
if hdf5_dep.found()
  target_sources += files('snirf.c')
endif
test('fuzz-seeds', executable('test-seeds', 'test_seeds.c', target_sources, dependencies: support_dep))

# Only the script `run` builds this, with clang.
executable('fuzz', 'main.c', target_sources,
  dependencies: internal_dep,
  link_args: '-fsanitize=fuzzer',
  build_by_default: false)
