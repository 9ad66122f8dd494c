pkgconfig = import('pkgconfig')
pkgconfig.generate(libdosi, description: 'Diffuse optical spectroscopic imaging')
if dosi_plot_dep.found()
  pkgconfig.generate(libdosi_plot, description: 'Pictures of libdosi images', requires: libdosi)
endif
