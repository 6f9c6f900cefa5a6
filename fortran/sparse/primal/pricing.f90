!> Chooses the nonbasic variable to release: the largest d(j)**2/weight(j), where the devex weights estimate the squared
!> lengths of the edges. The columns may be priced in sections.
module activeset_pricing
  use activeset_bounds, only: state_at_lower, state_at_upper, state_equality, state_temporary
  use activeset_indexed_vector, only: indexed_vector
  use activeset_kinds, only: wp
  use activeset_partition, only: partition
  use activeset_sparse_form, only: sparse_form
  use activeset_status, only: outcome_type
  implicit none
  private
  public :: pricer, candidate

  !> While the point is infeasible, a parked variable's merit counts this many times, so that a warm start's bounds stay.
  real(wp), parameter :: parked_bonus = 1.0e4_wp

  type :: candidate
    integer :: variable = 0
    !> The piece that an elastic slack moves on to (-1 or 1), if it leaves its row's bounds.
    integer :: piece = 0
    !> The objective's rate of change as the variable increases.
    real(wp) :: slope = 0
    real(wp) :: merit = 0
  end type candidate

  type :: pricer
    integer :: sections = 1, section = 0
    real(wp), allocatable, private :: weight(:)
    logical, allocatable, private :: reference(:)
    !> A variable is passed over while its entry here equals `epoch`.
    integer, allocatable, private :: barred_in(:)
    integer, private :: epoch = 1
    type(indexed_vector), private :: pivot_row
  contains
    procedure, non_overridable :: start
    procedure, non_overridable :: choose
    procedure, non_overridable :: update
    procedure, non_overridable :: bar
    procedure, non_overridable :: is_barred
    procedure, non_overridable :: lift_bars
  end type pricer

