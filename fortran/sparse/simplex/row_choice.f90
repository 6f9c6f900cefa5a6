!> Dual steepest-edge pricing: the leaving row has the largest violation^2 / |its row of B^-1|^2.
!> The merits are kept in blocks with their maxima, so that a sparse iteration does not look at every row.
module activeset_simplex_row_choice
  use activeset_indexed_vector, only: indexed_vector
  use activeset_kinds, only: wp
  use activeset_simplex_tableau, only: tableau
  implicit none
  private
  public :: row_choice

  real(wp), parameter :: least_weight = 1.0e-4_wp

  type :: row_choice
    private
    !> A block has 2**shift rows.
    integer :: shift = 4
    real(wp), allocatable :: merit(:)
    !> Negative where it must be computed again.
    real(wp), allocatable :: block_best(:)
  contains
    procedure, non_overridable :: create, rate_all, rate, postpone, best, move_basics, take_step
  end type row_choice

contains

  subroutine create(self, m, fault)
    class(row_choice), intent(out) :: self
    integer, intent(in) :: m
    integer, intent(out) :: fault
    integer :: blocks

    self%shift = max(4, (bit_size(m) - leadz(m))/2 - 1)
    blocks = shiftr(m, self%shift) + 1
    allocate (self%merit(0:shiftl(blocks, self%shift) - 1), self%block_best(0:blocks - 1), stat=fault)
    if (fault == 0) self%merit = 0
  end subroutine create

  pure real(wp) function merit_of(x, lower, upper, weight, tolerance) result(merit)
    real(wp), value :: x, lower, upper, weight, tolerance
    real(wp) :: violation

    violation = max(lower - x, x - upper)
    ! The factor is 0 unless the violation exceeds the tolerance; a branch here would be unpredictable.
    merit = max(0.0_wp, min(violation, (violation - tolerance)*1.0e30_wp))**2/weight
  end function merit_of

  pure subroutine rate_all(self, t)
    class(row_choice), intent(inout) :: self
    type(tableau), intent(in) :: t
    integer :: i

    do i = 1, t%m
      self%merit(i) = merit_of(t%basic_x(i), t%basic_lower(i), t%basic_upper(i), t%weight(i), t%settings%feasibility_tol)
    end do
    self%block_best = -1
  end subroutine rate_all

  pure subroutine rate(self, t, i)
    class(row_choice), intent(inout) :: self
    type(tableau), intent(in) :: t
    integer, value :: i

    self%merit(i) = merit_of(t%basic_x(i), t%basic_lower(i), t%basic_upper(i), t%weight(i), t%settings%feasibility_tol)
    self%block_best(shiftr(i, self%shift)) = -1
  end subroutine rate

  !> Put row i behind the others until its value next changes.
  pure subroutine postpone(self, i)
    class(row_choice), intent(inout) :: self
    integer, intent(in) :: i

    self%merit(i) = max(1.0e-30_wp*self%merit(i), tiny(1.0_wp))
    self%block_best(shiftr(i, self%shift)) = -1
  end subroutine postpone

  !> The row of greatest merit, or 0 if the basic variables are feasible.
  integer function best(self)
    class(row_choice), intent(inout) :: self
    real(wp) :: largest, lanes(4)
    integer :: b, i, winner

    largest = 0
    winner = -1
    do b = 0, ubound(self%block_best, 1)
      if (self%block_best(b) < 0) then
        lanes = 0
        do i = shiftl(b, self%shift), shiftl(b + 1, self%shift) - 1, 4
          lanes = max(lanes, self%merit(i:i + 3))
        end do
        self%block_best(b) = max(lanes(1), lanes(2), lanes(3), lanes(4))
      end if
      if (self%block_best(b) >= largest) then
        largest = self%block_best(b)
        winner = b
      end if
    end do
    best = 0
    if (.not. largest > 0) return
    do i = shiftl(winner, self%shift), shiftl(winner + 1, self%shift) - 1
      if (self%merit(i) == largest) best = i
    end do
  end function best

  !> x_B := x_B - change.
  pure subroutine move_basics(self, t, change)
    class(row_choice), intent(inout) :: self
    type(tableau), intent(inout) :: t
    type(indexed_vector), intent(in) :: change
    integer :: i, k

    do k = 1, change%count
      i = change%index(k)
      t%basic_x(i) = t%basic_x(i) - change%value(i)
      call rate(self, t, i)
    end do
  end subroutine move_basics

  !> x_B := x_B - step * column, and the weights after an exchange in row p, given `extra` = B^-1 rho
  !> (Forrest and Goldfarb). Row p is left to be rated once it has its new variable.
  pure subroutine take_step(self, t, p, step)
    class(row_choice), intent(inout) :: self
    type(tableau), intent(inout) :: t
    integer, value :: p
    real(wp), value :: step
    real(wp) :: new_weight, twice_inverse, element
    integer :: i, k

    new_weight = t%weight(p)/t%column%value(p)**2
    twice_inverse = 2/t%column%value(p)
    do k = 1, t%column%count
      i = t%column%index(k)
      element = t%column%value(i)
      t%basic_x(i) = t%basic_x(i) - step*element
      t%weight(i) = max(least_weight, t%weight(i) + element*(new_weight*element - twice_inverse*t%extra%value(i)))
      call rate(self, t, i)
    end do
    t%weight(p) = max(least_weight, new_weight)
  end subroutine take_step

end module activeset_simplex_row_choice
