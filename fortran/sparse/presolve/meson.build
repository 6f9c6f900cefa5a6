sources += files(
  'columns.f90',
  'linked_matrix.f90',
  'model.f90',
  'parallel.f90',
  'postsolve.f90',
  'presolve.f90',
  'rows.f90',
)
