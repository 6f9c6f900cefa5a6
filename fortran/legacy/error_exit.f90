!> How `nag_qp_sol` and `nag_nlp_sol` hand back an outcome.
module activeset_error_exit
  use activeset_status, only: outcome_type
  use activeset_text, only: text
  use nag_error_handling, only: nag_error
  implicit none
  private
  public :: report_outcome

contains

  !> Fill `error`, print what it asks for, and stop the program if it says so. Without `error`, warnings and failures
  !> are printed and a failure stops the program. Nothing else in the library stops it.
  subroutine report_outcome(name, outcome, error)
    character(len=*), intent(in) :: name
    class(outcome_type), intent(in) :: outcome
    type(nag_error), intent(inout), optional :: error
    character(len=*), parameter :: severities(3) = [character(len=11) :: "Warning", "Failure", "Fatal error"]
    type(nag_error) :: own
    integer :: ignored

    own%halt_level = 2
    if (present(error)) own = error
    own%code = outcome%code
    own%level = outcome%code/100
    own%message = ""
    if (own%level > 0) own%message = outcome%message
    if (present(error)) error = own
    if (own%level == 0) return
    if (own%level >= min(own%print_level, own%halt_level)) then
      ! allow(unchecked-stat)
      write (own%unit, "(/, a, /, 1x, a)", iostat=ignored) " ** "//trim(severities(own%level))//" reported by "//name// &
        ": level = "//trim(text(own%level))//", code = "//trim(text(own%code)), trim(own%message)
    end if
    if (own%level >= own%halt_level) stop 1
  end subroutine report_outcome

end module activeset_error_exit
