!> The two phases of the reduced-gradient method: which objective it minimises, and the passage between them.
module activeset_phases
  use activeset_bounds, only: state_at_lower, state_at_upper, state_equality, state_temporary, violation_of
  use activeset_kinds, only: wp, infinity, is_finite
  use activeset_partition, only: partition
  use activeset_sparse_form, only: sparse_form
  implicit none
  private
  public :: is_elastic, begin_feasibility, penalize_infeasible, begin_optimality, reassign_pieces, worst_violation
  public :: snap_to_bounds, objective_value

contains

  pure logical function is_elastic(qp, j)
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: j

    is_elastic = j > qp%n .and. allocated(qp%weight)
    if (is_elastic) is_elastic = is_finite(qp%weight(j - qp%n))
  end function is_elastic

  !> Minimise the sum of infeasibilities from now on. Meanwhile the elastic rows are free.
  subroutine begin_feasibility(w, qp)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer :: j

    call w%park_superbasics()
    w%feasible = .false.
    w%curved = .false.
    w%penalty = 0
    do j = w%n + 1, w%n + w%m
      if (.not. is_elastic(qp, j)) cycle
      w%lower(j) = -infinity
      w%upper(j) = infinity
      if (w%place(j) == 0) w%state(j) = state_temporary
    end do
    call w%find_gradient(qp)
  end subroutine begin_feasibility

  !> Give a penalty of slope 1 to each basic variable that violates a bound by more than `tolerance`.
  pure subroutine penalize_infeasible(w, tolerance, number, total)
    type(partition), intent(inout) :: w
    real(wp), intent(in) :: tolerance
    integer, intent(out) :: number
    real(wp), intent(out) :: total
    real(wp) :: slope
    integer :: j, k

    number = 0
    total = 0
    do k = 1, w%m
      j = w%basis(k)
      slope = merge(1, 0, w%x(j) > w%upper(j) + tolerance) - merge(1, 0, w%x(j) < w%lower(j) - tolerance)
      if (slope /= 0) then
        number = number + 1
        total = total + violation_of(w%x(j), w%lower(j), w%upper(j))
      end if
      if (slope == w%penalty(j)) cycle
      w%penalty(j) = slope
      w%pi_known = .false.
      w%d_known = .false.
    end do
  end subroutine penalize_infeasible

  !> Minimise the objective from now on.
  subroutine begin_optimality(w, qp, tolerance)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    real(wp), intent(in) :: tolerance
    integer :: j

    w%feasible = .true.
    w%curved = .not. qp%h%absent()
    w%penalty = 0
    do j = w%n + 1, w%n + w%m
      if (.not. is_elastic(qp, j)) cycle
      call w%choose_piece(qp, j, piece_of(w, qp, j, tolerance))
      if (w%place(j) == 0) call w%make_nonbasic(j)
    end do
    call w%find_gradient(qp)
  end subroutine begin_optimality

  pure integer function piece_of(w, qp, j, tolerance)
    type(partition), intent(in) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: j
    real(wp), intent(in) :: tolerance

    piece_of = merge(1, 0, w%x(j) > qp%upper(j) + tolerance) - merge(1, 0, w%x(j) < qp%lower(j) - tolerance)
  end function piece_of

  !> Move on the basic elastic slacks that a correction has pushed off their pieces.
  pure subroutine reassign_pieces(w, qp, tolerance)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    real(wp), intent(in) :: tolerance
    integer :: j, k

    do k = 1, merge(w%m, 0, allocated(qp%weight))
      j = w%basis(k)
      if (.not. is_elastic(qp, j) .or. violation_of(w%x(j), w%lower(j), w%upper(j)) <= tolerance) cycle
      call w%choose_piece(qp, j, piece_of(w, qp, j, tolerance))
    end do
  end subroutine reassign_pieces

  pure real(wp) function worst_violation(w)
    type(partition), intent(in) :: w

    worst_violation = maxval(violation_of(w%x, w%lower, w%upper))
  end function worst_violation

  !> Put the nonbasic variables exactly on their bounds, which the ratio test lets them overshoot.
  pure subroutine snap_to_bounds(w)
    type(partition), intent(inout) :: w

    where (w%state == state_at_lower .or. w%state == state_equality) w%x = w%lower
    where (w%state == state_at_upper) w%x = w%upper
    where (w%place < 0) w%x = min(max(w%x, w%lower), w%upper)
  end subroutine snap_to_bounds

  !> The objective of the current phase, with its penalties.
  pure real(wp) function objective_value(w, qp) result(value)
    type(partition), intent(in) :: w
    type(sparse_form), intent(in) :: qp

    value = sum(abs(w%penalty)*violation_of(w%x, qp%lower, qp%upper))
    if (w%feasible) value = value + 0.5_wp*dot_product(qp%c + w%gradient(:w%n), w%x(:w%n))
  end function objective_value

end module activeset_phases
