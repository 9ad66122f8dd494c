import('pkgconfig').generate(libdosi, description: 'Diffuse optical spectroscopic imaging')
