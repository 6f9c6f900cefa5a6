!> Runs the method that the control asks for on a validated problem, and verifies its point. The methods for strictly
!> convex problems fall back on the primal one, which solves everything and proves infeasibility.
module activeset_qp_dispatch
  use activeset_bounds, only: far_out
  use activeset_kinds, only: wp, infinity
  use activeset_qp_augmented, only: augmented_objective, may_be_augmented, augment
  use activeset_qp_control, only: qp_control
  use activeset_qp_convexity, only: is_firm_along_solution
  use activeset_qp_data, only: qp_data, qp_point, reset_point, objective_symmetric, objective_factor
  use activeset_qp_monitor, only: qp_monitor
  use activeset_qp_primal, only: solve_primal
  use activeset_qp_strictly_convex, only: solve_strictly_convex
  use activeset_qp_verdict, only: verify_point, is_feasible_in_any_units
  use activeset_qp_workspace, only: qp_workspace
  use activeset_status, only: status_optimal, status_unbounded, status_iteration_limit, status_interrupted, &
    status_no_progress, conclude, is_claim
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: qp_workspace, solve_dense_qp

  !> A fast method's answer that is only this stationary has huge multipliers, from nearly dependent constraints.
  !> The primal method then does better, because it makes use of the feasibility tolerance.
  real(wp), parameter :: doubtful_optimality = 1.0e-8_wp

contains

  !> `control` is resolved, and `point` holds the start.
  subroutine solve_dense_qp(data, control, work, watch, point, monitor)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), target, intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point
    class(qp_monitor), intent(inout), optional :: monitor
    integer :: status
    logical :: fast, firm

    if (.not. work%persistent) call work%note_change(hessian=.true., rows=.true.)
    fast = control%method(1:1) /= "p" .and. control%max_deg_free == data%n .and. .not. work%singular .and. &
           (data%objective == objective_symmetric .or. data%objective == objective_factor)
    ! On a small problem the fast methods never look at the clock.
    if (fast .and. control%time_limit < infinity) fast = .not. watch%expired()
    if (fast) then
      call solve_strictly_convex(data, control, work, watch, point, status, monitor)
      if (work%singular .and. .not. work%persistent .and. status == status_no_progress) then
        if (may_be_augmented(data)) call solve_twin(data, control, work, watch, point, status, monitor)
      end if
      if (status == status_interrupted) call watch%explain(point)
      if (status == status_iteration_limit) then
        call conclude(point, status, "The iteration limit was reached. Raise feas_phase_iter_lim and "// &
                      "opt_phase_iter_lim, or warm-start from this result.")
      end if
      if (status /= status_no_progress) then
        call verify_point(data, control, point)
        if (status /= status_optimal) return
        firm = is_firm_along_solution(data, control, point)
        if (point%success .and. control%scale) point%success = is_feasible_in_any_units(data, control%feas_tol, point)
        if (point%success .and. firm .and. point%optimality <= doubtful_optimality) return
        ! A huge x would hide an unbounded direction from the primal method too.
        if (.not. firm) point%values(:) = 0
        point%state(:) = 0
        point%warm = .false.
      end if
      call reset_point(point, data%n, data%m)
    end if
    call solve_by_primal(data, control, work, watch, point, monitor)
  end subroutine solve_dense_qp

  !> A solve that was started far out and has stayed there begins again from the origin.
  subroutine solve_by_primal(data, control, work, watch, point, monitor)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), target, intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point
    class(qp_monitor), intent(inout), optional :: monitor
    integer :: spent
    logical :: guided

    if (.not. allocated(work%primal)) allocate (work%primal)
    work%primal%same_matrices = work%primal_is_current
    work%primal_is_current = .true.
    guided = point%warm .or. maxval(abs(point%values(:data%n))) > far_out
    call solve_primal(data, control, work%primal, watch, point, monitor)
    if (guided .and. (is_claim(point) .or. point%status == status_unbounded)) then
      if (maxval(abs(point%values(:data%n))) > far_out) then
        spent = point%nit
        call reset_point(point, data%n, data%m)
        point%values(:) = 0
        point%state(:) = 0
        point%warm = .false.
        call solve_primal(data, control, work%primal, watch, point, monitor)
        point%nit = point%nit + spent
      end if
    end if
    call verify_point(data, control, point)
  end subroutine solve_by_primal

  !> `solve_strictly_convex` for the problem whose H is augmented by its equalities.
  subroutine solve_twin(data, control, work, watch, point, status, monitor)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point
    integer, intent(inout) :: status
    class(qp_monitor), intent(inout), optional :: monitor
    type(augmented_objective), target :: objective
    type(qp_data) :: twin

    call augment(data, watch, objective, twin)
    if (watch%expired() .or. .not. associated(twin%h)) return
    call work%note_change(hessian=.true., rows=.false.)
    call solve_strictly_convex(twin, control, work, watch, point, status, monitor)
  end subroutine solve_twin

end module activeset_qp_dispatch
