sources += files(
  'control.f90',
  'engine.f90',
  'monitor.f90',
  'problem.f90',
  'result.f90',
)
