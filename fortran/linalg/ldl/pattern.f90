!> The symbolic half of a sparse L D L' factorization: all that depends on the pattern alone.
!>
!> A supernode is a run of columns of L that is stored as one dense block, with one list of rows that starts with
!> the supernode's own columns. Short columns stay single, since a block would cost them more than it saves.
module activeset_ldl_pattern
  use, intrinsic :: iso_fortran_env, only: int64
  use activeset_elimination_tree, only: build_graph, build_tree
  use activeset_kinds, only: wp
  use activeset_memory, only: require_memory
  use activeset_minimum_degree, only: order_by_minimum_degree
  use activeset_status, only: outcome_type
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: ldl_pattern, ldl_update, widest_supernode

  integer, parameter :: widest_supernode = 128, shortest_block_column = 8

  !> Supernode `source` updates a later one, whose columns are `columns` of its rows from `offset` + 1 on.
  type :: ldl_update
    integer :: source, offset, columns
  end type ldl_update

  type :: ldl_pattern
    integer :: n = 0, supernodes = 0, tallest = 0
    !> Pivot k is row `order(k)` of the matrix; `position` is the inverse. All else is numbered by pivots.
    integer, allocatable :: order(:), position(:)
    !> Where each supernode's columns, rows, values and updates start; one more element marks the end.
    integer, allocatable :: first(:), row_start(:), update_start(:)
    integer(int64), allocatable :: value_start(:)
    integer, allocatable :: row(:)
    type(ldl_update), allocatable :: update(:)
    !> Where in the values of L each given entry belongs.
    integer(int64), allocatable :: place(:)
    !> The multiplications of one factorization.
    real(wp) :: work = 0
  contains
    procedure, non_overridable :: analyse
    procedure, non_overridable :: entries
  end type ldl_pattern

