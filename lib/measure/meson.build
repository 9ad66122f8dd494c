dosi_sources += files(
  'data.c',
  'landmarks.c',
  'links.c',
  'noise.c',
  'probe.c',
  'recording.c',
  'response.c',
  'slab.c',
  'window.c',
)
