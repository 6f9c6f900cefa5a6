sources += files(
  'sparse_matrix.f90',
  'blas.f90',
  'rotations.f90',
)
