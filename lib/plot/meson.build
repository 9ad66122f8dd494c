cairo_dep = dependency('cairo', required: get_option('plot'))
dosi_plot_dep = dependency('', required: false)
if not cairo_dep.found()
  subdir_done()
endif

libdosi_plot = library('dosi-plot',
  files(
    'canvas.c',
    'figure.c',
    'legend.c',
    'png.c',
    'scale.c',
    'shape.c',
    'status.c',
    'svg.c',
    'tile.c',
    'write.c',
  ),
  include_directories: private_include,
  dependencies: [dosi_dep, cairo_dep, m_dep],
  link_args: cc.get_supported_link_arguments(
    '-Wl,--version-script=' + meson.current_source_dir() / 'dosi-plot.map'),
  link_depends: 'dosi-plot.map',
  gnu_symbol_visibility: 'hidden',
  version: meson.project_version(),
  install: true)
dosi_plot_dep = declare_dependency(link_with: libdosi_plot, dependencies: dosi_dep)
meson.override_dependency('dosi-plot', dosi_plot_dep)
