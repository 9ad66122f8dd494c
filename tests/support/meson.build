support_args = ['-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
  # Check's own macros.
  cc.get_supported_arguments('-Wno-gnu-zero-variadic-macro-arguments')]
support_sources = files(
  'phantom.c',
  'support.c',
  'meshes.c',
)
support_dep = declare_dependency(
  link_with: static_library('support', support_sources,
    c_args: support_args, dependencies: [internal_dep, check_dep]),
  compile_args: support_args,
  dependencies: [internal_dep, check_dep])
