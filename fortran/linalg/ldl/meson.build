sources += files(
  'elimination_tree.f90',
  'ldl.f90',
  'minimum_degree.f90',
  'pattern.f90',
  'solve.f90',
)
