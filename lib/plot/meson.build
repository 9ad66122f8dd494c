cairo_dep = dependency('cairo', required: get_option('plot'))
dosi_plot_dep = dependency('', required: false)
if not cairo_dep.found()
  subdir_done()
endif

version_script = '-Wl,--version-script=' + meson.current_source_dir() / 'dosi-plot.map'
libdosi_plot = library('dosi-plot',
  files(
    '../core/system_file_' + system + '.c',
    'brain.c',
    'canvas.c',
    'curves.c',
    'figure.c',
    'guides.c',
    'head.c',
    'layers.c',
    'legend.c',
    'png.c',
    'relief.c',
    'row.c',
    'scale.c',
    'shape.c',
    'sheet.c',
    'status.c',
    'svg.c',
    'tile.c',
    'write.c',
  ),
  include_directories: private_include,
  dependencies: [dosi_dep, cairo_dep, m_dep],
  c_args: platform_args,
  link_args: has_version_scripts ? [version_script] : [],
  link_depends: 'dosi-plot.map',
  gnu_symbol_visibility: 'hidden',
  version: meson.project_version(),
  install: true)
dosi_plot_dep = declare_dependency(link_with: libdosi_plot, dependencies: dosi_dep)
meson.override_dependency('dosi-plot', dosi_plot_dep)
