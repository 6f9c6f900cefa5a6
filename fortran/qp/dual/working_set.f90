!> Starts the dual method from given states, and finds the minimiser on its working set to full accuracy.
module activeset_dual_working_set
  use activeset_bounds, only: state_below_lower, state_above_upper, state_free, state_at_lower, state_at_upper, &
    state_equality
  use activeset_dual_factors, only: append_members, remove_member
  use activeset_dual_rows, only: multiply_rows, subtract_rows
  use activeset_dual_state, only: dual_state, set_state, held_value
  use activeset_kernels, only: dot, add_product, largest_magnitude, lower_gram_product, project_out, solve_lower, &
    solve_lower_transposed
  use activeset_kinds, only: wp, eps, infinity
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: load_working_set, minimise_on_working_set

  !> What is known before a minimisation: the working set is a guess; p and the multipliers should need at most a
  !> touch; or nothing.
  integer, parameter, public :: start_guessed = 1, start_near = 2, start_afresh = 3
  !> Refinement stops at this relative residual, and fails if it stalls above `acceptable`.
  real(wp), parameter :: accurate = 50*eps, acceptable = 1.0e-10_wp
  integer, parameter :: most_refinements = 8

contains

  !> Make the factors match `d%state`, which may be anything: states that the bounds or weights rule out, and
  !> constraints that depend on others, become free. Members that are still wanted keep their columns.
  !> Constraints up to `last_constant` go first, since the columns of the others will not last.
  subroutine load_working_set(d, last_constant, watch)
    type(dual_state), intent(inout) :: d
    integer, intent(in) :: last_constant
    type(watchdog), intent(inout) :: watch
    integer :: i, j, count, wanted, first_eager

    call allow_all(d%n + d%m, d%lower, d%upper, d%tolerance, d%least_value, d%most_value, d%lambda)
    first_eager = merge(1, last_constant + 1, d%k == 0)
    wanted = 0
    do j = 1, d%n + d%m
      if (d%state(j) == state_free .and. (j < first_eager .or. d%lower(j) /= d%upper(j))) cycle
      call set_state(d, j, possible_state(d, j))
      if (d%state(j) <= state_free) cycle
      wanted = wanted + 1
      d%wanted(wanted) = j
    end do
    do i = d%k, 1, -1
      if (d%state(d%member(i)) <= state_free) call remove_member(d%dual_factors, i, .false.)
    end do
    if (wanted == d%k) return
    ! The members hide behind negative states while the rest are listed.
    call negate_members(d)
    count = 0
    call list_wanted(d, d%wanted(:wanted), 1, last_constant, count)
    call list_wanted(d, d%wanted(:wanted), last_constant + 1, d%n + d%m, count)
    call negate_members(d)
    call append_listed(d, count, watch)
  end subroutine load_working_set

  !> What `set_state` does for a free constraint, for all of them at once.
  pure subroutine allow_all(total, lower, upper, tolerance, least_value, most_value, lambda)
    integer, intent(in) :: total
    real(wp), intent(in) :: lower(total), upper(total), tolerance(total)
    real(wp), intent(out) :: least_value(total), most_value(total), lambda(total)

    least_value = lower - tolerance
    most_value = upper + tolerance
    lambda = 0
  end subroutine allow_all

  pure subroutine negate_members(d)
    type(dual_state), intent(inout) :: d
    integer :: i

    do i = 1, d%k
      d%state(d%member(i)) = -d%state(d%member(i))
    end do
  end subroutine negate_members

  !> The nearest state to `d%state(j)` that constraint j can have. A free equality joins the working set.
  pure integer function possible_state(d, j) result(state)
    type(dual_state), intent(in) :: d
    integer, intent(in) :: j

    state = d%state(j)
    if (d%weight(j) == infinity) then
      if (state == state_below_lower) state = state_at_lower
      if (state == state_above_upper) state = state_at_upper
    end if
    select case (state)
    case (state_below_lower, state_at_lower)
      if (d%lower(j) == -infinity) state = state_free
    case (state_above_upper, state_at_upper)
      if (d%upper(j) == infinity) state = state_free
    case default
      state = merge(state_equality, state_free, d%lower(j) == d%upper(j))
    end select
  end function possible_state

  !> Add to the list those of `wanted` from `first` to `last` whose states are positive, equalities first.
  pure subroutine list_wanted(d, wanted, first, last, count)
    type(dual_state), intent(inout) :: d
    integer, intent(in) :: wanted(:), first, last
    integer, intent(inout) :: count
    integer :: i, j, round

    if (first > last) return
    do round = 1, 2
      do i = 1, size(wanted)
        j = wanted(i)
        if (j < first .or. j > last .or. d%state(j) < 0 .or. ((d%state(j) == state_equality) .neqv. (round == 1))) cycle
        count = count + 1
        d%list(count) = j
      end do
    end do
  end subroutine list_wanted

  !> Append the first `count` constraints of the list, and free those that are left out.
  subroutine append_listed(d, count, watch)
    type(dual_state), intent(inout) :: d
    integer, value, intent(in) :: count
    type(watchdog), intent(inout) :: watch
    integer :: i, place

    place = d%k + 1
    call append_members(d%dual_factors, d%list(:count), watch)
    do i = 1, count
      if (place <= d%k) then
        if (d%member(place) == d%list(i)) then
          place = place + 1
          cycle
        end if
      end if
      call set_state(d, d%list(i), state_free)
    end do
  end subroutine append_listed

  !> Find p and the members' multipliers, with the members at their bounds. If refinement is slow, updated
  !> factors are formed afresh. `solved` is false if the residuals stay large.
  subroutine minimise_on_working_set(d, start, watch, solved)
    type(dual_state), intent(inout) :: d
    integer, intent(in) :: start
    type(watchdog), intent(inout) :: watch
    logical, intent(out) :: solved
    real(wp) :: largest, relative
    integer :: passes, count

    if (start == start_near .and. d%k > 0) then
      call restore_members(d, solved)
      call measure_stationarity(d, largest, relative)
      if (solved .and. relative <= accurate) return
    end if
    call refine(d, start == start_guessed, passes, solved)
    if (.not. d%updated .or. d%k == 0 .or. (solved .and. passes <= 4)) return
    count = d%k
    d%list(:count) = d%member(:count)
    d%k = 0
    call append_listed(d, count, watch)
    call refine(d, .false., passes, solved)
  end subroutine minimise_on_working_set

  !> Iterative refinement from p = 0. The first pass loses the accuracy that separates p from the unconstrained
  !> minimiser; later passes start from small residuals, and regain it. If `hasty`, that is not done for a working
  !> set that is plainly wrong.
  pure subroutine refine(d, hasty, passes, solved)
    type(dual_state), intent(inout) :: d
    logical, intent(in) :: hasty
    integer, intent(out) :: passes
    logical, intent(out) :: solved
    real(wp) :: error, now, before
    integer :: i

    d%values(:d%n) = 0
    do i = 1, d%k
      d%lambda(d%member(i)) = 0
      d%shortfall(i) = held_value(d, d%member(i))
    end do
    d%residual(:) = d%g
    call subtract_rows(d%dual_rows, d%lambda, d%residual)
    before = huge(eps)
    do passes = 1, most_refinements
      call correct(d, stationarity=.true.)
      solved = hasty .and. passes == 1
      if (solved) solved = is_plainly_wrong(d)
      if (solved) d%hp(:) = 0
      if (solved) return
      call restore_members(d, solved)
      ! Two triangular solves are backward stable as they are.
      if (d%k == 0) return
      call measure_stationarity(d, now, error)
      if (error <= accurate .or. (passes > 2 .and. .not. now < before/2)) exit
      before = now
    end do
    if (solved .and. .not. error <= acceptable) solved = now <= acceptable*gradient_terms(d)
  end subroutine refine

  !> Whether a multiplier lies outside its interval by far more than `settle` would forgive.
  pure logical function is_plainly_wrong(d)
    type(dual_state), intent(in) :: d
    real(wp) :: excess, terms
    integer :: i, j

    excess = 0
    terms = 0
    do i = 1, d%k
      j = d%member(i)
      excess = max(excess, max(d%least_lambda(j) - d%lambda(j), d%lambda(j) - d%most_lambda(j))*d%length(j))
      terms = max(terms, abs(d%lambda(j))*d%length(j))
    end do
    is_plainly_wrong = excess > 1.0e-4_wp*terms
    if (is_plainly_wrong) is_plainly_wrong = excess > 1.0e-4_wp*largest_magnitude(d%n, d%g)
  end function is_plainly_wrong

  !> Solve H dp - N dl = -residual (or 0, without `stationarity`) and N'dp = shortfall, and add the solution to p and
  !> the multipliers. With y = -R'^-1 residual and T's = shortfall, R dp = (I - Q Q')y + Q s and T dl = s - Q'y.
  pure subroutine correct(d, stationarity)
    type(dual_state), intent(inout) :: d
    logical, intent(in) :: stationarity
    integer :: i

    associate (n => d%n, k => d%k)
      d%r(:k) = 0
      if (stationarity) then
        d%move(:) = -d%residual
        call solve_lower(n, d%rt, n, d%move)
        if (k > 0) call project_out(n, k, d%q, d%move, d%r)
      end if
      if (k == n .or. .not. stationarity) d%move(:) = 0
      if (k > 0) then
        call solve_lower(k, d%tt, n + 1, d%shortfall)
        call add_product(n, k, 1.0_wp, d%q, n, d%shortfall, d%move)
        d%r(:k) = d%shortfall(:k) - d%r(:k)
        call solve_lower_transposed(k, d%tt, n + 1, d%r)
      end if
      call solve_lower_transposed(n, d%rt, n, d%move)
      d%values(:n) = d%values(:n) + d%move
      do i = 1, k
        d%lambda(d%member(i)) = d%lambda(d%member(i)) + d%r(i)
      end do
    end associate
  end subroutine correct

  !> Bring the members to their bounds, exactly if they are variables, and evaluate A p. These corrections leave out the
  !> residual of stationarity: together, they would converge at the rate eps cond(R)^2 in place of eps cond(R).
  pure subroutine restore_members(d, restored)
    type(dual_state), intent(inout) :: d
    logical, intent(out) :: restored
    integer, parameter :: most_corrections = 3
    real(wp) :: reach, terms
    integer :: i, j, corrections
    logical :: met

    do corrections = 0, most_corrections
      reach = sqrt(dot(d%n, d%values, d%values))
      restored = reach < infinity
      do i = 1, d%k
        j = d%member(i)
        if (j > d%n) cycle
        if (abs(held_value(d, j) - d%values(j)) <= 100*accurate*reach .or. corrections == most_corrections) then
          d%values(j) = held_value(d, j)
        end if
      end do
      call multiply_rows(d%dual_rows, d%values)
      met = .true.
      do i = 1, d%k
        j = d%member(i)
        d%shortfall(i) = held_value(d, j) - d%values(j)
        terms = accurate*d%length(j)*reach
        met = met .and. abs(d%shortfall(i)) <= min(terms, d%tolerance(j)/10) + eps*d%tolerance(j)
        restored = restored .and. abs(d%shortfall(i)) <= d%tolerance(j) + terms
      end do
      if (met .or. corrections == most_corrections) exit
      call correct(d, stationarity=.false.)
    end do
    do i = 1, d%k
      if (d%member(i) <= d%n) d%values(d%member(i)) = held_value(d, d%member(i))
    end do
  end subroutine restore_members

  !> The Lagrangian's gradient, its largest element, and that relative to its terms. A bound's multiplier takes up
  !> the element of its variable.
  pure subroutine measure_stationarity(d, largest, relative)
    type(dual_state), intent(inout) :: d
    real(wp), intent(out) :: largest, relative
    real(wp) :: terms
    integer :: j

    call lower_gram_product(d%n, d%rt, d%values, d%hp)
    d%residual(:) = d%g + d%hp
    call subtract_rows(d%dual_rows, d%lambda, d%residual)
    terms = tiny(eps)
    largest = 0
    do j = 1, d%n
      if (d%state(j) > state_free) then
        d%lambda(j) = d%residual(j)
        d%residual(j) = 0
      else
        terms = max(terms, abs(d%g(j)), abs(d%hp(j)))
        largest = max(largest, abs(d%residual(j)))
      end if
    end do
    relative = largest/terms
  end subroutine measure_stationarity

  !> A bound on the terms of the Lagrangian's gradient before they cancel.
  pure real(wp) function gradient_terms(d) result(terms)
    type(dual_state), intent(in) :: d
    real(wp) :: trace
    integer :: j

    trace = 0
    do j = 1, d%n
      trace = trace + dot(d%n - j + 1, d%rt(j:, j), d%rt(j:, j))
    end do
    ! The trace overstates the terms of H p, so it gets only the room that rounding needs.
    terms = maxval(abs(d%g)) + maxval(abs(d%lambda)*d%length) + (accurate/acceptable)*trace*maxval(abs(d%values(:d%n)))
  end function gradient_terms

end module activeset_dual_working_set
