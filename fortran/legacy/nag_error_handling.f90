!> The `error` argument of `nag_qp_sol` and `nag_nlp_sol`.
module nag_error_handling
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private
  public :: nag_error, nag_set_error

  type :: nag_error
    !> 0 after success, 1 after a warning, 2 after a failure, 3 after a call that could not start.
    integer :: level = 0
    integer :: code = 0
    !> What happened and what to try; blank after success.
    character(len=400) :: message = ""
    !> The lowest level that stops the program; 4 for none.
    integer :: halt_level = 4
    !> The lowest level whose message is written to `unit`; 4 for none.
    integer :: print_level = 1
    integer :: unit = error_unit
  end type nag_error

contains

  !> Clear `error`, and choose which levels it prints and which stop the program.
  pure subroutine nag_set_error(error, halt_level, print_level, unit)
    type(nag_error), intent(out) :: error
    integer, intent(in), optional :: halt_level, print_level, unit

    if (present(halt_level)) error%halt_level = halt_level
    if (present(print_level)) error%print_level = print_level
    if (present(unit)) error%unit = unit
  end subroutine nag_set_error

end module nag_error_handling
