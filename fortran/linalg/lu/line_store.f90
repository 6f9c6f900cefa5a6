!> The rows, or the columns, of a sparse matrix whose pattern changes. Storage grows as needed.
module activeset_line_store
  use activeset_kinds, only: wp
  use activeset_memory, only: require_memory
  use activeset_status, only: outcome_type
  implicit none
  private
  public :: line_store

  !> Line i holds `length(i)` entries from place `first(i)` on, and has `room(i)` places.
  !> An operation that finds no memory sets `failed` and changes nothing; test it before writing entries.
  type :: line_store
    integer, allocatable :: first(:), length(:), room(:), index(:)
    real(wp), allocatable :: value(:)
    integer :: used = 0, compressions = 0
    logical :: failed = .false.
  contains
    procedure, non_overridable :: reset
    procedure, non_overridable :: lay_out
    procedure, non_overridable :: widen
    procedure, non_overridable :: push
    procedure, non_overridable :: remove
    procedure, non_overridable :: transpose_of
  end type line_store

contains

  !> Make `lines` empty lines, keeping the memory of earlier use.
  subroutine reset(self, lines)
    class(line_store), intent(inout) :: self
    integer, intent(in) :: lines
    integer :: fault

    fault = 0
    if (allocated(self%first)) then
      if (size(self%first) /= lines .or. self%failed) call release(self)
    end if
    if (.not. allocated(self%first)) then
      allocate (self%first(lines), self%length(lines), self%room(lines), self%index(2*lines + 64), &
                self%value(2*lines + 64), stat=fault)
    end if
    self%failed = fault /= 0
    if (self%failed) return
    self%first = 1
    self%length = 0
    self%room = 0
    self%used = 0
    self%compressions = 0
  end subroutine reset

  pure subroutine release(self)
    type(line_store), intent(out) :: self
  end subroutine release

  !> After `reset`, with the expected lengths counted in `length`: give each line that room and `spare` more.
  subroutine lay_out(self, spare, least)
    class(line_store), intent(inout) :: self
    integer, intent(in) :: spare
    !> The least size of the whole store.
    integer, intent(in), optional :: least
    integer :: i, next

    next = sum(self%length) + spare*size(self%length)
    if (present(least)) next = max(next, least)
    if (next > size(self%index)) call repack(self, next, keep=.false.)
    if (self%failed) return
    next = 1
    do i = 1, size(self%first)
      self%first(i) = next
      self%room(i) = self%length(i) + spare
      self%length(i) = 0
      next = next + self%room(i)
    end do
    self%used = next - 1
  end subroutine lay_out

  !> Give line i room for at least `wanted` entries. Any line may move.
  subroutine widen(self, i, wanted)
    class(line_store), intent(inout) :: self
    integer, intent(in) :: i, wanted
    integer :: k

    if (wanted <= self%room(i)) return
    if (wanted > size(self%index) - self%used) call repack(self, wanted, keep=.true.)
    if (self%failed) return
    do k = 0, self%length(i) - 1
      self%index(self%used + 1 + k) = self%index(self%first(i) + k)
      self%value(self%used + 1 + k) = self%value(self%first(i) + k)
    end do
    self%first(i) = self%used + 1
    self%room(i) = wanted
    self%used = self%used + wanted
  end subroutine widen

  !> Move to arrays with at least `extra` free places, closing the gaps between the lines if they are kept.
  subroutine repack(self, extra, keep)
    type(line_store), intent(inout) :: self
    integer, intent(in) :: extra
    logical, intent(in) :: keep
    integer, allocatable :: index(:)
    real(wp), allocatable :: value(:)
    type(outcome_type) :: memory
    real(wp) :: capacity
    integer :: i, next, fault

    capacity = max(real(size(self%index), wp), 2*(real(sum(self%room), wp) + extra))
    call require_memory(1.5_wp*capacity, memory)
    fault = 1
    if (memory%ok() .and. capacity < huge(0)) allocate (index(int(capacity)), value(int(capacity)), stat=fault)
    if (fault /= 0) then
      self%failed = .true.
      return
    end if
    if (keep) then
      next = 1
      do i = 1, size(self%first)
        index(next:next + self%length(i) - 1) = self%index(self%first(i):self%first(i) + self%length(i) - 1)
        value(next:next + self%length(i) - 1) = self%value(self%first(i):self%first(i) + self%length(i) - 1)
        self%first(i) = next
        next = next + self%room(i)
      end do
      self%used = next - 1
      self%compressions = self%compressions + 1
    end if
    call move_alloc(index, self%index)
    call move_alloc(value, self%value)
  end subroutine repack

  !> Add an entry to line i.
  subroutine push(self, i, index, value)
    class(line_store), intent(inout) :: self
    integer, value :: i, index
    real(wp), value :: value

    if (self%length(i) == self%room(i)) then
      call self%widen(i, 2*self%length(i) + 4)
      if (self%failed) return
    end if
    self%index(self%first(i) + self%length(i)) = index
    self%value(self%first(i) + self%length(i)) = value
    self%length(i) = self%length(i) + 1
  end subroutine push

  !> Take the entry with a given index out of line i, which must hold it.
  pure subroutine remove(self, i, index, value)
    class(line_store), intent(inout) :: self
    integer, value :: i, index
    real(wp), intent(out) :: value
    integer :: k, last

    last = self%first(i) + self%length(i) - 1
    do k = self%first(i), last - 1
      if (self%index(k) == index) exit
    end do
    value = self%value(k)
    self%index(k) = self%index(last)
    self%value(k) = self%value(last)
    self%length(i) = self%length(i) - 1
  end subroutine remove

  !> Become the transpose of a square matrix, with `spare` free places in each line.
  subroutine transpose_of(self, other, spare)
    class(line_store), intent(inout) :: self
    type(line_store), intent(in) :: other
    integer, intent(in) :: spare
    integer :: i, j, k, place

    call self%reset(size(other%first))
    if (self%failed) return
    do i = 1, size(other%first)
      do k = other%first(i), other%first(i) + other%length(i) - 1
        self%length(other%index(k)) = self%length(other%index(k)) + 1
      end do
    end do
    call self%lay_out(spare)
    if (self%failed) return
    do i = 1, size(other%first)
      do k = other%first(i), other%first(i) + other%length(i) - 1
        j = other%index(k)
        place = self%first(j) + self%length(j)
        self%index(place) = i
        self%value(place) = other%value(k)
        self%length(j) = self%length(j) + 1
      end do
    end do
  end subroutine transpose_of

end module activeset_line_store