contains

  subroutine start(self, w, sections, outcome)
    class(pricer), intent(out) :: self
    type(partition), intent(in) :: w
    integer, intent(in) :: sections
    class(outcome_type), intent(inout) :: outcome

    self%sections = min(sections, w%n)
    self%weight = spread(1.0_wp, 1, w%n + w%m)
    self%barred_in = spread(0, 1, w%n + w%m)
    self%reference = w%place <= 0
    call self%pivot_row%create(w%n + w%m, outcome)
  end subroutine start

  !> The best variable of the first section that has one whose slope exceeds `tolerance`; none if no section has.
  subroutine choose(self, w, qp, tolerance, best)
    class(pricer), intent(inout) :: self
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    real(wp), intent(in) :: tolerance
    type(candidate), intent(out) :: best
    integer :: tried, first(2), last(2), k

    if (.not. w%d_known) call w%find_duals(qp)
    do tried = 1, self%sections
      self%section = mod(self%section, self%sections) + 1
      first = [0, w%n] + int([w%n, w%m]*(real(self%section - 1, wp)/self%sections)) + 1
      last = [0, w%n] + int([w%n, w%m]*(real(self%section, wp)/self%sections))
      do k = 1, 2
        if (.not. w%d_known) call w%find_reduced_gradients(qp, first(k), last(k))
        call search(self, w, first(k), last(k), tolerance, best)
      end do
      if (w%feasible .and. allocated(qp%weight)) call search_elastic(self, w, qp, first(2), last(2), tolerance, best)
      if (best%variable > 0) exit
    end do
    if (self%sections == 1 .or. best%variable == 0) w%d_known = .true.
  end subroutine choose

  pure subroutine search(self, w, first, last, tolerance, best)
    type(pricer), intent(in) :: self
    type(partition), intent(in) :: w
    integer, intent(in) :: first, last
    real(wp), intent(in) :: tolerance
    type(candidate), intent(inout) :: best
    real(wp) :: gain, merit
    integer :: j

    do j = first, last
      select case (w%state(j))
      case (state_at_lower)
        gain = -w%d(j)
      case (state_at_upper)
        gain = w%d(j)
      case (state_temporary)
        gain = abs(w%d(j))
      case default
        cycle
      end select
      if (.not. gain > tolerance) cycle
      merit = gain**2/self%weight(j)
      if (w%parked(j)) merit = parked_bonus*merit
      if (merit > best%merit .and. self%barred_in(j) /= self%epoch) best = candidate(j, 0, w%d(j), merit)
    end do
  end subroutine search

  !> An elastic row is worth violating if its multiplier exceeds its weight.
  pure subroutine search_elastic(self, w, qp, first, last, tolerance, best)
    type(pricer), intent(in) :: self
    type(partition), intent(in) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: first, last
    real(wp), intent(in) :: tolerance
    type(candidate), intent(inout) :: best
    real(wp) :: gain
    integer :: j, piece

    do j = first, last
      gain = abs(w%d(j)) - qp%weight(j - w%n)
      if (.not. gain > tolerance .or. self%barred_in(j) == self%epoch) cycle
      if (w%state(j) /= state_equality .and. w%state(j) /= merge(state_at_lower, state_at_upper, w%d(j) > 0)) cycle
      piece = merge(-1, 1, w%d(j) > 0)
      if (gain**2/self%weight(j) > best%merit) best = candidate(j, piece, -piece*gain, gain**2/self%weight(j))
    end do
  end subroutine search_elastic

  !> Before q replaces the variable in place k of the basis, with B^-1 a_q in w%column and B^-T e_k in w%row, update the
  !> weights, and the reduced gradients if they are all known.
  pure subroutine update(self, w, k, q)
    class(pricer), intent(inout) :: self
    type(partition), intent(inout) :: w
    integer, intent(in) :: k, q
    real(wp) :: pivot, length, ratio
    integer :: i, j

    pivot = w%column%value(k)
    length = merge(1, 0, self%reference(q))
    do i = 1, w%column%count
      j = w%column%index(i)
      if (self%reference(w%basis(j))) length = length + w%column%value(j)**2
    end do
    length = max(length, 1.0_wp)
    if (self%weight(q) > 9*length) then
      self%weight = 1
      self%reference(:) = w%place <= 0
      length = 1
    end if
    call form_pivot_row(w, self%pivot_row)
    do i = 1, self%pivot_row%count
      j = self%pivot_row%index(i)
      if (j == q) cycle
      ratio = self%pivot_row%value(j)/pivot
      self%weight(j) = max(self%weight(j), length*ratio**2)
      if (w%d_known) w%d(j) = w%d(j) - ratio*w%d(q)
    end do
    self%weight(w%basis(k)) = max(1.0_wp, length/pivot**2)
    w%d(w%basis(k)) = -w%d(q)/pivot
  end subroutine update

  !> The elements of w%row' [A -I] outside the basis.
  pure subroutine form_pivot_row(w, alpha)
    type(partition), intent(in) :: w
    type(indexed_vector), intent(inout) :: alpha
    integer :: t, i, k

    call alpha%clear()
    do t = 1, w%row%count
      i = w%row%index(t)
      if (w%place(w%n + i) <= 0) call add(alpha, w%n + i, -w%row%value(i))
      do k = w%by_row%start(i), w%by_row%start(i + 1) - 1
        if (w%place(w%by_row%row(k)) <= 0) call add(alpha, w%by_row%row(k), w%row%value(i)*w%by_row%value(k))
      end do
    end do
  end subroutine form_pivot_row

  !> v(j) = v(j) + term, where a sum that cancels stays tiny so that j is not listed twice.
  pure subroutine add(v, j, term)
    type(indexed_vector), intent(inout) :: v
    integer, intent(in) :: j
    real(wp), intent(in) :: term

    v%index(v%count + 1) = j
    v%count = v%count + merge(1, 0, v%value(j) == 0)
    v%value(j) = v%value(j) + term
    if (v%value(j) == 0) v%value(j) = 1.0e-100_wp
  end subroutine add

  !> Pass over variable j until the objective has fallen.
  pure subroutine bar(self, j)
    class(pricer), intent(inout) :: self
    integer, intent(in) :: j

    self%barred_in(j) = self%epoch
  end subroutine bar

  pure logical function is_barred(self, j)
    class(pricer), intent(in) :: self
    integer, intent(in) :: j

    is_barred = self%barred_in(j) == self%epoch
  end function is_barred

  pure subroutine lift_bars(self)
    class(pricer), intent(inout) :: self

    self%epoch = self%epoch + 1
  end subroutine lift_bars

end module activeset_pricing
