sources += files(
  'sparse_matrix.f90',
)
