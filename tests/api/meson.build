if is_shared and not is_sanitised
  test('api', python, args: ['-B', '-m', 'unittest', 'test_api'],
    workdir: meson.current_source_dir(),
    env: {'DOSI_BUILD': meson.project_build_root()},
    depends: [libdosi] + (dosi_plot_dep.found() ? [libdosi_plot] : []),
    timeout: 600)
endif
