!> The first partition of the reduced-gradient method: from a basis, from states, or from a crash.
module activeset_starting_basis
  use activeset_bounds, only: state_free, state_at_lower, state_at_upper, state_temporary
  use activeset_crash, only: crash_rows
  use activeset_kinds, only: wp, is_finite
  use activeset_partition, only: partition
  use activeset_sparse_form, only: sparse_form, sparse_settings, sparse_point, sparse_monitor, crash_none, crash_twice, &
    crash_three_times
  implicit none
  private
  public :: choose_start, is_explosive, retreat_to_slacks

  !> The crash's order of preference among columns.
  integer, parameter :: boxed = 1, one_sided = 2, interior = 3, unbounded = 4
  !> A row this near to a bound, relatively, is likely to be active.
  real(wp), parameter :: nearness = 1.0e-2_wp
  !> A first basis whose inverse is larger than this is not worth keeping.
  real(wp), parameter :: largest_inverse = 1.0e9_wp

contains

  !> Set x, the basis and the states. `stand_in` marks basic slacks whose rows the hints say are active.
  subroutine choose_start(w, qp, settings, point, stand_in, monitor)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(in) :: point
    logical, allocatable, intent(out) :: stand_in(:)
    class(sparse_monitor), intent(inout), optional :: monitor
    integer, allocatable :: hint(:)
    logical, allocatable :: basic(:)
    integer :: j, k

    allocate (hint(qp%n + qp%m), source=state_temporary)
    if (allocated(point%state)) hint(:) = point%state
    call place_variables(w, qp, point%x(:qp%n), hint)
    w%parked(:) = hint <= state_free .and. qp%lower < qp%upper
    basic = hint <= state_free
    if (allocated(point%basic)) then
      if (count(point%basic) == qp%m) basic = point%basic
    end if
    allocate (stand_in(qp%n + qp%m), source=.false.)
    if (count(basic) == qp%m .and. (allocated(point%state) .or. allocated(point%basic))) then
      w%basis(:) = pack([(j, j=1, qp%n + qp%m)], basic)
    else if (allocated(point%state)) then
      call crash_from_states(w, qp, settings, hint)
      stand_in(w%basis) = hint(w%basis) > state_free
    else
      call crash_cold(w, qp, settings, monitor)
      w%parked(:) = .not. (is_finite(qp%lower) .or. is_finite(qp%upper))
    end if
    do j = 1, qp%n + qp%m
      call w%make_nonbasic(j)
    end do
    do k = 1, qp%m
      w%place(w%basis(k)) = k
      w%state(w%basis(k)) = state_free
    end do
  end subroutine choose_start

  !> Whether solves with the factorized B blow up. Those with a triangle can do so exponentially, with no small pivot.
  logical function is_explosive(w)
    type(partition), intent(inout) :: w
    real(wp), allocatable :: probe(:)
    integer :: i

    allocate (probe, source=[(sin(real(i, wp)**2), i=1, w%m)])
    call w%factors%solve(probe)
    is_explosive = .not. all(abs(probe) <= largest_inverse)
  end function is_explosive

  !> Park the basic variables, and let the slacks stand in for them until stable pivots bring them back.
  pure subroutine retreat_to_slacks(w, stand_in)
    type(partition), intent(inout) :: w
    logical, intent(inout) :: stand_in(:)
    integer :: i

    do i = 1, w%m
      call w%make_nonbasic(w%basis(i))
      w%parked(w%basis(i)) = .true.
    end do
    w%basis(:) = [(w%n + i, i=1, w%m)]
    stand_in(w%n + 1:) = stand_in(w%n + 1:) .or. .not. w%parked(w%n + 1:)
  end subroutine retreat_to_slacks

  !> Put each variable on the bound that its hint names, or else as near to the guess as its bounds allow.
  subroutine place_variables(w, qp, guess, hint)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    real(wp), intent(in) :: guess(:)
    integer, intent(in) :: hint(:)
    integer :: n

    n = qp%n
    w%x(:n) = placed(merge(guess, 0.0_wp, is_finite(guess)), qp%lower(:n), qp%upper(:n), hint(:n))
    call qp%a%times(w%x(:n), w%x(n + 1:))
    w%x(n + 1:) = placed(w%x(n + 1:), qp%lower(n + 1:), qp%upper(n + 1:), hint(n + 1:))
  end subroutine place_variables

  elemental real(wp) function placed(value, lower, upper, hint)
    real(wp), intent(in) :: value, lower, upper
    integer, intent(in) :: hint

    placed = min(max(value, lower), upper)
    if (hint == state_at_lower .and. is_finite(lower)) placed = lower
    if (hint == state_at_upper .and. is_finite(upper)) placed = upper
  end function placed

  !> Give the active rows to the variables that are said to be free.
  subroutine crash_from_states(w, qp, settings, hint)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    integer, intent(in) :: hint(:)
    integer, allocatable :: preference(:)
    integer :: i

    w%basis(:) = [(qp%n + i, i=1, qp%m)]
    preference = merge(preferences(w, qp), 0, hint(:qp%n) <= state_free)
    call crash_rows(qp%a, w%by_row, hint(qp%n + 1:) > state_free, settings%crash_tol, preference, w%basis)
  end subroutine crash_from_states

  subroutine crash_cold(w, qp, settings, monitor)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    class(sparse_monitor), intent(inout), optional :: monitor
    integer, allocatable :: preference(:)
    logical, allocatable :: wanted(:), tight(:)
    integer :: i

    w%basis(:) = [(qp%n + i, i=1, qp%m)]
    if (settings%crash == crash_none) return
    preference = preferences(w, qp)
    associate (s => w%x(qp%n + 1:), lower => qp%lower(qp%n + 1:), upper => qp%upper(qp%n + 1:))
      wanted = lower == upper
      tight = min(s - lower, upper - s) <= nearness*(1 + abs(s)) .and. .not. wanted
    end associate
    if (settings%crash == crash_twice) wanted = wanted .or. tight
    call crash_rows(qp%a, w%by_row, wanted, settings%crash_tol, preference, w%basis)
    if (settings%crash == crash_three_times) then
      call crash_rows(qp%a, w%by_row, tight, settings%crash_tol, preference, w%basis)
      wanted = wanted .or. tight
    end if
    if (present(monitor)) call monitor%crashed(crash_counts(w, qp, wanted))
  end subroutine crash_cold

  pure function preferences(w, qp) result(preference)
    type(partition), intent(in) :: w
    type(sparse_form), intent(in) :: qp
    integer, allocatable :: preference(:)

    associate (x => w%x(:qp%n), lower => qp%lower(:qp%n), upper => qp%upper(:qp%n))
      preference = merge(boxed, one_sided, is_finite(lower) .and. is_finite(upper))
      where (lower < x .and. x < upper) preference = interior
      where (.not. (is_finite(lower) .or. is_finite(upper))) preference = unbounded
      where (lower == upper) preference = 0
    end associate
  end function preferences

  pure function crash_counts(w, qp, wanted) result(counts)
    type(partition), intent(in) :: w
    type(sparse_form), intent(in) :: qp
    logical, intent(in) :: wanted(:)
    integer :: counts(7)
    integer, allocatable :: preference(:)
    integer :: i, j, kind

    counts = 0
    allocate (preference, source=preferences(w, qp))
    do i = 1, qp%m
      j = w%basis(i)
      if (j > qp%n) then
        kind = merge(7, 1, wanted(i))
      else if (preference(j) >= interior) then
        kind = merge(2, 3, preference(j) == unbounded)
      else
        kind = 3 + min(3, qp%a%start(j + 1) - qp%a%start(j))
      end if
      counts(kind) = counts(kind) + 1
    end do
  end function crash_counts

end module activeset_starting_basis
