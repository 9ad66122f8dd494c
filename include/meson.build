public_include = include_directories('.')
install_subdir('dosi', install_dir: get_option('includedir'))
