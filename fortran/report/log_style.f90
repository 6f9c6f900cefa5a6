!> Where a report goes, how much it says and in whose words; and the lines with which every report ends.
module activeset_log_style
  use activeset_channel, only: printer
  use activeset_kinds, only: wp
  use activeset_status, only: status_optimal, status_out_of_memory
  implicit none
  private
  public :: log_style, shows_iterations, shows_solution, exit_phrase, put_final_value

  !> The wording of a report: that of the control types, or that of `npsol`.
  integer, parameter, public :: style_modules = 1, style_npsol = 2

  type :: log_style
    type(printer) :: out
    !> The documented print level: 1 for the solution, 5 for the iterations, 10 for both, 20 and 30 for vectors.
    integer :: level = 0
    !> Lines of up to 132 characters, without which there are no vectors.
    logical :: long = .false.
    integer :: wording = style_modules
    !> Only every so many iterations of a QP get a line.
    integer :: frequency = 1
  end type log_style

  character(len=*), parameter :: phrases(status_optimal:status_out_of_memory) = [character(len=52) :: &
    "Optimal solution found.", &
    "Optimal solution found, but it is not unique.", &
    "Iterations terminated at a dead-point.", &
    "Near a solution, but not to the accuracy requested.", &
    "Too many iterations.", &
    "Time limit reached.", &
    "Too many evaluations.", &
    "User requested termination.", &
    "Interrupted.", &
    "The objective is unbounded.", &
    "No feasible point for the linear constraints.", &
    "No feasible point for the nonlinear constraints.", &
    "Reduced Hessian exceeds its assigned dimension.", &
    "Current point cannot be improved upon.", &
    "Large errors found in the derivatives.", &
    "The functions are undefined.", &
    "Invalid input.", &
    "Not enough memory."]

contains

  elemental logical function shows_iterations(style)
    type(log_style), intent(in) :: style

    shows_iterations = style%level >= 5
  end function shows_iterations

  !> The Summary file of `npsol` never has a table.
  elemental logical function shows_solution(style)
    type(log_style), intent(in) :: style

    shows_solution = (style%level >= 1 .and. style%level < 5) .or. style%level >= 10
    if (style%wording == style_npsol .and. .not. style%long) shows_solution = .false.
  end function shows_solution

  !> A status in a few words.
  pure function exit_phrase(status)
    integer, intent(in) :: status
    character(len=len(phrases)) :: exit_phrase

    exit_phrase = phrases(status)
  end function exit_phrase

  subroutine put_final_value(out, label, value)
    type(printer), intent(in) :: out
    character(len=*), intent(in) :: label
    real(wp), intent(in) :: value
    character(len=16) :: digits

    write (digits, "(g16.7e2)") value
    if (digits(1:1) == "*") write (digits, "(g16.7e3)") value
    call out%put("")
    call out%put(" Final "//label//" ="//digits)
  end subroutine put_final_value

end module activeset_log_style