contains

  !> Analyse the symmetric matrix of order n with a full diagonal and entries at (row(k), column(k)), in either
  !> triangle. An entry may repeat. `outcome` tells of an expired clock or a lack of memory.
  subroutine analyse(self, n, row, column, clock, outcome)
    class(ldl_pattern), intent(out) :: self
    integer, intent(in) :: n
    integer, intent(in), contiguous :: row(:), column(:)
    type(watchdog), intent(inout) :: clock
    class(outcome_type), intent(inout) :: outcome
    integer, allocatable :: start(:), neighbour(:)

    self%n = n
    allocate (self%order(n))
    call build_graph(n, row, column, start, neighbour)
    if (.not. clock%expired()) call order_by_minimum_degree(start, neighbour, self%order, clock)
    if (.not. clock%expired()) call find_supernodes(self, start, neighbour, clock, outcome)
    if (clock%expired()) call clock%explain(outcome)
    if (.not. outcome%ok()) return
    call require_memory(real(self%entries(), wp) + 2.0_wp*self%row_start(self%supernodes + 1), outcome)
    if (.not. outcome%ok()) return
    call sort_rows(self)
    if (.not. clock%expired()) call list_updates(self, row, column)
    if (clock%expired()) call clock%explain(outcome)
  end subroutine analyse

  !> The number of stored elements of L.
  pure integer(int64) function entries(self)
    class(ldl_pattern), intent(in) :: self

    entries = 0
    if (allocated(self%value_start)) entries = self%value_start(self%supernodes + 1) - 1
  end function entries

  !> The rows of column j are those of the matrix and those of j's children. A column joins the supernode of its
  !> last child if that pads the block with few zeros. Rows are left unsorted.
  subroutine find_supernodes(self, start, neighbour, clock, outcome)
    type(ldl_pattern), intent(inout) :: self
    integer, intent(in), contiguous :: start(:), neighbour(:)
    type(watchdog), intent(inout) :: clock
    class(outcome_type), intent(inout) :: outcome
    integer, allocatable :: parent(:), holder(:), child(:), sibling(:), row(:), longer(:)
    integer :: n, j, s, used, before, width, height, zeros, p

    n = self%n
    allocate (self%position(n), parent(n), self%first(n + 1), self%row_start(n + 1), sibling(n), row(size(neighbour) + 4*n))
    allocate (holder(n), child(0:n), source=0)
    call build_tree(start, neighbour, self%order, self%position, parent)
    s = 0
    used = 0
    do j = 1, n
      if (used > size(row) - 2*n) then
        call require_memory(merge(1.0e12_wp, 2.0_wp*size(row), size(row) > ishft(huge(n), -1)), outcome)
        if (clock%expired() .or. .not. outcome%ok()) return
        allocate (longer(2*size(row)))
        longer(:used) = row(:used)
        call move_alloc(longer, row)
      end if
      if (s > 0) then
        width = j - self%first(s)
        height = used + 1 - self%row_start(s)
        if (parent(j - 1) == j .and. height >= shortest_block_column .and. width < widest_supernode) then
          before = used
          call add_rows()
          zeros = zeros + (used - before)*width
          if (zeros <= merge(0.25, 0.08, width < 8)*(width + 1)*(height - width/2)) cycle
          used = before
        end if
        sibling(s) = child(parent(j - 1))
        child(parent(j - 1)) = s
      end if
      s = s + 1
      zeros = 0
      used = used + 1
      self%first(s) = j
      self%row_start(s) = used
      row(used) = j
      call add_rows()
    end do
    self%supernodes = s
    self%first(s + 1) = n + 1
    self%row_start(s + 1) = used + 1
    call move_alloc(row, self%row)
    call measure(self)

  contains

    !> Append the rows of column j that supernode s does not hold yet.
    subroutine add_rows()
      integer :: below, i

      do p = start(self%order(j)), start(self%order(j) + 1) - 1
        i = self%position(neighbour(p))
        if (i > j) call add_row(i)
      end do
      below = child(j)
      do while (below /= 0)
        do p = self%row_start(below) + 1, self%row_start(below + 1) - 1
          i = row(p)
          if (i > j) call add_row(i)
        end do
        below = sibling(below)
      end do
    end subroutine add_rows

    subroutine add_row(i)
      integer, intent(in) :: i

      if (holder(i) == s) return
      holder(i) = s
      used = used + 1
      row(used) = i
    end subroutine add_row

  end subroutine find_supernodes

  pure subroutine measure(self)
    type(ldl_pattern), intent(inout) :: self
    integer :: s, width, height

    allocate (self%value_start(self%supernodes + 1))
    self%value_start(1) = 1
    do s = 1, self%supernodes
      width = self%first(s + 1) - self%first(s)
      height = self%row_start(s + 1) - self%row_start(s)
      self%value_start(s + 1) = self%value_start(s) + int(width, int64)*height
      self%tallest = max(self%tallest, height)
      self%work = self%work + 0.5_wp*width*(height - 0.5_wp*width)**2
    end do
  end subroutine measure

  !> Sort all lists of rows at once, by transposing twice.
  pure subroutine sort_rows(self)
    type(ldl_pattern), intent(inout) :: self
    integer, allocatable :: last(:), holder(:), next(:)
    integer :: i, s, p, total

    total = self%row_start(self%supernodes + 1) - 1
    allocate (last(self%n + 1), source=0)
    allocate (holder(total))
    do p = 1, total
      last(self%row(p) + 1) = last(self%row(p) + 1) + 1
    end do
    do i = 1, self%n
      last(i + 1) = last(i + 1) + last(i)
    end do
    do s = 1, self%supernodes
      do p = self%row_start(s), self%row_start(s + 1) - 1
        last(self%row(p)) = last(self%row(p)) + 1
        holder(last(self%row(p))) = s
      end do
    end do
    next = self%row_start(:self%supernodes)
    i = 1
    do p = 1, total
      if (p > last(i)) i = i + 1
      self%row(next(holder(p))) = i
      next(holder(p)) = next(holder(p)) + 1
    end do
  end subroutine sort_rows

  !> List for each supernode the earlier ones that have rows among its columns, and place the given entries.
  pure subroutine list_updates(self, row, column)
    type(ldl_pattern), intent(inout) :: self
    integer, intent(in), contiguous :: row(:), column(:)
    integer, allocatable :: owner(:), last(:)
    integer :: s, p, target, previous

    allocate (owner(self%n))
    allocate (last(self%supernodes + 1), source=0)
    do s = 1, self%supernodes
      owner(self%first(s):self%first(s + 1) - 1) = s
    end do
    do s = 1, self%supernodes
      previous = s
      do p = self%row_start(s) + 1, self%row_start(s + 1) - 1
        target = owner(self%row(p))
        if (target /= previous) last(target + 1) = last(target + 1) + 1
        previous = target
      end do
    end do
    do s = 1, self%supernodes
      last(s + 1) = last(s + 1) + last(s)
    end do
    self%update_start = last + 1
    allocate (self%update(last(self%supernodes + 1)))
    do s = 1, self%supernodes
      previous = s
      do p = self%row_start(s) + self%first(s + 1) - self%first(s), self%row_start(s + 1) - 1
        target = owner(self%row(p))
        if (target /= previous) then
          last(target) = last(target) + 1
          self%update(last(target)) = ldl_update(s, p - self%row_start(s), 0)
        end if
        self%update(last(target))%columns = self%update(last(target))%columns + 1
        previous = target
      end do
    end do
    call place_entries(self, owner, row, column)
  end subroutine list_updates

  pure subroutine place_entries(self, owner, row, column)
    type(ldl_pattern), intent(inout) :: self
    integer, intent(in), contiguous :: owner(:), row(:), column(:)
    integer :: k, i, j, s, low, span, height

    allocate (self%place(size(row)))
    do k = 1, size(row)
      i = max(self%position(row(k)), self%position(column(k)))
      j = min(self%position(row(k)), self%position(column(k)))
      s = owner(j)
      low = self%row_start(s)
      height = self%row_start(s + 1) - low
      span = height
      do while (span > 1)
        low = merge(low + span/2, low, self%row(low + span/2) <= i)
        span = span - span/2
      end do
      self%place(k) = self%value_start(s) + int(j - self%first(s), int64)*height + (low - self%row_start(s))
    end do
  end subroutine place_entries

end module activeset_ldl_pattern
