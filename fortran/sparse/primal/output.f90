!> What the reduced-gradient method hands out: the record of an iteration, and the final point.
module activeset_reduced_output
  use activeset_bounds, only: state_below_lower, state_above_upper, state_at_lower, state_at_upper, state_temporary
  use activeset_kinds, only: wp
  use activeset_partition, only: partition, no_demand
  use activeset_phases, only: objective_value, is_elastic
  use activeset_sparse_form, only: sparse_form, sparse_point, sparse_iteration
  use activeset_status, only: status_infeasible, status_unbounded
  implicit none
  private
  public :: complete_record, store_point

contains

  subroutine complete_record(w, qp, iteration, record)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: iteration
    type(sparse_iteration), intent(inout) :: record
    integer :: lengths(3)

    lengths = w%factors%lengths()
    record%iteration = iteration
    record%l_nonzeros = lengths(1)
    record%u_nonzeros = lengths(2)
    record%compressions = lengths(3)
    record%swapped = w%swapped
    w%swapped = 0
    record%superbasics = w%superbasics
    record%condition = w%r%condition()
    if (.not. w%feasible) return
    record%objective = objective_value(w, qp)
    record%elastic = allocated(qp%weight)
    if (w%superbasics == 0) return
    if (w%demand == no_demand) call w%find_duals(qp)
    record%reduced_gradient = norm2(w%d(w%superbasic(:w%superbasics)))
  end subroutine complete_record

  !> The multipliers are d less the penalties. Those of the first phase, at its minimum, prove infeasibility.
  subroutine store_point(w, qp, point)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    type(sparse_point), intent(inout) :: point
    integer :: j, lengths(3)

    if (w%demand == no_demand) then
      call w%find_duals(qp)
      call w%find_reduced_gradients(qp, 1, w%n + w%m)
    end if
    do j = w%n + 1, merge(w%n + w%m, 0, .not. w%feasible)
      if (.not. is_elastic(qp, j)) cycle
      call w%choose_piece(qp, j, 0)
      if (w%place(j) == 0) call w%make_nonbasic(j)
    end do
    point%x = w%x
    point%basic = w%place > 0
    point%lambda = merge(w%d, 0.0_wp, w%place == 0) - w%penalty
    point%state = w%state
    where (w%penalty /= 0) point%state = merge(state_below_lower, state_above_upper, w%penalty < 0)
    lengths = w%factors%lengths()
    point%factor_nonzeros = lengths(1) + lengths(2)
    point%superbasics = w%superbasics
    point%condition = w%r%condition()
    point%swaps = w%swaps
    if (point%status == status_unbounded) point%certificate = w%p%value(:w%n)
    if (point%status /= status_infeasible) return
    where (point%state == state_temporary) point%lambda = 0
    where (point%state == state_at_lower) point%lambda = max(point%lambda, 0.0_wp)
    where (point%state == state_at_upper) point%lambda = min(point%lambda, 0.0_wp)
    point%certificate = point%lambda
  end subroutine store_point

end module activeset_reduced_output
