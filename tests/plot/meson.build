plot_internal_dep = declare_dependency()
if not dosi_plot_dep.found()
  subdir_done()
endif

plot_internal_dep = declare_dependency(
  link_with: static_library('dosi-plot-internal',
    objects: libdosi_plot.extract_all_objects(recursive: true)),
  dependencies: cairo_dep)
test('plot',
  executable('test-plot', ['pictures.c', 'test_figure.c', 'test_head.c', 'test_marks.c'],
    dependencies: [support_dep, plot_internal_dep]),
  env: {'LSAN_OPTIONS': leak_options},
  timeout: 600)
