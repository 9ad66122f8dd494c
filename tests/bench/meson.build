executable('quality', 'quality.c', 'quality_studies.c', '../support/phantom.c',
  dependencies: internal_dep)

executable('speed',
  'speed.c', 'speed_baselines.c', 'speed_cases.c', 'speed_head.c', 'speed_library.c',
  'speed_release.c', 'speed_timing.c',
  dependencies: internal_dep)
executable('speed-job', 'speed_job.c', dependencies: internal_dep)
