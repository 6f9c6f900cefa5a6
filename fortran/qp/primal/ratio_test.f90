!> How far to move along the direction, and which constraint then joins the working set.
!> It is the two-pass test of EXPAND: the first pass finds the longest step that keeps every constraint within its working
!> tolerance, and the second takes, of the constraints met by then, the one whose normal is nearest to the direction.
module activeset_primal_ratio_test
  use activeset_bounds, only: state_free, state_at_lower, state_at_upper, state_equality, state_below_lower, &
    state_above_upper
  use activeset_heap, only: build_heap, pop_least
  use activeset_kinds, only: wp, eps, infinity
  use activeset_norms, only: length_of
  use activeset_primal_workspace, only: primal_workspace, goal_objective
  implicit none
  private
  public :: step_choice, find_step

  !> A constraint whose normal has a smaller cosine with the direction is parallel to it.
  real(wp), parameter :: least_cosine = eps**0.75_wp
  !> The feasibility phase stops at a breakpoint only if its pivot is this fraction of the best so far.
  real(wp), parameter :: pivot_fraction = 0.02_wp

  type :: step_choice
    real(wp) :: length = infinity
    !> The constraint met, or 0, and the state that it takes.
    integer :: constraint = 0, state = state_free
    !> |a'p|/|a|.
    real(wp) :: pivot = 0
  end type step_choice

