!> One step of the reduced-gradient method: the direction of the superbasic variables, the move along it, and the
!> change of partition when a variable reaches a bound.
module activeset_reduced_step
  use activeset_kinds, only: wp, infinity, is_finite
  use activeset_partition, only: partition
  use activeset_phases, only: is_elastic
  use activeset_pricing, only: pricer
  use activeset_sparse_form, only: sparse_form, sparse_iteration
  use activeset_sparse_ratio_test, only: blocking
  use activeset_superbasics, only: expand_direction, measure_curvature, choose_replacement, drop_superbasic, &
    remove_superbasic
  implicit none
  private
  public :: search_line, find_direction, is_endless, move, hold_blocking

  !> A minimum that is nearer than this is always believed.
  real(wp), parameter :: far = 1.0e8_wp

  !> The objective along w%p.
  type :: search_line
    real(wp) :: slope = 0, curvature = 0
    !> The rounding error in the curvature.
    real(wp) :: noise = 0
    !> The step to the minimum.
    real(wp) :: limit = infinity
    logical :: newton = .false.
  end type search_line

contains

  !> w%p = the Newton direction if Z'HZ is positive definite, and otherwise a direction of zero or negative curvature
  !> that goes downhill, or whose last superbasic variable moves in the given `sense` if that is not 0.
  subroutine find_direction(w, qp, sense, line)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: sense
    type(search_line), intent(out) :: line
    real(wp), allocatable :: rates(:)
    integer :: k

    associate (moving => w%superbasic(:w%superbasics))
      rates = w%d(moving)
      line%newton = w%curved .and. .not. w%r%singular
      if (line%newton) then
        call w%r%newton_direction(rates)
      else
        rates = 1
        if (w%curved) call w%r%singular_direction(rates)
        if (sense < 0 .or. (sense == 0 .and. dot_product(rates, w%d(moving)) > 0)) rates = -rates
      end if
      call expand_direction(w, qp, moving, rates)
      line%slope = dot_product(rates, w%d(moving))
    end associate
    if (w%curved) then
      call measure_curvature(w, qp, line%curvature, line%noise)
      if (line%curvature > line%noise) line%limit = max(0.0_wp, -line%slope/line%curvature)
      if (line%newton .and. .not. is_finite(line%limit)) line%limit = 1
    else
      ! Updated reduced gradients drift, so the slope is taken from the direction itself.
      line%slope = 0
      do k = 1, w%p%count
        line%slope = line%slope + (w%gradient(w%p%index(k)) + w%penalty(w%p%index(k)))*w%p%value(w%p%index(k))
      end do
    end if
  end subroutine find_direction

  !> Whether the objective falls along w%p as the linear term does, with a curvature that errors in the data or in p could
  !> explain. If no bound is in the way, the problem is then unbounded, however far off rounding puts a minimum.
  pure logical function is_endless(w, qp, line, tolerance)
    type(partition), intent(in) :: w
    type(sparse_form), intent(in) :: qp
    type(search_line), intent(in) :: line
    real(wp), intent(in) :: tolerance
    real(wp) :: length

    is_endless = is_finite(line%limit)
    if (.not. is_endless) return
    length = maxval(abs(w%p%value(w%p%index(:w%p%count))))
    is_endless = line%limit*length > far .and. line%slope < -tolerance*length
    if (.not. is_endless) return
    associate (p => w%p%value(:w%n))
      is_endless = dot_product(qp%c, p) < 0.5_wp*line%slope .and. &
                   line%curvature < 1.0e-11_wp*sum(w%h_size*p**2) + 1.0e-14_wp*maxval(w%h_size, mask=p /= 0)*length**2
    end associate
  end function is_endless

  pure subroutine move(w, step)
    type(partition), intent(inout) :: w
    real(wp), intent(in) :: step
    integer :: j, k

    do k = 1, w%p%count
      j = w%p%index(k)
      w%x(j) = w%x(j) + step*w%p%value(j)
    end do
    if (.not. w%curved) return
    w%gradient(:w%n) = w%gradient(:w%n) + step*w%hp(:w%n)
    w%pi_known = .false.
    w%d_known = .false.
  end subroutine move

  !> Make the blocking variable nonbasic. If it was basic, a superbasic one takes its place. If R cannot follow that
  !> change, `lost` is true and R must be formed again.
  subroutine hold_blocking(w, qp, prices, block, record, lost)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    type(pricer), intent(inout) :: prices
    type(blocking), intent(in) :: block
    type(sparse_iteration), intent(inout) :: record
    logical, intent(out) :: lost
    integer :: j

    j = block%variable
    lost = .false.
    if (w%place(j) > 0) then
      record%leaving_basic = j
      call exchange(w, qp, prices, w%place(j), record, lost)
    else
      record%leaving_superbasic = j
      call drop_superbasic(w, -w%place(j))
    end if
    if (w%feasible .and. is_elastic(qp, j)) then
      call w%choose_piece(qp, j, 0)
    else
      w%d(j) = w%d(j) - w%penalty(j)
      w%penalty(j) = 0
    end if
    if (block%bound == w%lower(j)) then
      w%x(j) = merge(min(w%x(j), block%bound), w%x(j), w%lower(j) < w%upper(j))
    else
      w%x(j) = max(w%x(j), block%bound)
    end if
    call w%make_nonbasic(j)
  end subroutine hold_blocking

  !> Replace the variable in place k of the basis by a superbasic q. With v = row k of B^-1 S, each other column of Z
  !> becomes z_j - (v_j/v_q) z_q.
  subroutine exchange(w, qp, prices, k, record, lost)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    type(pricer), intent(inout) :: prices
    integer, value, intent(in) :: k
    type(sparse_iteration), intent(inout) :: record
    logical, intent(out) :: lost
    integer :: chosen, q

    call choose_replacement(w, qp, k, chosen)
    q = w%superbasic(chosen)
    if (w%superbasics > 1) call w%solve_column(qp, q)
    record%leaving_superbasic = q
    record%pivot = w%column%value(k)
    lost = w%superbasics > 1 .and. (w%r%defect /= 0 .and. chosen == w%superbasics .or. w%short(chosen) == 0)
    if (w%curved .and. .not. lost) call w%r%remove(chosen, -w%short(:w%superbasics)/w%short(chosen))
    if (record%pivot /= 0) call prices%update(w, k, q)
    call remove_superbasic(w, chosen)
    call w%replace_basic(k, q)
  end subroutine exchange

end module activeset_reduced_step
