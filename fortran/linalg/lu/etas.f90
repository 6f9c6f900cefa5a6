!> The row transformations R_k ... R_1 of Forrest and Tomlin's update. Each adds to one element of a vector a
!> combination of the others.
module activeset_lu_etas
  use activeset_indexed_vector, only: indexed_vector
  use activeset_kinds, only: wp
  use activeset_line_store, only: line_store
  implicit none
  private
  public :: row_etas

  integer, parameter, public :: most_updates = 1000
  !> Stands for a zero that is still listed; every solve drops it.
  real(wp), parameter, public :: listed_zero = 1.0e-280_wp

  type :: row_etas
    integer :: count = 0
    !> Line k holds the multipliers of R_k, which changes element `changed(k)`.
    type(line_store) :: lines
    integer :: changed(most_updates)
  contains
    procedure, non_overridable :: reset, append, apply, apply_transposed
  end type row_etas

contains

  subroutine reset(self)
    class(row_etas), intent(inout) :: self

    self%count = 0
    call self%lines%reset(most_updates)
  end subroutine reset

  !> One more transformation, of element p, whose multipliers are `factor` times the given entries other than p.
  subroutine append(self, p, factor, index, value)
    class(row_etas), intent(inout) :: self
    integer, intent(in) :: p
    real(wp), intent(in) :: factor
    integer, contiguous, intent(in) :: index(:)
    real(wp), contiguous, intent(in) :: value(:)
    integer :: k, place

    self%count = self%count + 1
    self%changed(self%count) = p
    call self%lines%widen(self%count, size(index))
    if (self%lines%failed) return
    place = self%lines%first(self%count)
    do k = 1, size(index)
      if (index(k) == p) cycle
      self%lines%index(place) = index(k)
      self%lines%value(place) = factor*value(k)
      place = place + 1
    end do
    self%lines%length(self%count) = place - self%lines%first(self%count)
  end subroutine append

  !> v := R_k ... R_1 v, without changes up to `drop`.
  pure subroutine apply(self, v, drop)
    class(row_etas), intent(in) :: self
    type(indexed_vector), intent(inout) :: v
    real(wp), value :: drop
    integer :: i, k, t
    real(wp) :: total

    do t = 1, self%count
      total = 0
      do k = self%lines%first(t), self%lines%first(t) + self%lines%length(t) - 1
        total = total + self%lines%value(k)*v%value(self%lines%index(k))
      end do
      if (abs(total) <= drop) cycle
      i = self%changed(t)
      v%index(v%count + 1) = i
      v%count = v%count + merge(1, 0, v%value(i) == 0)
      total = v%value(i) + total
      v%value(i) = merge(listed_zero, total, total == 0)
    end do
  end subroutine apply

  !> v := (R_k ... R_1)' v. Elements up to `drop` become zero.
  pure subroutine apply_transposed(self, v, drop)
    class(row_etas), intent(in) :: self
    type(indexed_vector), intent(inout) :: v
    real(wp), value :: drop
    integer :: i, k, t, listed
    real(wp) :: pivot, total

    listed = v%count
    do t = self%count, 1, -1
      pivot = v%value(self%changed(t))
      if (abs(pivot) <= drop) cycle
      do k = self%lines%first(t), self%lines%first(t) + self%lines%length(t) - 1
        i = self%lines%index(k)
        v%index(listed + 1) = i
        listed = listed + merge(1, 0, abs(v%value(i)) <= 0)
        total = v%value(i) + pivot*self%lines%value(k)
        v%value(i) = merge(listed_zero, total, total == 0)
      end do
    end do
    v%count = 0
    do k = 1, listed
      i = v%index(k)
      if (abs(v%value(i)) <= drop) then
        v%value(i) = 0
      else
        v%count = v%count + 1
        v%index(v%count) = i
      end if
    end do
  end subroutine apply_transposed

end module activeset_lu_etas
