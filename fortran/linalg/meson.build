sources += files(
  'basis_factors.f90',
  'indexed_vector.f90',
  'line_store.f90',
  'lu_dense.f90',
  'lu_elimination.f90',
  'lu_markowitz.f90',
  'sparse_triangle.f90',
  'sparse_matrix.f90',
  'sparse_structure.f90',
  'blas.f90',
  'blocked.f90',
  'rotations.f90',
)
subdir('kernels')
