binding_sources = files(
  'trampoline.c',
  'session.f90',
  'memory.f90',
  'dense_qp.c',
  'qp.f90',
  'qp_batch.f90',
  'qp_solver.f90',
  'nlp.f90',
  'nlp_callbacks.f90',
  'nlp_compiled.f90',
  'multistart.f90',
  'multistart_link.f90',
  'nlp_packing.f90',
  'reports.f90',
  'sparse_nlp.f90',
  'sparse_qp.f90',
)

# Each file holds the f2py signatures of the entry points in the Fortran file of the same name.
signatures = files(
  'memory.pyf',
  'qp_batch.pyf',
  'nlp.pyf',
  'multistart.pyf',
  'reports.pyf',
  'sparse_nlp.pyf',
  'sparse_qp.pyf',
)

f2py_wrapper = custom_target(
  input: signatures,
  output: '_coremodule.c',
  command: [python, files('wrap.py'), '@OUTPUT@', '@INPUT@'],
)
