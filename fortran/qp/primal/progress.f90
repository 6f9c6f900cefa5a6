!> The primal method's counters and limits, and the resets that they call for.
module activeset_primal_progress
  use activeset_primal_crash, only: mend_warm_states, factorize_working_set
  use activeset_primal_phases, only: begin_goal, follow_feasibility
  use activeset_primal_point, only: compute_values, move_onto_working_set, move_if_still_feasible
  use activeset_kinds, only: wp
  use activeset_primal_workspace, only: primal_workspace, goal_feasibility, goal_objective
  use activeset_qp_control, only: qp_control
  use activeset_qp_data, only: objective_linear
  use activeset_qp_monitor, only: qp_iteration
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: progress, running, refactorize, reset, final_reset, wants_refinement, at_limit

  integer, parameter :: running = -1
  !> How often an apparent end may move x back onto its working set, which can bring more iterations.
  integer, parameter :: most_final_resets = 5
  !> How often resets may lose feasibility before they move x only if that keeps it, and before the tolerances widen.
  !> The final check still has the caller's.
  integer, parameter :: wary_relapses = 2, most_relapses = 6

  !> The counters of one solve.
  type :: progress
    integer :: status = running
    !> Iterations in all, and of them in the optimality phase.
    integer :: iterations = 0, optimising = 0
    !> Passes of the main loop since the last iteration.
    integer :: idle = 0
    !> The length of EXPAND's cycle, and the iterations left in it.
    integer :: cycle_length = 0, until_reset = 0, final_resets = 0, relapses = 0
    !> No iteration has been made since x, A x and the gradient were computed afresh.
    logical :: fresh = .true.
    !> The next Newton step only removes rounding errors, and is no iteration unless it meets a constraint.
    logical :: polishing = .false.
    type(qp_iteration) :: record
  end type progress

contains

  !> Factorize the working set afresh. The reset that this calls for rebuilds the reduced Hessian.
  subroutine refactorize(work, watch, run)
    type(primal_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(progress), intent(inout) :: run

    call mend_warm_states(work)
    call factorize_working_set(work, .true., watch)
    call begin_goal(work, goal_feasibility, -1)
    run%until_reset = 0
  end subroutine refactorize

  !> EXPAND's resetting: put x exactly on the working set (if `move`), and start a new cycle of the working tolerance.
  subroutine reset(control, work, watch, run, move)
    type(qp_control), intent(in) :: control
    type(primal_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(progress), intent(inout) :: run
    logical, intent(in) :: move
    logical :: was_feasible

    run%polishing = work%goal == goal_objective .and. work%stationary .and. work%order > 0 .and. .not. work%pending
    was_feasible = work%goal == goal_objective .and. run%iterations > 0
    work%refined = .false.
    if (move .and. was_feasible .and. run%relapses >= wary_relapses) then
      call move_if_still_feasible(work)
    else if (move) then
      call move_onto_working_set(work)
    end if
    call compute_values(work)
    call follow_feasibility(work, control%rank_tol, watch)
    if (was_feasible .and. work%n_infeasible > 0) then
      run%relapses = run%relapses + 1
      if (run%relapses > most_relapses) work%least_tolerance(:) = 4*work%least_tolerance
    end if
    work%stationary = work%order == 0
    run%polishing = run%polishing .and. work%order > 0
    work%expansion = 0.5_wp
    work%growth = 0.5_wp/run%cycle_length
    run%until_reset = run%cycle_length
    run%fresh = .true.
  end subroutine reset

  subroutine final_reset(control, work, watch, run)
    type(qp_control), intent(in) :: control
    type(primal_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(progress), intent(inout) :: run

    run%final_resets = run%final_resets + 1
    call reset(control, work, watch, run, run%final_resets <= most_final_resets)
  end subroutine final_reset

  !> The multipliers of an ill-conditioned least-squares problem go with the squares of its singular values, and show only
  !> after a Newton step that refines the residual. A reset brings new errors, which are not followed up.
  pure logical function wants_refinement(work, run)
    type(primal_workspace), intent(in) :: work
    type(progress), intent(in) :: run

    wants_refinement = work%model%nearly_dependent .and. work%goal == goal_objective .and. work%order > 0 .and. &
      run%final_resets == 0 .and. run%iterations > 0
  end function wants_refinement

  pure logical function at_limit(control, work, run)
    type(qp_control), intent(in) :: control
    type(primal_workspace), intent(in) :: work
    type(progress), intent(in) :: run

    if (work%model%objective == objective_linear) then
      at_limit = run%iterations >= max(control%feas_phase_iter_lim, control%opt_phase_iter_lim)
    else if (work%goal == goal_objective) then
      at_limit = run%optimising >= control%opt_phase_iter_lim
    else
      at_limit = run%iterations - run%optimising >= control%feas_phase_iter_lim
    end if
  end function at_limit

end module activeset_primal_progress
