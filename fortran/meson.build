sources = files('activeset.f90')
subdir('base')
subdir('linalg')
subdir('qp')
subdir('sqp')
subdir('nlp')
subdir('sparse')
subdir('multistart')
subdir('report')
subdir('legacy')

activeset_library = static_library(
  'activeset',
  sources,
  dependencies: library_dependencies,
  pic: true,
  install: not get_option('python'),
)
activeset_dep = declare_dependency(
  link_with: activeset_library,
  include_directories: activeset_library.private_dir_include(),
  dependencies: library_dependencies,
)
