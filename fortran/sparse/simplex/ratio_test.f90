!> The dual ratio test with bound flipping. Along the dual step the objective is concave and piecewise linear, with
!> a breakpoint wherever a reduced cost changes sign; a variable with two bounds passes its breakpoint by flipping.
module activeset_simplex_ratio_test
  use activeset_bounds, only: state_temporary
  use activeset_kinds, only: wp, infinity
  use activeset_simplex_tableau, only: tableau
  implicit none
  private
  public :: ratio_test

  !> The breakpoint of `variable` is at slack/rate.
  type :: breakpoint
    real(wp) :: slack, rate
    integer :: variable
  end type breakpoint

  type :: ratio_test
    !> The variable that enters (0 if the dual objective rises without end), and its element of the pivot row.
    integer :: entering = 0
    real(wp) :: pivot = 0
    !> The variables to flip are those of `points(:flips)`.
    integer :: flips = 0
    type(breakpoint), allocatable :: points(:)
    integer, allocatable, private :: group_end(:)
    !> The group, if any, that was passed unsorted and so can offer no pivot.
    integer, private :: wholesale = 0
  contains
    procedure, non_overridable :: create, choose
  end type ratio_test

contains

  subroutine create(self, variables, fault)
    class(ratio_test), intent(out) :: self
    integer, intent(in) :: variables
    integer, intent(out) :: fault

    allocate (self%points(variables + 1), self%group_end(0:variables), stat=fault)
    if (fault == 0) self%group_end(0) = 0
  end subroutine create

  !> `excess` is the leaving variable less the bound that it violates. Elements up to `smallest` count as zero.
  pure subroutine choose(self, t, excess, smallest)
    class(ratio_test), intent(inout) :: self
    type(tableau), intent(inout) :: t
    real(wp), intent(in) :: excess, smallest
    integer :: count, everything, groups
    real(wp) :: direction, reach, slope

    direction = sign(1.0_wp, excess)
    call collect(self%points, t, direction, smallest, count, reach)
    self%entering = 0
    self%flips = 0
    if (count == 0) return
    everything = count
    call keep_near(self%points, t, abs(excess), reach, count)
    slope = abs(excess)
    call form_groups(self, t, reach, count, slope, groups)
    if (self%group_end(groups) == everything) then
      if (slope > 1.0e3_wp*t%settings%feasibility_tol + 1.0e-7_wp*abs(excess)) return
    end if
    call pick(self, groups)
    self%pivot = self%pivot*direction*t%move(self%entering)
  end subroutine choose

  !> List the breakpoints. `reach` is the longest step that leaves every reduced cost within the tolerance.
  pure subroutine collect(points, t, direction, smallest, count, reach)
    type(breakpoint), contiguous, intent(inout) :: points(:)
    type(tableau), intent(inout) :: t
    real(wp), value :: direction, smallest
    integer, intent(out) :: count
    real(wp), intent(out) :: reach
    integer :: j, k
    real(wp) :: rate, tolerance

    if (t%floating > 0) then
      do k = 1, t%row%count
        j = t%row%index(k)
        if (t%state(j) == state_temporary) t%move(j) = sign(1.0_wp, direction*t%row%value(k))
      end do
    end if
    count = 0
    do k = 1, t%row%count
      j = t%row%index(k)
      rate = direction*t%row%value(k)*t%move(j)
      points(count + 1)%rate = rate
      points(count + 1)%variable = j
      count = count + merge(1, 0, rate > smallest)
    end do
    tolerance = t%settings%optimality_tol
    reach = infinity
    do k = 1, count
      j = points(k)%variable
      points(k)%slack = t%d(j)*t%move(j)
      reach = min(reach, (max(points(k)%slack, -0.5_wp*tolerance) + tolerance)/points(k)%rate)
    end do
  end subroutine collect

  !> Move the points of `first:last` that lie within `reach` to the front, and advance `first` past them.
  !> `slope` falls by what their flips would cost.
  pure subroutine pass_points(points, t, reach, first, last, slope)
    type(breakpoint), contiguous, intent(inout) :: points(:)
    type(tableau), intent(in) :: t
    real(wp), value :: reach
    integer, intent(inout) :: first
    integer, value :: last
    real(wp), intent(inout) :: slope
    type(breakpoint) :: held
    integer :: k

    do k = first, last
      if (points(k)%slack > reach*points(k)%rate) cycle
      held = points(k)
      points(k) = points(first)
      points(first) = held
      first = first + 1
      slope = slope - held%rate*(t%upper(held%variable) - t%lower(held%variable))
    end do
  end subroutine pass_points

  !> Discard the points beyond a step at which the slope is certainly negative, found by widening `reach`.
  pure subroutine keep_near(points, t, initial_slope, reach, count)
    type(breakpoint), contiguous, intent(inout) :: points(:)
    type(tableau), intent(in) :: t
    real(wp), value :: initial_slope, reach
    integer, intent(inout) :: count
    real(wp) :: slope
    integer :: first

    slope = initial_slope
    first = 1
    do while (slope >= 0 .and. first <= count .and. reach < infinity)
      reach = 8*reach + 1.0e-7_wp
      call pass_points(points, t, reach, first, count, slope)
    end do
    if (first > 1) count = first - 1
  end subroutine keep_near

  !> Sort the points into groups that the tolerance cannot tell apart (Harris), until the slope is used up.
  !> While very many are left, bisection passes or discards them wholesale, which keeps the cost nearly linear.
  pure subroutine form_groups(self, t, reach, count, slope, groups)
    type(ratio_test), intent(inout) :: self
    type(tableau), intent(in) :: t
    real(wp), value :: reach
    integer, intent(in) :: count
    real(wp), intent(inout) :: slope
    integer, intent(out) :: groups
    integer :: first, last, k

    first = 1
    last = count
    groups = 0
    self%wholesale = 0
    do
      call pass_points(self%points, t, reach*(1 + 1.0e-14_wp), first, last, slope)
      if (first - 1 == self%group_end(groups)) first = last + 1
      groups = groups + 1
      self%group_end(groups) = first - 1
      if (slope <= t%settings%feasibility_tol .or. first > last) exit
      if (groups == 4) then
        call bisect(self%points, t, first, last, slope)
        self%wholesale = merge(groups + 1, 0, first - 1 > self%group_end(groups))
        if (self%wholesale > 0) groups = groups + 1
        self%group_end(groups) = first - 1
      end if
      reach = infinity
      do k = first, last
        reach = min(reach, (self%points(k)%slack + t%settings%optimality_tol)/self%points(k)%rate)
      end do
    end do
  end subroutine form_groups

  !> Narrow `first:last` to a few points among which the slope changes sign.
  pure subroutine bisect(points, t, first, last, slope)
    type(breakpoint), contiguous, intent(inout) :: points(:)
    type(tableau), intent(in) :: t
    integer, intent(inout) :: first, last
    real(wp), intent(inout) :: slope
    real(wp) :: trial_slope, middle
    integer :: trial_first

    do while (last - first > 24)
      middle = sum(points(first:last)%slack)/sum(points(first:last)%rate) + t%settings%optimality_tol
      trial_first = first
      trial_slope = slope
      call pass_points(points, t, middle, trial_first, last, trial_slope)
      if (trial_first == first .or. trial_first > last) exit
      if (trial_slope <= t%settings%feasibility_tol) then
        last = trial_first - 1
      else
        first = trial_first
        slope = trial_slope
      end if
    end do
  end subroutine bisect

  !> The largest pivot of the last group that has an acceptable one. All earlier groups flip.
  pure subroutine pick(self, groups)
    type(ratio_test), intent(inout) :: self
    integer, intent(in) :: groups
    real(wp) :: acceptable
    integer :: group, best, k

    acceptable = 0
    do group = 1, groups
      if (group == self%wholesale) cycle
      do k = self%group_end(group - 1) + 1, self%group_end(group)
        acceptable = max(acceptable, self%points(k)%rate)
      end do
    end do
    acceptable = min(0.1_wp*acceptable, 1.0_wp)
    do group = groups, 1, -1
      if (group == self%wholesale) cycle
      best = self%group_end(group)
      do k = self%group_end(group - 1) + 1, self%group_end(group) - 1
        if (self%points(k)%rate > self%points(best)%rate) best = k
      end do
      if (self%points(best)%rate >= acceptable .or. group == 1) exit
    end do
    self%entering = self%points(best)%variable
    self%pivot = self%points(best)%rate
    self%flips = self%group_end(group - 1)
  end subroutine pick

end module activeset_simplex_ratio_test
