!> Tells a monitor about an iteration of the block method.
module activeset_block_record
  use activeset_block_state, only: block_state
  use activeset_bounds, only: violation_of, state_at_lower, state_at_upper
  use activeset_dual_record, only: send_record
  use activeset_kinds, only: wp
  use activeset_qp_data, only: qp_data, qp_point
  use activeset_qp_monitor, only: qp_monitor, qp_iteration
  implicit none
  private
  public :: report_block_iteration

contains

  !> Many constraints change at once, so the record names none. Every step is whole.
  subroutine report_block_iteration(b, data, point, monitor)
    type(block_state), intent(in) :: b
    type(qp_data), intent(in) :: data
    type(qp_point), intent(in) :: point
    class(qp_monitor), intent(inout) :: monitor
    type(qp_iteration) :: record
    real(wp), allocatable :: violation(:)
    integer :: i

    record%number = point%nit
    record%step = 1
    violation = violation_of(point%values, data%lower, data%upper)
    record%n_infeasible = count(violation > b%tolerance)
    if (record%n_infeasible > 0) then
      record%objective = sum(violation, mask=violation > b%tolerance)
    else
      record%objective = dot_product(point%values(:data%n), point%gradient)/2 + data%constant
      if (associated(data%c)) record%objective = record%objective + dot_product(point%values(:data%n), data%c)/2
      record%n_nonoptimal = count((point%state == state_at_lower .and. point%lambda < 0) .or. &
                                  (point%state == state_at_upper .and. point%lambda > 0))
    end if
    record%n_bounds = count(point%state(:data%n) > 0)
    record%n_rows = count(point%state(data%n + 1:) > 0)
    record%n_reduced = max(0, data%n - record%n_bounds - record%n_rows)
    record%free_gradient_norm = norm2(pack(point%gradient, point%state(:data%n) <= 0))
    call send_record(record, [(b%s(i, i), i=1, b%n_members)], [(b%l(i, i), i=1, b%n_base)], point%values, point%lambda, &
                     point%state, monitor)
  end subroutine report_block_iteration

end module activeset_block_record
