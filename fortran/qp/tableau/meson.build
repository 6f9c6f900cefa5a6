sources += files(
  'method.f90',
  'record.f90',
  'state.f90',
  'sweep.f90',
)
