testing = static_library('testing', 'testing.f90', dependencies: activeset_dep)
testing_dep = declare_dependency(
  link_with: testing,
  include_directories: testing.private_dir_include(),
  dependencies: activeset_dep,
)

foreach name : [
  'base',
  'ldl',
  'basis_factors',
  'subproblem',
]
  test(name, executable('test_' + name, 'test_' + name + '.f90', dependencies: testing_dep), timeout: 120)
endforeach
