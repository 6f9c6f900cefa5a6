sources += files(
  'sparse_major_log.f90',
  'sparse_minor_log.f90',
  'sparse_summary.f90',
  'sparse_table.f90',
  'format.f90',
  'log_style.f90',
  'nlp_log.f90',
  'nlp_summary.f90',
  'qp_log.f90',
  'qp_summary.f90',
  'solution_table.f90',
  'verification_log.f90',
)
