sources += files(
  'nag_error_handling.f90',
  'nag_examples_io.f90',
  'option_parser.f90',
)
