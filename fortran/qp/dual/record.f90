!> Tells a monitor about an iteration of the dual method.
module activeset_dual_record
  use activeset_bounds, only: violation_of
  use activeset_dual_state, only: dual_state
  use activeset_kernels, only: lower_transposed_product
  use activeset_kinds, only: wp
  use activeset_qp_monitor, only: qp_monitor, qp_iteration
  implicit none
  private
  public :: report_dual_iteration

  character(len=1), parameter :: kind_of_state(0:3) = [" ", "L", "U", "E"]

contains

  !> Constraint `added` has joined the working set, or `deleted`, whose state was `deleted_state`, has left it.
  !> `step` is the change of the entering multiplier. The reduced gradient is zero throughout.
  subroutine report_dual_iteration(d, added, deleted, deleted_state, step, monitor)
    type(dual_state), intent(in) :: d
    integer, intent(in) :: added, deleted, deleted_state
    real(wp), intent(in) :: step
    class(qp_monitor), intent(inout) :: monitor
    type(qp_iteration) :: record
    real(wp), allocatable :: rp(:), t_diagonal(:), r_diagonal(:)
    logical, allocatable :: violated(:)
    integer :: i

    record%number = d%iterations
    record%added = added
    if (added > 0) record%added_kind = kind_of_state(max(d%state(added), 0))
    record%deleted = deleted
    record%deleted_kind = kind_of_state(deleted_state)
    record%step = step
    violated = violation_of(d%values, d%lower, d%upper) > d%tolerance
    record%n_infeasible = count(violated)
    if (record%n_infeasible > 0) then
      record%objective = sum(violation_of(d%values, d%lower, d%upper), mask=violated)
    else
      allocate (rp(d%n))
      call lower_transposed_product(d%n, d%rt, d%values, rp)
      record%objective = dot_product(d%g, d%values(:d%n)) + sum(rp**2)/2
      record%n_nonoptimal = 0
    end if
    record%n_bounds = count(d%member(:d%k) <= d%n)
    record%n_rows = d%k - record%n_bounds
    record%n_reduced = d%n - d%k
    t_diagonal = [(abs(d%tt(i, i)), i=1, d%k)]
    r_diagonal = [(abs(d%rt(i, i)), i=1, d%n)]
    if (d%k > 0) record%cond_t = maxval(t_diagonal)/minval(t_diagonal)
    record%cond_r = maxval(r_diagonal)/minval(r_diagonal)
    if (monitor%wants_vectors) then
      record%values = d%values
      record%lambda = d%lambda
      record%state = d%state
      record%t_diagonal = t_diagonal
      record%r_diagonal = r_diagonal
    end if
    call monitor%observe(record)
  end subroutine report_dual_iteration

end module activeset_dual_record
