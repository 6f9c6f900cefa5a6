sources += files(
  'certificate.f90',
  'curvature.f90',
  'factors.f90',
  'form.f90',
  'interior.f90',
  'method.f90',
  'search.f90',
  'working_set.f90',
)
