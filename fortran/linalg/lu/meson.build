sources += files(
  'active_matrix.f90',
  'basis_factors.f90',
  'dense.f90',
  'elimination.f90',
  'etas.f90',
  'line_store.f90',
  'markowitz.f90',
  'sparse_triangle.f90',
)
