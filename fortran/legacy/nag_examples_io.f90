!> The standard units, under the names that programs for `nag_qp` and `nag_nlp` use.
module nag_examples_io
  use, intrinsic :: iso_fortran_env, only: input_unit, output_unit
  implicit none
  private

  integer, parameter, public :: nag_std_in = input_unit, nag_std_out = output_unit

end module nag_examples_io
