sources += files(
  'solve_qp.f90',
  'format.f90',
  'solution_table.f90',
)
