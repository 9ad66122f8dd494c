dosi_sources += files(
  'boundary.c',
  'columns.c',
  'kernel.c',
  'kernel_avx2.c',
  'kernel_avx512.c',
  'kernel_portable.c',
  'pairing.c',
  'pattern.c',
  'plan.c',
  'product.c',
  'sensitivity.c',
  'terms.c',
)
