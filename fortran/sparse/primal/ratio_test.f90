!> How far the reduced-gradient method may move along a direction. This is the EXPAND procedure of Gill, Murray, Saunders
!> and Wright: the feasibility tolerance grows a little in each iteration, so that every step is positive and no sequence
!> of bases can repeat, and among the variables that block within the tolerance the one with the largest pivot is chosen.
module activeset_sparse_ratio_test
  use activeset_kinds, only: wp, infinity, is_finite
  use activeset_partition, only: partition
  implicit none
  private
  public :: blocking, ratio_test

  !> A variable with a relative pivot below this does not cut short a step to a minimum that the tolerance allows.
  real(wp), parameter :: poor_pivot = 1.0e-5_wp

  type :: blocking
    !> 0 if nothing blocks.
    integer :: variable = 0
    real(wp) :: step = infinity, bound = 0
    !> The variable's element of the direction, over the largest.
    real(wp) :: pivot = 1
  end type blocking

contains

  !> The step along w%p, up to `limit`. `tolerance` is the working one, which has just grown by `increment`.
  !> While the point is infeasible, the sum of infeasibilities starts to change at the rate `slope`.
  pure type(blocking) function ratio_test(w, limit, slope, tolerance, increment, pivot_tol) result(block)
    type(partition), intent(in) :: w
    real(wp), intent(in) :: limit, slope, tolerance, increment, pivot_tol
    real(wp) :: largest, reach, bound, distance, speed
    integer :: j, k

    largest = maxval(abs(w%p%value(w%p%index(:w%p%count))))
    reach = infinity
    do k = 1, w%p%count
      j = w%p%index(k)
      if (abs(w%p%value(j)) <= pivot_tol*largest) cycle
      call look_ahead(w, j, bound, distance, speed)
      reach = min(reach, max(distance + tolerance, increment)/speed)
    end do
    block%pivot = 0
    do k = 1, merge(w%p%count, 0, is_finite(reach))
      j = w%p%index(k)
      if (abs(w%p%value(j)) <= max(pivot_tol, block%pivot)*largest) cycle
      call look_ahead(w, j, bound, distance, speed)
      if (distance/speed <= reach) block = blocking(j, min(max(distance, increment)/speed, reach), bound, speed/largest)
    end do
    if (.not. w%feasible) call pass_breakpoints(w, slope, reach, pivot_tol*largest, largest, block)
    if (limit <= block%step .or. (limit <= reach .and. block%pivot < poor_pivot)) block = blocking(0, limit)
  end function ratio_test

  !> The bound that variable j must not cross, and its distance. A variable that is already beyond it may go on.
  pure subroutine look_ahead(w, j, bound, distance, speed)
    type(partition), intent(in) :: w
    integer, intent(in) :: j
    real(wp), intent(out) :: bound, distance, speed

    speed = abs(w%p%value(j))
    if (w%p%value(j) > 0) then
      bound = w%upper(j)
      distance = bound - w%x(j)
    else
      bound = w%lower(j)
      distance = w%x(j) - bound
    end if
    if (.not. w%feasible .and. w%penalty(j)*w%p%value(j) > 0) distance = infinity
  end subroutine look_ahead

  !> Infeasible variables become feasible one after another, each raising the slope. If the slope stops being
  !> negative within `reach`, stop there, or at the last variable before it that has a fair pivot.
  pure subroutine pass_breakpoints(w, slope, reach, negligible, largest, block)
    type(partition), intent(in) :: w
    real(wp), intent(in) :: slope, reach, negligible, largest
    type(blocking), intent(inout) :: block
    integer, allocatable :: mending(:)
    real(wp), allocatable :: bounds(:), steps(:), speeds(:)
    real(wp) :: turn
    integer :: k

    associate (moving => w%p%index(:w%p%count))
      mending = pack(moving, w%penalty(moving)*w%p%value(moving) < -negligible)
    end associate
    if (size(mending) == 0) return
    bounds = merge(w%lower(mending), w%upper(mending), w%penalty(mending) < 0)
    steps = (bounds - w%x(mending))/w%p%value(mending)
    speeds = abs(w%p%value(mending))
    turn = weighted_quantile(steps, speeds, -slope*(1 - 1.0e-9_wp))
    if (turn > reach) return
    k = maxloc(steps, dim=1, mask=steps <= turn .and. speeds >= 0.01_wp*maxval(speeds, mask=steps <= turn))
    if (k > 0) block = blocking(mending(k), steps(k), bounds(k), speeds(k)/largest)
  end subroutine pass_breakpoints

  !> The least of `values` up to which the `weights` add up to `total`, or else the largest.
  pure real(wp) function weighted_quantile(values, weights, total) result(quantile)
    real(wp), intent(in) :: values(:), weights(:), total
    real(wp), allocatable :: left(:), left_weights(:)
    logical, allocatable :: keep(:)
    real(wp) :: missing, split, below

    quantile = maxval(values)
    missing = total
    allocate (left, source=values)
    allocate (left_weights, source=weights)
    do while (size(left) > 0)
      split = left((size(left) + 1)/2)
      below = sum(left_weights, mask=left <= split)
      if (below >= missing) then
        quantile = split
        keep = left < split
      else
        missing = missing - below
        keep = left > split
      end if
      left = pack(left, keep)
      left_weights = pack(left_weights, keep)
    end do
  end function weighted_quantile

end module activeset_sparse_ratio_test
