!> A vector in full storage with a list of its nonzeros, so that work on it is proportional to their number.
module activeset_indexed_vector
  use activeset_kinds, only: wp
  use activeset_memory, only: report_no_memory
  use activeset_status, only: outcome_type
  implicit none
  private
  public :: indexed_vector

  !> `value` is zero outside `index(:count)`, and no position is listed twice.
  type :: indexed_vector
    integer :: count = 0
    integer, allocatable :: index(:)
    real(wp), allocatable :: value(:)
  contains
    procedure, non_overridable :: create
    procedure, non_overridable :: clear
    procedure, non_overridable :: load
    procedure, non_overridable :: load_column
    procedure, non_overridable :: add_column
    procedure, non_overridable :: relist
    procedure, non_overridable :: copy
    procedure, non_overridable :: squared_norm
  end type indexed_vector

contains

  !> The zero vector of a given length.
  subroutine create(self, length, outcome)
    class(indexed_vector), intent(out) :: self
    integer, intent(in) :: length
    class(outcome_type), intent(inout) :: outcome
    integer :: fault

    ! The spare place lets a loop write an index before it knows whether to keep it.
    allocate (self%index(length + 1), self%value(length), stat=fault)
    if (fault /= 0) then
      call report_no_memory(1.5_wp*length, outcome)
    else
      self%value = 0
    end if
  end subroutine create

  pure subroutine clear(self)
    class(indexed_vector), intent(inout) :: self
    integer :: k

    if (self%count > size(self%value)/8) then
      self%value = 0
    else
      do k = 1, self%count
        self%value(self%index(k)) = 0
      end do
    end if
    self%count = 0
  end subroutine clear

  pure subroutine load(self, dense)
    class(indexed_vector), intent(inout) :: self
    real(wp), intent(in) :: dense(:)

    self%value(:) = dense
    call self%relist()
  end subroutine load

  !> Become column j of [A, -I], for A in compressed columns.
  pure subroutine load_column(self, start, row, value, j)
    class(indexed_vector), intent(inout) :: self
    integer, contiguous, intent(in) :: start(:), row(:)
    real(wp), contiguous, intent(in) :: value(:)
    integer, intent(in) :: j
    integer :: k

    call self%clear()
    if (j >= size(start)) then
      self%count = 1
      self%index(1) = j - size(start) + 1
      self%value(self%index(1)) = -1
      return
    end if
    do k = start(j), start(j + 1) - 1
      if (value(k) == 0) cycle
      self%count = self%count + 1
      self%index(self%count) = row(k)
      self%value(row(k)) = value(k)
    end do
  end subroutine load_column

  !> Add a multiple of column j of [A, -I]. An element that cancels stays listed, with the least normal value.
  pure subroutine add_column(self, start, row, value, j, factor)
    class(indexed_vector), intent(inout) :: self
    integer, contiguous, intent(in) :: start(:), row(:)
    real(wp), contiguous, intent(in) :: value(:)
    integer, intent(in) :: j
    real(wp), intent(in) :: factor
    integer :: k

    if (j >= size(start)) then
      call add_element(self, j - size(start) + 1, -factor)
    else
      do k = start(j), start(j + 1) - 1
        call add_element(self, row(k), factor*value(k))
      end do
    end if
  end subroutine add_column

  pure subroutine add_element(self, i, amount)
    type(indexed_vector), intent(inout) :: self
    integer, value :: i
    real(wp), value :: amount

    self%index(self%count + 1) = i
    self%count = self%count + merge(1, 0, self%value(i) == 0)
    self%value(i) = merge(tiny(amount), self%value(i) + amount, self%value(i) + amount == 0)
  end subroutine add_element

  !> Rebuild the list after `value` was written directly.
  pure subroutine relist(self)
    class(indexed_vector), intent(inout) :: self
    integer :: i, listed

    listed = 0
    do i = 1, size(self%value)
      self%index(listed + 1) = i
      listed = listed + merge(1, 0, self%value(i) /= 0)
    end do
    self%count = listed
  end subroutine relist

  !> Become a copy of a vector of the same length.
  pure subroutine copy(self, other)
    class(indexed_vector), intent(inout) :: self
    type(indexed_vector), intent(in) :: other
    integer :: k

    if (other%count > size(self%value)/8) then
      self%value(:) = other%value
    else
      call self%clear()
      do k = 1, other%count
        self%value(other%index(k)) = other%value(other%index(k))
      end do
    end if
    self%count = other%count
    self%index(:other%count) = other%index(:other%count)
  end subroutine copy

  pure real(wp) function squared_norm(self) result(total)
    class(indexed_vector), intent(in) :: self
    integer :: k

    total = 0
    do k = 1, self%count
      total = total + self%value(self%index(k))**2
    end do
  end function squared_norm

end module activeset_indexed_vector
