!> The status and message of a search, from the endings of its local solves.
module activeset_multistart_verdict
  use activeset_kinds, only: wp
  use activeset_multistart_control, only: multistart_control
  use activeset_multistart_ranking, only: ending_box
  use activeset_multistart_result, only: multistart_result, status_some_solutions, code_some_solutions
  use activeset_status, only: outcome_type, status_optimal, status_inexact, status_iteration_limit, status_time_limit, &
    status_evaluation_limit, status_stopped, status_interrupted, status_unbounded, status_infeasible, &
    status_nonlinear_infeasible, status_wrong_derivatives, status_undefined_function, adopt, conclude
  use activeset_text, only: text
  implicit none
  private
  public :: give_verdict

  !> Derivatives count as wrong if one start in this many finds them so. Fewer may only have hit a kink.
  integer, parameter :: starts_an_alarm = 10

contains

  !> `result` has its counts and solutions. `halt` is what cut the search short, if anything did.
  subroutine give_verdict(result, control, halt, failures)
    type(multistart_result), intent(inout) :: result
    type(multistart_control), intent(in) :: control
    type(outcome_type), intent(in) :: halt
    type(ending_box), intent(in) :: failures(status_optimal:)
    integer :: alarms

    alarms = result%outcomes(status_wrong_derivatives)
    if (alarms > 0 .and. alarms >= (result%n_finished + starts_an_alarm - 1)/starts_an_alarm) then
      call blame(result, failures(status_wrong_derivatives), "")
      return
    else if (result%outcomes(status_unbounded) > 0) then
      call blame(result, failures(status_unbounded), "There seems to be no global minimum. ")
    else if (.not. halt%ok()) then
      call explain_halt(result, control, halt, failures(halt%status))
    else if (size(result%solutions) == 0) then
      call blame(result, failures(maxloc(result%outcomes, dim=1) - 1), "No minimum was found. ")
    else
      call judge_minima(result, control)
      call heed_lower_points(result, failures)
    end if
    if (alarms > 0) result%message = result%message//" "//trim(share(result, alarms))// &
                                     " found a derivative wrong, so check them."
  end subroutine give_verdict

  !> The search ends as the local solve in `example` did.
  subroutine blame(result, example, opening)
    type(multistart_result), intent(inout) :: result
    type(ending_box), intent(in) :: example
    character(len=*), intent(in) :: opening

    result%failure = example%item%local
    call adopt(result, result%failure)
    result%message = opening//trim(share(result, result%outcomes(result%status)))//" "//trim(deed(result%status))//"."
  end subroutine blame

  subroutine explain_halt(result, control, halt, unfinished)
    type(multistart_result), intent(inout) :: result
    type(multistart_control), intent(in) :: control
    type(outcome_type), intent(in) :: halt
    type(ending_box), intent(in) :: unfinished
    character(len=:), allocatable :: extent

    call adopt(result, halt)
    extent = " after "//trim(text(result%n_finished))//" of "//trim(text(control%n_starts))//" starts"
    if (halt%status == status_time_limit) result%message = "The time limit was reached"//extent//"."
    if (halt%status == status_interrupted) result%message = "The search was interrupted"//extent//"."
    if (size(result%solutions) > 0) then
      result%message = result%message//" The minima found until then are kept."
    else if (result%n_finished > 0 .or. halt%status /= status_stopped) then
      result%message = result%message//" No minimum had been found."
      if (allocated(unfinished%item)) result%failure = unfinished%item%local
    end if
  end subroutine explain_halt

  subroutine judge_minima(result, control)
    type(multistart_result), intent(inout) :: result
    type(multistart_control), intent(in) :: control
    character(len=:), allocatable :: reach

    reach = trim(share(result, result%solutions(1)%hits))//" reached the best minimum found."
    result%success = result%solutions(1)%success
    if (.not. result%success) then
      call conclude(result, status_inexact, reach//" It is feasible and could not be improved, but is not confirmed to "// &
                    "be optimal: the functions may have a kink or noise there.")
    else if (size(result%solutions) < control%n_best) then
      result%status = status_some_solutions
      result%code = code_some_solutions
      result%message = "Only "//trim(text(size(result%solutions)))//" of the "//trim(text(control%n_best))// &
                       " minima asked for could be found, although "//trim(share(result, sum(result%solutions%hits)))// &
                       " reached one. Lower n_best, or raise n_starts."
    else
      result%message = reach
    end if
  end subroutine judge_minima

  !> A solve that ran into a limit, or into the edge of the functions' domain, may have passed below every minimum.
  subroutine heed_lower_points(result, failures)
    type(multistart_result), intent(inout) :: result
    type(ending_box), intent(in) :: failures(status_optimal:)
    integer, parameter :: causes(3) = [status_iteration_limit, status_evaluation_limit, status_undefined_function]
    integer, parameter :: verdicts(3) = [status_iteration_limit, status_evaluation_limit, status_inexact]
    integer :: k

    do k = 1, size(causes)
      if (.not. allocated(failures(causes(k))%item)) cycle
      associate (cut => failures(causes(k))%item, best => result%solutions(1)%fun)
        if (.not. cut%feasible .or. cut%local%fun >= best - 1.0e-6_wp*max(1.0_wp, abs(best))) cycle
        result%failure = cut%local
        result%success = .false.
        call conclude(result, verdicts(k), "A start that "//trim(deed(causes(k)))//" had the objective "// &
                      trim(text(cut%local%fun))//" at a feasible point, below the best minimum found.")
        return
      end associate
    end do
  end subroutine heed_lower_points

  pure function share(result, starts)
    type(multistart_result), intent(in) :: result
    integer, intent(in) :: starts
    character(len=40) :: share

    share = trim(text(starts))//" of "//trim(text(result%n_finished))//" starts"
  end function share

  pure function deed(status)
    integer, intent(in) :: status
    character(len=60) :: deed

    select case (status)
    case (status_iteration_limit)
      deed = "reached the iteration limit"
    case (status_evaluation_limit)
      deed = "reached the evaluation limit"
    case (status_stopped)
      deed = "were abandoned"
    case (status_unbounded)
      deed = "found the objective unbounded"
    case (status_infeasible)
      deed = "could not satisfy the linear constraints"
    case (status_nonlinear_infeasible)
      deed = "could not satisfy the nonlinear constraints"
    case (status_wrong_derivatives)
      deed = "found a derivative wrong"
    case (status_undefined_function)
      deed = "met undefined functions"
    case default
      deed = "made no progress"
    end select
  end function deed

end module activeset_multistart_verdict
