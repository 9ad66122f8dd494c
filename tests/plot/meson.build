if not dosi_plot_dep.found()
  subdir_done()
endif

plot_objects = libdosi_plot.extract_all_objects(recursive: true)
test('plot',
  executable('test-plot', 'test_figure.c', objects: plot_objects,
    dependencies: [support_dep, cairo_dep]),
  env: {'LSAN_OPTIONS': 'print_suppressions=0:suppressions=' + meson.current_source_dir() / 'fonts.supp'},
  timeout: 600)
