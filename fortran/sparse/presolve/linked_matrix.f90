!> A sparse matrix in which an entry can be added or deleted in constant time: each is linked into its row and column.
module activeset_linked_matrix
  use activeset_kinds, only: wp
  use activeset_sparse_matrix, only: sparse_matrix
  implicit none
  private
  public :: linked_matrix

  !> The two kinds of line, as indices into an entry's components.
  integer, parameter, public :: in_column = 1, in_row = 2

  type :: linked_entry
    real(wp) :: value
    !> Its column and its row, and its neighbours in each (0 at the ends).
    integer :: line(2), next(2), previous(2)
  end type linked_entry

  !> Lines are numbered like variables: column j is line j, and row i is line n + i.
  type :: linked_matrix
    type(linked_entry), allocatable :: entry(:)
    integer, allocatable :: head(:), length(:)
    !> How many more entries fit.
    integer :: vacancies = 0
    integer, private :: used = 0, first_vacant = 0
  contains
    procedure, non_overridable :: create, insert, delete, find
  end type linked_matrix

contains

  !> The nonzeros of `a`, with room for `spare` more.
  subroutine create(self, a, spare, fault)
    class(linked_matrix), intent(out) :: self
    type(sparse_matrix), intent(in) :: a
    integer, intent(in) :: spare
    integer, intent(out) :: fault
    integer :: j, k

    self%vacancies = a%nonzeros() + spare
    allocate (self%entry(0:self%vacancies), self%head(a%columns + a%rows), self%length(a%columns + a%rows), stat=fault)
    if (fault /= 0) return
    self%head = 0
    self%length = 0
    do j = a%columns, 1, -1
      do k = a%start(j + 1) - 1, a%start(j), -1
        if (a%value(k) /= 0) call insert(self, a%columns + a%row(k), j, a%value(k))
      end do
    end do
  end subroutine create

  pure subroutine insert(self, row, column, value)
    class(linked_matrix), intent(inout) :: self
    integer, value :: row, column
    real(wp), value :: value
    integer :: k, way, line

    k = self%first_vacant
    if (k == 0) then
      self%used = self%used + 1
      k = self%used
    else
      self%first_vacant = self%entry(k)%previous(1)
    end if
    self%vacancies = self%vacancies - 1
    self%entry(k)%value = value
    do way = in_column, in_row
      line = merge(column, row, way == in_column)
      self%entry(k)%line(way) = line
      self%entry(k)%next(way) = self%head(line)
      self%entry(k)%previous(way) = 0
      self%entry(self%head(line))%previous(way) = k
      self%head(line) = k
      self%length(line) = self%length(line) + 1
    end do
  end subroutine insert

  !> The entry's value, lines and successors stay readable until the next insertion.
  pure subroutine delete(self, k)
    class(linked_matrix), intent(inout) :: self
    integer, value :: k
    integer :: way, line, next, previous

    do way = in_column, in_row
      line = self%entry(k)%line(way)
      next = self%entry(k)%next(way)
      previous = self%entry(k)%previous(way)
      self%entry(next)%previous(way) = previous
      self%entry(previous)%next(way) = next
      if (previous == 0) self%head(line) = next
      self%length(line) = self%length(line) - 1
    end do
    self%entry(k)%previous(1) = self%first_vacant
    self%first_vacant = k
    self%vacancies = self%vacancies + 1
  end subroutine delete

  !> The entry in a row and a column, or 0, by a search of the shorter.
  pure integer function find(self, row, column) result(k)
    class(linked_matrix), intent(in) :: self
    integer, value :: row, column

    if (self%length(row) < self%length(column)) then
      k = self%head(row)
      do while (k /= 0)
        if (self%entry(k)%line(in_column) == column) return
        k = self%entry(k)%next(in_row)
      end do
    else
      k = self%head(column)
      do while (k /= 0)
        if (self%entry(k)%line(in_row) == row) return
        k = self%entry(k)%next(in_column)
      end do
    end if
  end function find

end module activeset_linked_matrix
