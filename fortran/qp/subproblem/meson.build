sources += files(
  'description.f90',
  'fallback.f90',
  'subproblem.f90',
)
