sources += files(
  'control.f90',
  'convexity.f90',
  'data.f90',
  'dispatch.f90',
  'least_squares.f90',
  'load.f90',
  'monitor.f90',
  'problem.f90',
  'strictly_convex.f90',
  'verdict.f90',
  'workspace.f90',
)
subdir('dual')
subdir('primal')
subdir('subproblem')
subdir('block')
subdir('tableau')