contains

  !> The step is `limit` if nothing blocks it sooner. In the feasibility phase, `slope` is that of the sum of
  !> infeasibilities, and the step passes the bounds at which that sum still falls.
  subroutine find_step(work, limit, slope, step)
    type(primal_workspace), intent(inout) :: work
    real(wp), intent(in) :: limit, slope
    type(step_choice), intent(out) :: step
    real(wp) :: longest
    integer :: n_hard, n_soft, k

    call list_bounds_ahead(work, limit, longest, n_hard, n_soft)
    step%length = limit
    if (longest < limit) then
      do k = size(work%keys) - n_hard + 1, size(work%keys)
        if (work%keys(k) > longest) cycle
        if (pivot_of(work, work%items(k)) > step%pivot) step = choice_of(work, work%items(k), work%keys(k))
      end do
    end if
    if (work%goal /= goal_objective) call pass_breakpoints(work, n_soft, longest, slope, step)
    if (step%constraint == 0) return
    associate (j => step%constraint)
      step%length = max(step%length, 0.0_wp)
      if (j < work%first_elastic) then
        step%length = max(step%length, min(longest, work%growth*work%tolerance(j)/abs(work%direction(j))))
      end if
      if (work%model%lower(j) == work%model%upper(j)) step%state = state_equality
    end associate
  end subroutine find_step

  !> List the step to each bound ahead: j for a lower one and -j for an upper one. Those that may not be passed go to the
  !> end of the list, and limit `longest`; the breakpoints of the sum of infeasibilities go to its front.
  subroutine list_bounds_ahead(work, limit, longest, n_hard, n_soft)
    type(primal_workspace), intent(inout) :: work
    real(wp), intent(in) :: limit
    real(wp), intent(out) :: longest
    integer, intent(out) :: n_hard, n_soft
    real(wp) :: least_rate, rate, room, relaxed
    integer :: j, last

    least_rate = least_cosine*length_of(work%direction(:work%n))
    longest = limit
    n_hard = 0
    n_soft = 0
    last = size(work%keys)
    do j = 1, work%n + work%m
      rate = work%direction(j)
      if (abs(rate) <= least_rate*work%model%length(j) .or. work%state(j) > state_free) cycle
      if (work%state(j) < state_free) then
        if (rate > 0 .neqv. work%state(j) == state_below_lower) cycle
        n_soft = n_soft + 1
        work%items(n_soft) = merge(j, -j, rate > 0)
        work%keys(n_soft) = (merge(work%model%lower(j), work%model%upper(j), rate > 0) - work%values(j))/rate
        if (j >= work%first_elastic) work%keys(n_soft) = work%keys(n_soft) + displacement(work, j)/rate
      end if
      room = merge(work%model%upper(j) - work%values(j), work%values(j) - work%model%lower(j), rate > 0)
      if (room >= longest*abs(rate)) cycle
      if (j >= work%first_elastic) then
        n_soft = n_soft + 1
        work%items(n_soft) = merge(-j, j, rate > 0)
        work%keys(n_soft) = room/abs(rate) + displacement(work, j)/rate
      else
        relaxed = max(room + work%expansion*work%tolerance(j), work%growth*work%tolerance(j))/abs(rate)
        longest = min(longest, relaxed)
        work%items(last - n_hard) = merge(-j, j, rate > 0)
        work%keys(last - n_hard) = room/abs(rate)
        n_hard = n_hard + 1
      end if
    end do
  end subroutine list_bounds_ahead

  !> Take the breakpoints in order, each of which raises the slope, until it is no longer negative or `longest` is reached.
  !> `step` comes with the best constraint that blocks there.
  subroutine pass_breakpoints(work, n_soft, longest, first_slope, step)
    type(primal_workspace), intent(inout) :: work
    integer, intent(inout) :: n_soft
    real(wp), intent(inout) :: longest
    real(wp), intent(in) :: first_slope
    type(step_choice), intent(inout) :: step
    type(step_choice) :: furthest
    real(wp) :: slope, length, best_pivot
    integer :: item, j, listed, last_passed, k
    logical :: turned

    slope = first_slope
    best_pivot = 0
    turned = .false.
    listed = n_soft
    last_passed = listed + 1
    call build_heap(n_soft, work%keys, work%items)
    do while (n_soft > 0)
      call pop_least(n_soft, work%keys, work%items, length, item)
      if (length > longest) exit
      work%items(n_soft + 1) = item
      j = abs(item)
      best_pivot = max(best_pivot, pivot_of(work, item))
      if (turned) then
        if (pivot_of(work, item) > furthest%pivot) furthest = choice_of(work, item, length)
      else if (pivot_of(work, item) >= pivot_fraction*best_pivot) then
        furthest = choice_of(work, item, length)
        last_passed = n_soft + 2
      end if
      slope = slope + work%cost(j)*abs(work%direction(j))
      if (slope < 1.0e-9_wp*first_slope) cycle
      turned = .true.
      if (j >= work%first_elastic) exit
      ! As among those that block, a bound met within the working tolerance of this one may have a better pivot.
      longest = min(longest, max(length, 0.0_wp) + work%expansion*work%tolerance(j)/abs(work%direction(j)))
    end do
    if (turned .or. step%pivot < pivot_fraction*furthest%pivot .or. step%constraint == 0) then
      if (furthest%constraint > 0) step = furthest
    end if
    do k = listed, last_passed, -1
      j = abs(work%items(k))
      if (j < work%first_elastic) cycle
      if (work%state(j) < state_free) then
        work%state(j) = state_free
      else
        work%state(j) = merge(state_below_lower, state_above_upper, work%items(k) > 0)
      end if
    end do
  end subroutine pass_breakpoints

  !> An elastic constraint can be crossed both ways, which defeats EXPAND. Instead, its breakpoints lie a scattered fraction
  !> of the tolerance from its bounds, so that no two coincide.
  pure real(wp) function displacement(work, j)
    type(primal_workspace), intent(in) :: work
    integer, intent(in) :: j

    displacement = (modulo(sqrt(2.0_wp)*j*j + sqrt(3.0_wp)*j, 1.0_wp) - 0.5_wp)*work%tolerance(j)/2
  end function displacement

  pure real(wp) function pivot_of(work, item)
    type(primal_workspace), intent(in) :: work
    integer, intent(in) :: item

    pivot_of = abs(work%direction(abs(item)))/work%model%length(abs(item))
  end function pivot_of

  pure type(step_choice) function choice_of(work, item, length)
    type(primal_workspace), intent(in) :: work
    integer, intent(in) :: item
    real(wp), intent(in) :: length

    choice_of = step_choice(length, abs(item), merge(state_at_lower, state_at_upper, item > 0), pivot_of(work, item))
  end function choice_of

end module activeset_primal_ratio_test
