sources += files(
  'form.f90',
  'hessian.f90',
)
