!> What the reduced-gradient method does where the first-order conditions of a QP hold: it looks for a way down among
!> the nonbasic variables whose reduced gradients vanish, and otherwise tells a strong minimum from a weak one.
module activeset_second_order
  use activeset_bounds, only: state_at_lower, state_at_upper, state_temporary
  use activeset_kinds, only: wp
  use activeset_partition, only: partition
  use activeset_pricing, only: pricer
  use activeset_sparse_form, only: sparse_form
  use activeset_status, only: outcome_type
  use activeset_superbasics, only: add_superbasic, drop_superbasic, expand_direction, measure_curvature
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: find_escape, is_strong_minimum

contains

  !> Look for a variable whose release gives a direction of negative curvature, or a flat one along which other
  !> reduced gradients change, as at the origin for x(1) x(2). It is left superbasic, and `sense` is the sign of its move;
  !> otherwise `sense` is 0. Variables between their bounds that add positive curvature stay superbasic.
  subroutine find_escape(w, qp, prices, tolerance, limit, clock, outcome, sense)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    type(pricer), intent(inout) :: prices
    real(wp), intent(in) :: tolerance
    integer, intent(in) :: limit
    type(watchdog), intent(inout) :: clock
    class(outcome_type), intent(inout) :: outcome
    integer, intent(out) :: sense
    integer, parameter :: order(3) = [state_temporary, state_at_lower, state_at_upper]
    integer :: pass, j

    sense = 0
    do pass = 1, size(order)
      do j = 1, w%n + w%m
        if (w%state(j) /= order(pass) .or. abs(w%d(j)) > tolerance .or. prices%is_barred(j)) cycle
        if (clock%expired() .or. w%superbasics >= limit) return
        call add_superbasic(w, qp, j, outcome)
        if (.not. outcome%ok()) return
        if (w%r%singular) then
          if (leads_somewhere(w, qp)) then
            sense = merge(-1, 1, order(pass) == state_at_upper .or. (order(pass) == state_temporary .and. w%d(j) > 0))
            call prices%bar(j)
            return
          end if
        end if
        if (w%r%singular .or. order(pass) /= state_temporary) call drop_superbasic(w, w%superbasics)
      end do
    end do
  end subroutine find_escape

  !> For a semidefinite H, p'Hp = 0 implies H p = 0.
  logical function leads_somewhere(w, qp)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    real(wp), allocatable :: rates(:)
    real(wp) :: curvature, noise

    allocate (rates(w%superbasics))
    call w%r%singular_direction(rates)
    call expand_direction(w, qp, w%superbasic(:w%superbasics), rates)
    call measure_curvature(w, qp, curvature, noise)
    leads_somewhere = curvature < -noise .or. maxval(abs(w%hp)) > 1.0e-5_wp*maxval(w%h_size)*maxval(abs(w%p%value))
  end function leads_somewhere

  !> Whether Z'HZ stays positive definite when every variable with a vanishing reduced gradient is released.
  logical function is_strong_minimum(w, qp, tolerance, clock) result(strong)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    real(wp), intent(in) :: tolerance
    type(watchdog), intent(inout) :: clock
    type(outcome_type) :: room
    integer :: j, kept

    kept = w%superbasics
    strong = .true.
    do j = 1, w%n + w%m
      if (w%place(j) /= 0 .or. abs(w%d(j)) > tolerance .or. w%lower(j) == w%upper(j)) cycle
      call add_superbasic(w, qp, j, room)
      strong = room%ok() .and. .not. w%r%singular
      if (clock%expired()) strong = .false.
      if (.not. strong) exit
    end do
    do while (w%superbasics > kept)
      call drop_superbasic(w, w%superbasics)
    end do
  end function is_strong_minimum

end module activeset_second_order
