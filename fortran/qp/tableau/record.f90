!> Tells a monitor about an iteration on the tableau.
module activeset_tableau_record
  use activeset_bounds, only: violation_of
  use activeset_dual_record, only: send_record, kind_of_state
  use activeset_kernels, only: solve_lower, solve_lower_transposed
  use activeset_kinds, only: wp
  use activeset_qp_data, only: qp_data, evaluate_objective, evaluate_rows
  use activeset_qp_monitor, only: qp_monitor, qp_iteration
  use activeset_tableau_state, only: tableau_state
  implicit none
  private
  public :: report_tableau_iteration

contains

  !> Constraint `entering` (or none), whose multiplier is now `step`, has joined the working set, or else has pushed out
  !> `deleted`, whose state was `deleted_state`. There is no T: in its diagonal's place is each member's distance from
  !> the span of the others.
  subroutine report_tableau_iteration(s, data, entering, deleted, deleted_state, step, monitor)
    type(tableau_state), intent(in) :: s
    type(qp_data), intent(in) :: data
    integer, intent(in) :: entering, deleted, deleted_state
    real(wp), intent(in) :: step
    class(qp_monitor), intent(inout) :: monitor
    type(qp_iteration) :: record
    real(wp), allocatable :: values(:), lambda(:), gradient(:), violation(:)
    logical, allocatable :: member(:)
    integer :: j, n

    n = data%n
    allocate (values(n + data%m), lambda(n + data%m), gradient(n), source=0.0_wp)
    member = s%state(s%tracked(:s%count)) > 0
    lambda(s%tracked(:s%count)) = merge(-s%output(:s%count), 0.0_wp, member)
    if (entering > 0) lambda(entering) = step
    gradient = lambda(:n) + matmul(data%at, lambda(n + 1:))
    call solve_lower(n, s%l, n, gradient)
    call solve_lower_transposed(n, s%l, n, gradient)
    values(:n) = s%values(:n) + gradient
    call evaluate_rows(data, values(:n), values(n + 1:))
    call evaluate_objective(data, values(:n), record%objective, gradient)
    record%objective = record%objective + data%constant
    violation = violation_of(values, data%lower, data%upper)
    record%n_infeasible = count(violation > s%feas_tol)
    if (record%n_infeasible > 0) record%objective = sum(violation, mask=violation > s%feas_tol)
    if (record%n_infeasible == 0) record%n_nonoptimal = 0
    record%number = s%iterations
    record%step = abs(step)
    record%deleted = deleted
    record%deleted_kind = kind_of_state(deleted_state)
    if (deleted == 0) record%added = entering
    if (record%added > 0) record%added_kind = kind_of_state(s%state(entering))
    record%n_bounds = count(s%state(:n) > 0)
    record%n_rows = count(s%state(n + 1:) > 0)
    record%n_reduced = n - count(member)
    record%free_gradient_norm = norm2(pack(gradient, s%state(:n) == 0))
    call send_record(record, 1/sqrt(abs(pack(s%diagonal(:s%count), member))), [(s%l(j, j), j=1, n)], values, lambda, &
                     s%state, monitor)
  end subroutine report_tableau_iteration

end module activeset_tableau_record
