!> The subproblems of the sparse SQP, by the KKT method or by one with a basis.
!>
!> An exact Hessian is shifted by a multiple of a diagonal metric. The KKT method raises the multiple whenever it meets
!> the wrong inertia, so it ends at a local minimum, and needs no shift where the second-order conditions hold.
module activeset_sparse_subproblem
  use activeset_bounds, only: state_free, state_equality
  use activeset_kinds, only: wp, is_finite
  use activeset_kkt_search, only: kkt_search
  use activeset_kkt_working_set, only: search_solved
  use activeset_sparse_choice, only: sparse_solver
  use activeset_sparse_control, only: sparse_control
  use activeset_sparse_form, only: sparse_form, sparse_monitor, sparse_point, sparse_settings
  use activeset_sparse_options, only: settings_from
  use activeset_sparse_scaling, only: sparse_scaling
  use activeset_status, only: outcome_type, status_iteration_limit, status_no_progress
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: solve_by_kkt, solve_by_basis

contains

  !> Solve `qp` from the working set in `point`. `search` has been prepared for it.
  subroutine solve_by_kkt(search, point, clock, monitor)
    type(kkt_search), intent(inout) :: search
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    logical :: feasible

    call search%from_working_set(3, clock, monitor)
    if (search%verdict /= search_solved .and. search%iterations < search%limit .and. search%form%has_inequalities()) then
      search%u = 0
      call search%enter_interior(clock)
      feasible = all(search%form%lower <= search%form%value_tol .and. search%form%upper >= -search%form%value_tol)
      call search%follow_interior(merge(20, 8, feasible), .true., clock, monitor)
    end if
    call search%form%export_point(search%u, search%state, point)
    point%iterations = search%iterations
    point%factor_nonzeros = search%factor_size()
    if (search%verdict == search_solved) return
    point%status = merge(status_iteration_limit, status_no_progress, search%nearly_solved())
  end subroutine solve_by_kkt

  !> Scale `qp` as the control asks, and solve it by the method that `settings` name.
  subroutine solve_by_basis(solver, qp, control, settings, point, clock, monitor)
    type(sparse_solver), intent(inout) :: solver
    type(sparse_form), intent(in) :: qp
    type(sparse_control), intent(in) :: control
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    type(sparse_scaling), target :: scaling
    type(sparse_form) :: scaled
    type(sparse_settings) :: tighter

    scaled = qp
    call scaling%choose(qp, min(control%scale_opt, 1), control%scale_tol)
    call scaling%scale_problem(scaled)
    call scaling%scale_point(point)
    tighter = settings
    tighter%feasibility_tol = max(1.0e-13_wp, settings%feasibility_tol/maxval(scaling%unit))
    tighter%optimality_tol = max(1.0e-13_wp, settings%optimality_tol*scaling%objective_factor*minval(scaling%unit(:qp%n)))
    call solver%solve(scaled, tighter, point, clock, monitor)
    if (point%code < 300) call scaling%unscale_point(point)
  end subroutine solve_by_basis

end module activeset_sparse_subproblem
