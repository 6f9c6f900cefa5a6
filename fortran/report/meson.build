sources += files(
  'solve_qp.f90',
  'solve_sparse_qp.f90',
  'format.f90',
  'log_style.f90',
  'nlp_log.f90',
  'nlp_summary.f90',
  'qp_log.f90',
  'qp_summary.f90',
  'solution_table.f90',
  'solve_nlp.f90',
  'solve_qp.f90',
  'verification_log.f90',
)
