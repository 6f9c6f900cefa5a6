sources += files(
  'form.f90',
  'hessian.f90',
)
subdir('simplex')
subdir('presolve')
