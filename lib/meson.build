m_dep = cc.find_library('m', required: false)
openmp_dep = dependency('openmp')
blas_dep = dependency('openblas')
lapacke_dep = dependency('lapacke')

# SuiteSparse has pkg-config files only from release 7.2.
cholmod_dep = dependency('CHOLMOD', required: false, method: 'pkg-config')
if not cholmod_dep.found()
  cholmod_dep = cc.find_library('cholmod', has_headers: 'suitesparse/cholmod.h')
endif

system = host_machine.system() == 'windows' ? 'windows' : 'posix'
# Elsewhere DOSI_API alone says what is exported, and symbols have no versions.
has_version_scripts = host_machine.system() not in ['windows', 'cygwin', 'darwin']
platform_args = []
if system == 'windows'
  # There gcc does not align the stack for wide vectors, but uses them as if it did.
  platform_args = ['-DDOSI_BUILDING', cc.get_supported_arguments('-Wa,-muse-unaligned-vector-move')]
endif

private_include = include_directories('.')
dosi_deps = [m_dep, dependency('threads'), openmp_dep, cholmod_dep, blas_dep, lapacke_dep]
dosi_args = []
dosi_sources = []

zlib_dep = dependency('zlib', required: get_option('zlib'))
matio_dep = dependency('matio', required: get_option('matlab'))
# nifticlib has no pkg-config file, and its headers include each other by their bare names.
nifti_dep = cc.find_library('nifti2', has_headers: 'nifti/nifti2.h', required: get_option('nifti'))
foreach name, found : {'ZLIB': zlib_dep, 'MATIO': matio_dep, 'NIFTI': nifti_dep}
  if found.found()
    dosi_deps += found
    dosi_args += '-DDSI_HAVE_' + name
  endif
endforeach

# The layers, each using only those before it.
foreach layer : ['core', 'mesh', 'tissue', 'measure', 'image', 'head', 'forward', 'sensitivity',
  'bulk', 'solve', 'recon', 'io']
  subdir(layer)
endforeach

version_script = '-Wl,--version-script=' + meson.current_source_dir() / 'dosi.map'
libdosi = library('dosi', dosi_sources,
  c_args: [dosi_args, platform_args],
  include_directories: [public_include, private_include],
  dependencies: dosi_deps,
  link_args: has_version_scripts ? [version_script] : [],
  link_depends: 'dosi.map',
  gnu_symbol_visibility: 'hidden',
  version: meson.project_version(),
  install: true)
dosi_dep = declare_dependency(link_with: libdosi, include_directories: public_include)
meson.override_dependency('dosi', dosi_dep)

subdir('plot')
