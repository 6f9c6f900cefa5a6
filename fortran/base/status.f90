!> How a call ended: a status that means the same in every solver, the specifications' code, and a message.
module activeset_status
  implicit none
  private
  public :: outcome_type, conclude, reject, adopt, is_claim

  integer, parameter, public :: status_optimal = 0
  !> A minimum of a convex problem that is not the only one.
  integer, parameter, public :: status_weak_optimum = 1
  !> The necessary conditions of a nonconvex QP hold, but the sufficient ones do not.
  integer, parameter, public :: status_dead_point = 2
  !> Close to a solution, but the requested accuracy could not be reached.
  integer, parameter, public :: status_inexact = 3
  integer, parameter, public :: status_iteration_limit = 4
  integer, parameter, public :: status_time_limit = 5
  integer, parameter, public :: status_evaluation_limit = 6
  !> A callback asked for the stop.
  integer, parameter, public :: status_stopped = 7
  integer, parameter, public :: status_interrupted = 8
  integer, parameter, public :: status_unbounded = 9
  !> The bounds and linear constraints contradict each other.
  integer, parameter, public :: status_infeasible = 10
  !> The violation of the nonlinear constraints is positive and locally least.
  integer, parameter, public :: status_nonlinear_infeasible = 11
  !> The reduced Hessian outgrew max_deg_free or the superbasics limit.
  integer, parameter, public :: status_freedom_limit = 12
  integer, parameter, public :: status_no_progress = 13
  integer, parameter, public :: status_wrong_derivatives = 14
  !> The functions are undefined at the start, or at every trial point near an iterate.
  integer, parameter, public :: status_undefined_function = 15
  integer, parameter, public :: status_invalid_input = 16
  integer, parameter, public :: status_out_of_memory = 17

  integer, parameter, public :: code_bad_value = 301, code_bad_shape = 302, code_inconsistent_shapes = 303
  integer, parameter, public :: code_unwanted_argument = 304, code_missing_argument = 305

  integer, parameter :: usual_code(0:17) = &
    [0, 101, 101, 101, 102, 103, 104, 201, 208, 201, 202, 203, 203, 204, 205, 207, 301, 320]

  type :: outcome_type
    integer :: status = status_optimal
    !> 0 for success, 1xx for a warning, 2xx for a failure, 3xx for a call that could not start.
    integer :: code = 0
    character(len=:), allocatable :: message
  contains
    procedure, non_overridable :: ok
  end type outcome_type

contains

  !> True while nothing has been recorded but success.
  pure logical function ok(self)
    class(outcome_type), intent(in) :: self

    ok = self%status == status_optimal
  end function ok

  !> Whether a method says that its point satisfies the first-order conditions.
  pure logical function is_claim(outcome)
    class(outcome_type), intent(in) :: outcome

    is_claim = any(outcome%status == [status_optimal, status_weak_optimum, status_dead_point])
  end function is_claim

  !> Record the outcome. `code` is needed only where a specification departs from the status's usual one.
  pure subroutine conclude(outcome, status, message, code)
    class(outcome_type), intent(inout) :: outcome
    integer, intent(in) :: status
    character(len=*), intent(in) :: message
    integer, intent(in), optional :: code

    outcome%status = status
    outcome%code = usual_code(status)
    if (present(code)) outcome%code = code
    outcome%message = message
  end subroutine conclude

  !> Record bad input. The first fault is kept, so checks can follow each other without tests between them.
  pure subroutine reject(outcome, message, code)
    class(outcome_type), intent(inout) :: outcome
    character(len=*), intent(in) :: message
    integer, intent(in), optional :: code

    if (outcome%ok()) call conclude(outcome, status_invalid_input, message, code)
  end subroutine reject

  !> Take over the status, code and message of another outcome.
  pure subroutine adopt(outcome, other)
    class(outcome_type), intent(inout) :: outcome
    class(outcome_type), intent(in) :: other

    outcome%status = other%status
    outcome%code = other%code
    outcome%message = ""
    if (allocated(other%message)) outcome%message = other%message
  end subroutine adopt

end module activeset_status
