!> The dense factor of the reduced Hessian, Z'HZ = R'R + defect e e', where e picks the last superbasic variable.
!> Only that variable may bring zero or negative curvature: then R's last diagonal is zero and `defect` <= 0.
module activeset_reduced_hessian
  use activeset_kernels, only: rotate, solve_lower, solve_lower_transposed
  use activeset_kinds, only: wp
  use activeset_memory, only: require_memory, report_no_memory
  use activeset_rotations, only: make_rotation
  use activeset_status, only: outcome_type
  implicit none
  private
  public :: reduced_hessian

  !> Curvature that has cancelled to this fraction of its terms counts as none.
  real(wp), parameter :: cancellation = 1.0e-11_wp

  type :: reduced_hessian
    integer :: order = 0
    logical :: singular = .false.
    real(wp) :: defect = 0
    !> R', so that the rows of R are contiguous.
    real(wp), allocatable, private :: rt(:, :)
  contains
    procedure, non_overridable :: truncate
    procedure, non_overridable :: append
    procedure, non_overridable :: remove
    procedure, non_overridable :: newton_direction
    procedure, non_overridable :: singular_direction
    procedure, non_overridable :: accept_curvature
    procedure, non_overridable :: condition
  end type reduced_hessian

contains

  !> Keep the leading variables, among which the curvature is positive.
  pure subroutine truncate(self, order)
    class(reduced_hessian), intent(inout) :: self
    integer, intent(in) :: order

    self%order = order
    self%singular = .false.
    self%defect = 0
  end subroutine truncate

  !> Add a column z to Z, given Z'Hz in `cross` (which is overwritten) and z'Hz, whose rounding error is `noise`.
  subroutine append(self, cross, curvature, noise, outcome)
    class(reduced_hessian), intent(inout) :: self
    real(wp), intent(inout), contiguous :: cross(:)
    real(wp), intent(in) :: curvature, noise
    class(outcome_type), intent(inout) :: outcome
    integer :: k

    k = self%order + 1
    call make_room(self, k, outcome)
    if (.not. outcome%ok()) return
    call solve_lower(k - 1, self%rt, size(self%rt, 1), cross)
    self%rt(k, :k - 1) = cross(:k - 1)
    self%order = k
    call settle_last(self, curvature - sum(cross(:k - 1)**2), noise)
  end subroutine append

  subroutine make_room(self, order, outcome)
    type(reduced_hessian), intent(inout) :: self
    integer, intent(in) :: order
    class(outcome_type), intent(inout) :: outcome
    real(wp), allocatable :: larger(:, :)
    integer :: room, fault, j

    if (allocated(self%rt)) then
      if (size(self%rt, 1) >= order) return
    end if
    room = order + order/2 + 14
    call require_memory(real(room, wp)**2, outcome)
    if (.not. outcome%ok()) return
    allocate (larger(room, room), stat=fault)
    if (fault /= 0) then
      call report_no_memory(real(room, wp)**2, outcome)
      return
    end if
    do j = 1, self%order
      larger(j:self%order, j) = self%rt(j:self%order, j)
    end do
    call move_alloc(larger, self%rt)
  end subroutine make_room

  !> Make `remainder` the curvature that the last variable adds to the others'.
  pure subroutine settle_last(self, remainder, noise)
    type(reduced_hessian), intent(inout) :: self
    real(wp), intent(in) :: remainder, noise
    real(wp) :: threshold

    associate (k => self%order)
      threshold = noise + cancellation*sum(self%rt(k, :k - 1)**2)
      self%singular = .not. remainder > threshold
      self%rt(k, k) = merge(0.0_wp, sqrt(abs(remainder)), self%singular)
      self%defect = merge(remainder, 0.0_wp, remainder < -threshold)
    end associate
  end subroutine settle_last

  !> Delete column k of Z, after adding `multiples(j)` times it to each other column j if they are given.
  !> Either leaves R upper Hessenberg, and rotations restore the triangle.
  pure subroutine remove(self, k, multiples)
    class(reduced_hessian), intent(inout) :: self
    integer, intent(in) :: k
    real(wp), intent(in), optional :: multiples(:)
    real(wp) :: c, s
    integer :: i, j, last

    last = self%order
    if (k == last .and. .not. present(multiples) .or. last == 1) then
      call self%truncate(last - 1)
      return
    end if
    if (present(multiples)) then
      call gather_column(self, k)
      self%rt(:last, 1) = self%rt(:last, 1) + self%rt(k, 1)*multiples(:last)
    end if
    do i = 1, last
      do j = max(k, i - 1), last - 1
        self%rt(j, i) = self%rt(j + 1, i)
      end do
    end do
    do i = merge(1, k, present(multiples)), last - 1
      call make_rotation(self%rt(i, i), self%rt(i, i + 1), c, s)
      call rotate(last - 1 - i, self%rt(i + 1:last - 1, i), self%rt(i + 1:last - 1, i + 1), c, s)
    end do
    self%order = last - 1
    call settle_last(self, self%rt(last - 1, last - 1)**2 + self%defect, 0.0_wp)
  end subroutine remove

  !> Rotate the rows of R so that its column k has an element in the first row only.
  pure subroutine gather_column(self, k)
    type(reduced_hessian), intent(inout) :: self
    integer, intent(in) :: k
    real(wp) :: c, s, upper, lower
    integer :: i

    do i = k - 1, 1, -1
      upper = self%rt(k, i)
      lower = self%rt(k, i + 1)
      call make_rotation(upper, lower, c, s)
      self%rt(i, i + 1) = 0
      call rotate(self%order - i + 1, self%rt(i:self%order, i), self%rt(i:self%order, i + 1), c, s)
    end do
  end subroutine gather_column

  !> Overwrite the reduced gradient with the solution of R'R p = -gradient.
  pure subroutine newton_direction(self, p)
    class(reduced_hessian), intent(in) :: self
    real(wp), intent(inout), contiguous :: p(:)

    p(:self%order) = -p(:self%order)
    call solve_lower(self%order, self%rt, size(self%rt, 1), p)
    call solve_lower_transposed(self%order, self%rt, size(self%rt, 1), p)
  end subroutine newton_direction

  !> The p with R p = 0 and a last element of 1, along which the curvature is `defect`.
  pure subroutine singular_direction(self, p)
    class(reduced_hessian), intent(in) :: self
    real(wp), intent(inout), contiguous :: p(:)

    associate (k => self%order)
      p(:k - 1) = -self%rt(k, :k - 1)
      p(k) = 1
      call solve_lower_transposed(k - 1, self%rt, size(self%rt, 1), p)
    end associate
  end subroutine singular_direction

  !> Record that the singular direction turned out to have this positive curvature.
  pure subroutine accept_curvature(self, curvature)
    class(reduced_hessian), intent(inout) :: self
    real(wp), intent(in) :: curvature

    self%rt(self%order, self%order) = sqrt(curvature)
    call self%truncate(self%order)
  end subroutine accept_curvature

  !> The squared ratio of R's extreme diagonals, a lower bound on the condition number of its definite part.
  pure real(wp) function condition(self)
    class(reduced_hessian), intent(in) :: self
    real(wp) :: largest, smallest
    integer :: i

    largest = 0
    smallest = huge(smallest)
    do i = 1, self%order - merge(1, 0, self%singular)
      largest = max(largest, abs(self%rt(i, i)))
      smallest = min(smallest, abs(self%rt(i, i)))
    end do
    condition = max(1.0_wp, (largest/max(smallest, 1.0e-100_wp))**2)
  end function condition

end module activeset_reduced_hessian
