sources += files(
  'solve_qp.f90',
)
