!> Hands the SQP's subproblem to the primal method. Each finite bound of an elastic row gets a variable for its violation.
module activeset_subproblem_fallback
  use activeset_bounds, only: state_below_lower, state_above_upper, state_free, state_at_lower, state_at_upper, &
    state_equality, state_temporary
  use activeset_dual_state, only: dual_state
  use activeset_kernels, only: transposed_product
  use activeset_kinds, only: wp, eps, infinity, is_finite
  use activeset_memory, only: require_memory
  use activeset_qp_control, only: qp_control
  use activeset_qp_data, only: qp_data, qp_point, reset_point, objective_factor
  use activeset_qp_load, only: qp_storage
  use activeset_qp_monitor, only: qp_monitor
  use activeset_qp_primal, only: primal_workspace, solve_primal
  use activeset_status, only: status_optimal, status_weak_optimum, status_dead_point, status_infeasible, &
    status_iteration_limit, status_time_limit, status_interrupted, status_no_progress
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: solve_by_primal

contains

  !> Solve the problem in `d` from `d%state`, and leave the answer there as the dual method would.
  subroutine solve_by_primal(d, control, watch, status, monitor)
    type(dual_state), intent(inout) :: d
    type(qp_control), intent(in) :: control
    type(watchdog), intent(inout) :: watch
    integer, intent(out) :: status
    class(qp_monitor), intent(inout), optional :: monitor
    type(qp_storage), target :: storage
    type(primal_workspace), target :: work
    type(qp_control) :: settings
    type(qp_data) :: data
    type(qp_point) :: point
    integer, allocatable :: slack_of(:)
    integer :: j

    d%k = 0
    d%values(:) = 0
    d%lambda(:) = 0
    status = status_no_progress
    slack_of = [pack([(j, j=1, d%n + d%m)], is_finite(d%weight) .and. is_finite(d%lower)), &
                pack([(-j, j=1, d%n + d%m)], is_finite(d%weight) .and. is_finite(d%upper))]
    call state_problem(d, slack_of, storage, data, point)
    if (.not. point%ok()) return
    settings = control
    settings%feas_tol = max(eps, min(control%feas_tol, minval(d%tolerance)))
    settings%max_deg_free = data%n
    ! The monitor numbers the constraints of the problem without the extra variables.
    if (size(slack_of) == 0) call solve_primal(data, settings, work, watch, point, monitor)
    if (size(slack_of) > 0) call solve_primal(data, settings, work, watch, point)
    if (point%code >= 300) return
    select case (point%status)
    case (status_optimal, status_weak_optimum, status_dead_point)
      status = status_optimal
    case (status_infeasible, status_iteration_limit)
      status = point%status
    case (status_time_limit, status_interrupted)
      status = status_interrupted
    case default
      status = status_no_progress
    end select
    call take_answer(point, slack_of, d)
  end subroutine solve_by_primal

  !> Extra variable i makes up for what constraint `slack_of(i)` lacks of its lower bound or, if that is negative,
  !> for its excess over the upper one.
  subroutine state_problem(d, slack_of, storage, data, point)
    type(dual_state), intent(in) :: d
    integer, intent(in) :: slack_of(:)
    type(qp_storage), target, intent(inout) :: storage
    type(qp_data), intent(inout) :: data
    type(qp_point), intent(inout) :: point
    integer :: i, j, n, extra, fault

    n = d%n
    extra = size(slack_of)
    call require_memory(real(n + extra, wp)*(n + d%m), point)
    if (.not. point%ok()) return
    allocate (storage%at(n + extra, d%m), storage%h(n, n + extra), source=0.0_wp, stat=fault)
    if (fault /= 0) point%status = status_no_progress
    if (fault /= 0) return
    storage%at(:n, :) = d%normals
    do j = 1, n
      storage%h(:j, j) = d%rt(j, :j)
    end do
    storage%c = [d%g, d%weight(abs(slack_of))]
    storage%lower = [d%lower(:n), spread(0.0_wp, 1, extra), d%lower(n + 1:)]
    storage%upper = [d%upper(:n), spread(infinity, 1, extra), d%upper(n + 1:)]
    data = qp_data(n=n + extra, m=d%m, objective=objective_factor)
    data%at => storage%at
    data%lower => storage%lower
    data%upper => storage%upper
    data%c => storage%c
    data%h => storage%h
    call reset_point(point, data%n, data%m)
    point%warm = any(d%state /= state_free) .or. extra > 0
    point%state(:) = [d%state(:n), spread(state_at_lower, 1, extra), d%state(n + 1:)]
    do i = 1, extra
      j = abs(slack_of(i))
      storage%at(n + i, j - n) = sign(1, slack_of(i))
      point%values(n + i) = max(0.0_wp, merge(d%lower(j), -d%upper(j), slack_of(i) > 0))
      if (point%values(n + i) == 0) cycle
      point%state(n + i) = state_free
      point%state(j + extra) = merge(state_at_lower, state_at_upper, slack_of(i) > 0)
    end do
  end subroutine state_problem

  subroutine take_answer(point, slack_of, d)
    type(qp_point), intent(in) :: point
    integer, intent(in) :: slack_of(:)
    type(dual_state), intent(inout) :: d
    integer :: i, j, n, rows_from

    n = d%n
    rows_from = n + size(slack_of) + 1
    d%iterations = d%iterations + point%nit
    d%values(:n) = point%values(:n)
    call transposed_product(n, d%m, d%normals, n, d%values(:n), d%values(n + 1:))
    d%lambda(:) = [point%lambda(:n), point%lambda(rows_from:)]
    d%state(:) = [point%state(:n), point%state(rows_from:)]
    where (d%state == state_temporary) d%state = state_free
    where (d%state > state_free .and. d%lower == d%upper) d%state = state_equality
    do i = 1, size(slack_of)
      j = abs(slack_of(i))
      if (point%values(n + i) > d%tolerance(j)) d%state(j) = merge(state_below_lower, state_above_upper, slack_of(i) > 0)
    end do
  end subroutine take_answer

end module activeset_subproblem_fallback
