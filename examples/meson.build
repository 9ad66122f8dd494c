# The programs use the public API only. The Makefile builds them against an installed library.
common_dep = declare_dependency(
  link_with: static_library('common',
    files(
      'common/console.c',
      'common/head.c',
      'common/model.c',
      'common/options.c',
      'common/output.c',
      'common/scan.c',
      'common/voxels.c',
    ),
    dependencies: [dosi_dep, m_dep]),
  compile_args: dosi_plot_dep.found() ? ['-DHAVE_DOSI_PLOT'] : [],
  dependencies: [dosi_dep, dosi_plot_dep, m_dep])

program_sources = {
  'dosi-convert': files('convert.c'),
  'dosi-paper': files('paper/cases.c', 'paper/main.c', 'paper/system.c', 'paper/trial.c'),
  'dosi-phantom': files('phantom.c', 'phantom/anatomy.c', 'phantom/head.c', 'phantom/session.c'),
  'dosi-simulate': files('simulate.c'),
  'dosi-reconstruct': files(
    'reconstruct/absolute.c',
    'reconstruct/clean.c',
    'reconstruct/component.c',
    'reconstruct/main.c',
    'reconstruct/method.c',
    'reconstruct/picture.c',
    'reconstruct/results.c',
    'reconstruct/scans.c',
    'reconstruct/series.c',
    'reconstruct/summary.c',
    'reconstruct/volumes.c',
  ),
}

programs = []
foreach name, sources : program_sources
  programs += executable(name, sources, dependencies: common_dep, install: true,
    install_rpath: get_option('prefix') / get_option('libdir'))
endforeach

programs += executable('first', 'first.c', dependencies: dosi_dep)
programs += executable('own-prior', 'own_prior.c', dependencies: [dosi_dep, m_dep])
has_cpp = add_languages('cpp', required: false, native: false)
if has_cpp
  programs += executable('raii', 'raii.cpp', dependencies: dosi_dep,
    override_options: ['cpp_std=c++17'])
endif
