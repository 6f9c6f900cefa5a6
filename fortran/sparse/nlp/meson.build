sources += files(
  'bfgs.f90',
  'engine.f90',
  'limited_memory.f90',
  'newton.f90',
  'subproblem.f90',
)
