project('dosi', 'c',
  version: '1.1.0',
  license: 'LGPL-2.1-or-later',
  meson_version: '>=1.0.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'])

cc = meson.get_compiler('c')
add_project_arguments('-D_XOPEN_SOURCE=700',
  cc.get_supported_arguments('-Wpedantic', '-Wshadow', '-Wstrict-prototypes',
    '-Wmissing-prototypes', '-Wwrite-strings', '-Wcast-qual', '-Wvla', '-Wformat=2',
    # ISO mode turns fused multiply-add off, which halves the speed of the kernels.
    '-ffp-contract=fast', '-fno-math-errno'),
  language: 'c')

subdir('include')
subdir('lib')
subdir('pkgconfig')
if get_option('examples')
  subdir('examples')
endif
if not meson.is_subproject() or get_option('tests').enabled()
  subdir('tests')
endif
