executable('quality', 'quality.c', 'quality_studies.c', '../support/phantom.c',
  dependencies: internal_dep)
