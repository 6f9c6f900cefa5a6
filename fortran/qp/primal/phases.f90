!> Passes from one function to the next: the sum of infeasibilities, its least value if that is not zero, and the objective.
module activeset_primal_phases
  use activeset_bounds, only: state_free, violation_of
  use activeset_kinds, only: wp, eps
  use activeset_norms, only: length_of
  use activeset_primal_partition, only: factorize_reduced_hessian
  use activeset_primal_point, only: compute_gradient, mark_infeasible, size_of_terms
  use activeset_primal_workspace, only: primal_workspace, goal_feasibility, goal_firm, goal_least_sum, goal_objective
  use activeset_qp_data, only: objective_symmetric
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: begin_goal, follow_feasibility, forgive_violations

contains

  !> Start to minimise another function of the feasibility phase. `firm_rows` is that of `qp_data`.
  subroutine begin_goal(work, goal, firm_rows)
    type(primal_workspace), intent(inout) :: work
    integer, intent(in) :: goal, firm_rows

    work%goal = goal
    work%cost = 1
    work%first_elastic = merge(1, work%n + firm_rows + 1, firm_rows < 0)
    if (goal == goal_feasibility) work%first_elastic = huge(goal)
    if (goal == goal_firm) work%cost(min(work%first_elastic, work%n + work%m + 1):) = 0
    if (goal == goal_least_sum) work%cost(:) = work%model%unit
    work%order = 0
    work%pending = .false.
    work%stationary = .true.
    work%barred = .false.
    call compute_gradient(work)
  end subroutine begin_goal

  !> Mark the violated constraints, change phase if that calls for it, and compute the gradient.
  subroutine follow_feasibility(work, rank_tol, watch)
    type(primal_workspace), intent(inout) :: work
    real(wp), intent(in) :: rank_tol
    type(watchdog), intent(inout) :: watch

    call mark_infeasible(work)
    if (work%n_infeasible > 0 .and. work%goal == goal_objective) then
      call begin_goal(work, goal_feasibility, -1)
      return
    end if
    if (work%n_infeasible == 0 .and. work%goal /= goal_objective) then
      work%goal = goal_objective
      work%first_elastic = huge(0)
      work%state(:) = max(work%state, state_free)
      work%barred = .false.
      work%pending = .false.
      if (work%model%objective >= objective_symmetric) call factorize_reduced_hessian(work, rank_tol, watch)
      work%stationary = work%order == 0
    end if
    call compute_gradient(work)
  end subroutine follow_feasibility

  !> The sum of infeasibilities can fall no further. Widen the tolerances of the violations that are within the caller's
  !> `feas_tol`, or of them all if rounding errors in the constraints that prove the sum positive could be as large.
  subroutine forgive_violations(work, feas_tol, forgiven)
    type(primal_workspace), intent(inout) :: work
    real(wp), intent(in) :: feas_tol
    logical, intent(out) :: forgiven
    real(wp) :: total, noise, weight, violation, x_length, allowed
    integer :: j

    total = 0
    noise = 0
    x_length = length_of(work%values(:work%n))
    do j = 1, work%n + work%m
      weight = merge(1.0_wp, abs(work%lambda(j)), work%state(j) < state_free)
      if (weight == 0) cycle
      noise = noise + eps*weight*(1000*size_of_terms(work, j) + x_length*work%model%length(j))
      if (work%state(j) < state_free) total = total + violation_of(work%values(j), work%model%lower(j), work%model%upper(j))
    end do
    forgiven = .false.
    do j = 1, work%n + work%m
      if (work%state(j) >= state_free) cycle
      violation = violation_of(work%values(j), work%model%lower(j), work%model%upper(j))
      allowed = feas_tol/work%model%unit(j)
      if (violation > allowed .and. total > noise) cycle
      work%least_tolerance(j) = merge(min(4*violation, allowed), 4*violation, violation <= allowed)
      work%tolerance(j) = work%least_tolerance(j)
      forgiven = .true.
    end do
  end subroutine forgive_violations

end module activeset_primal_phases
