!> Tells a monitor about an iteration of the dual method.
module activeset_dual_record
  use activeset_bounds, only: violation_of
  use activeset_dual_state, only: dual_state
  use activeset_kernels, only: lower_gram_product
  use activeset_kinds, only: wp
  use activeset_qp_monitor, only: qp_monitor, qp_iteration
  implicit none
  private
  public :: report_dual_iteration, send_record

  character(len=1), parameter, public :: kind_of_state(0:3) = [" ", "L", "U", "E"]

contains

  !> Constraint `added` has joined the working set, or `deleted`, whose state was `deleted_state`, has left it.
  !> `step` is the change of the entering multiplier. The reduced gradient is zero throughout.
  subroutine report_dual_iteration(d, added, deleted, deleted_state, step, monitor)
    type(dual_state), intent(in) :: d
    integer, intent(in) :: added, deleted, deleted_state
    real(wp), intent(in) :: step
    class(qp_monitor), intent(inout) :: monitor
    type(qp_iteration) :: record
    real(wp), allocatable :: gradient(:)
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
    allocate (gradient(d%n))
    call lower_gram_product(d%n, d%rt, d%values, gradient)
    gradient = gradient + d%g
    record%free_gradient_norm = norm2(pack(gradient, d%state(:d%n) <= 0))
    if (record%n_infeasible > 0) then
      record%objective = sum(violation_of(d%values, d%lower, d%upper), mask=violated)
    else
      record%objective = dot_product(d%g + gradient, d%values(:d%n))/2 + d%constant
      record%n_nonoptimal = 0
    end if
    record%n_bounds = count(d%member(:d%k) <= d%n)
    record%n_rows = d%k - record%n_bounds
    record%n_reduced = d%n - d%k
    call send_record(record, [(d%tt(i, i), i=1, d%k)], [(d%rt(i, i), i=1, d%n)], d%values, d%lambda, d%state, monitor)
  end subroutine report_dual_iteration

  !> Complete a record with the diagonals of the working set's factor and of the Hessian's, and hand it over.
  subroutine send_record(record, t_diagonal, r_diagonal, values, lambda, state, monitor)
    type(qp_iteration), intent(inout) :: record
    real(wp), intent(in) :: t_diagonal(:), r_diagonal(:), values(:), lambda(:)
    integer, intent(in) :: state(:)
    class(qp_monitor), intent(inout) :: monitor

    if (size(t_diagonal) > 0) record%cond_t = maxval(abs(t_diagonal))/minval(abs(t_diagonal))
    if (size(r_diagonal) > 0) record%cond_r = maxval(abs(r_diagonal))/minval(abs(r_diagonal))
    if (monitor%wants_vectors) then
      record%values = values
      record%lambda = lambda
      record%state = state
      record%t_diagonal = abs(t_diagonal)
      record%r_diagonal = abs(r_diagonal)
    end if
    call monitor%observe(record)
  end subroutine send_record

end module activeset_dual_record
