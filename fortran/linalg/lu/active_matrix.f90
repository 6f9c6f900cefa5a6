!> The matrix that remains during a sparse elimination, and the search for a pivot in it.
module activeset_lu_active_matrix
  use activeset_kinds, only: wp
  use activeset_line_store, only: line_store
  use activeset_lu_elimination, only: elimination, column_waiting
  implicit none
  private
  public :: active_matrix, enlist, delist, gather, choose_pivot

  !> The search for a pivot ends after this many rows and columns have offered one.
  integer, parameter :: lines_searched = 3

  !> Doubly linked lists of the lines with equal counts. A negative `previous` is -1 - the count of a list's head.
  type :: count_lists
    integer, allocatable :: head(:), next(:), previous(:)
  end type count_lists

  !> Values by columns, and the pattern by rows.
  type :: active_matrix
    type(line_store) :: columns, rows
    type(count_lists) :: column_lists, row_lists
    integer :: entries = 0, waiting = 0
    !> The largest element of each column, or -1 if it is not known.
    real(wp), allocatable :: largest(:)
    !> The pivot column's multipliers in full storage, and the last visit that met each of its rows.
    real(wp), allocatable :: multiplier(:)
    integer, allocatable :: visit(:)
  contains
    procedure, non_overridable :: create
  end type active_matrix

contains

  subroutine create(self, m, fault)
    class(active_matrix), intent(out) :: self
    integer, intent(in) :: m
    integer, intent(out) :: fault

    allocate (self%largest(m), self%multiplier(m), self%visit(m), self%column_lists%head(0:m), &
              self%column_lists%next(m), self%column_lists%previous(0:m), self%row_lists%head(0:m), &
              self%row_lists%next(m), self%row_lists%previous(0:m), stat=fault)
    if (fault == 0) self%visit = 0
  end subroutine create

  pure subroutine enlist(lists, line, count)
    type(count_lists), intent(inout) :: lists
    integer, value :: line, count

    lists%next(line) = lists%head(count)
    lists%previous(lists%head(count)) = line
    lists%previous(line) = -1 - count
    lists%head(count) = line
  end subroutine enlist

  pure subroutine delist(lists, line)
    type(count_lists), intent(inout) :: lists
    integer, value :: line

    lists%previous(lists%next(line)) = lists%previous(line)
    if (lists%previous(line) > 0) then
      lists%next(lists%previous(line)) = lists%next(line)
    else
      lists%head(-1 - lists%previous(line)) = lists%next(line)
    end if
  end subroutine delist

  !> Move the rows without a pivot from U into the active matrix.
  subroutine gather(e, a)
    type(elimination), intent(inout) :: e
    type(active_matrix), intent(inout) :: a
    integer :: i, k, p, place

    a%waiting = 0
    call a%rows%reset(e%m)
    if (a%rows%failed) return
    where (e%u%rank == 0) a%rows%length = 2*e%remaining + 2
    call a%rows%lay_out(0)
    if (a%rows%failed) return
    a%row_lists%head = 0
    a%column_lists%head = 0
    do i = e%m, 1, -1
      if (e%u%rank(i) /= 0) cycle
      place = a%rows%first(i)
      do k = e%u%rows%first(i), e%u%rows%first(i) + e%u%rows%length(i) - 1
        a%rows%index(place) = e%u%rows%index(k)
        a%rows%value(place) = e%u%rows%value(k)
        place = place + merge(1, 0, e%pivot_row(e%u%rows%index(k)) == column_waiting)
      end do
      a%rows%length(i) = place - a%rows%first(i)
      e%u%rows%length(i) = 0
      call enlist(a%row_lists, i, a%rows%length(i))
    end do
    call a%columns%transpose_of(a%rows, 4)
    if (a%columns%failed) return
    do p = e%m, 1, -1
      if (e%pivot_row(p) /= column_waiting) cycle
      a%waiting = a%waiting + 1
      call enlist(a%column_lists, p, a%columns%length(p))
    end do
    a%entries = sum(a%rows%length)
    a%largest = -1
    a%multiplier = 0
  end subroutine gather

  pure subroutine measure_column(a, p)
    type(active_matrix), intent(inout) :: a
    integer, value :: p
    real(wp) :: largest
    integer :: k

    largest = 0
    do k = a%columns%first(p), a%columns%first(p) + a%columns%length(p) - 1
      largest = max(largest, abs(a%columns%value(k)))
    end do
    a%largest(p) = largest
  end subroutine measure_column

  !> Among the shortest columns and rows, the entry (row, column) that is at least `threshold` times the largest
  !> of its column and has the least (r - 1)(c - 1); of equals, the relatively largest.
  !> row = 0 names a negligible column instead, and column = 0 means that no pivot is left.
  pure subroutine choose_pivot(e, a, threshold, row, column)
    type(elimination), intent(inout) :: e
    type(active_matrix), intent(inout) :: a
    real(wp), intent(in) :: threshold
    integer, intent(out) :: row, column
    integer :: count, i, k, p, place, searched
    real(wp) :: best, merit, magnitude

    row = 0
    column = a%column_lists%head(0)
    if (column /= 0) return
    best = huge(best)
    searched = 0
    do count = 1, e%m - e%pivots
      p = a%column_lists%head(count)
      do while (p /= 0)
        if (a%largest(p) < 0) call measure_column(a, p)
        if (.not. a%largest(p) > e%floor(p)) then
          row = 0
          column = p
          return
        end if
        do k = a%columns%first(p), a%columns%first(p) + count - 1
          magnitude = abs(a%columns%value(k))
          merit = real(count - 1, wp)*(a%rows%length(a%columns%index(k)) - 1)
          if (merit - 0.5_wp >= best .or. magnitude < threshold*a%largest(p) .or. magnitude <= e%floor(p)) cycle
          call consider(merit - 0.5_wp*magnitude/a%largest(p), a%columns%index(k), p, best, row, column)
        end do
        searched = searched + 1
        if (row /= 0 .and. (searched >= lines_searched .or. best <= real(count - 1, wp)**2)) return
        p = a%column_lists%next(p)
      end do
      i = a%row_lists%head(count)
      do while (i /= 0)
        do place = a%rows%first(i), a%rows%first(i) + count - 1
          p = a%rows%index(place)
          merit = real(count - 1, wp)*(a%columns%length(p) - 1)
          if (merit >= best) cycle
          if (a%largest(p) < 0) call measure_column(a, p)
          k = a%columns%first(p)
          do while (a%columns%index(k) /= i)
            k = k + 1
          end do
          magnitude = abs(a%columns%value(k))
          if (magnitude < threshold*a%largest(p) .or. magnitude <= e%floor(p)) cycle
          call consider(merit - 0.5_wp*magnitude/a%largest(p), i, p, best, row, column)
        end do
        searched = searched + 1
        if (row /= 0 .and. (searched >= lines_searched .or. best <= real(count - 1, wp)*count)) return
        ! Rows that offer nothing must not be searched again and again.
        if (searched >= 2*lines_searched) exit
        i = a%row_lists%next(i)
      end do
    end do
  end subroutine choose_pivot

  pure subroutine consider(merit, i, p, best, row, column)
    real(wp), intent(in) :: merit
    integer, intent(in) :: i, p
    real(wp), intent(inout) :: best
    integer, intent(inout) :: row, column

    if (.not. merit < best) return
    best = merit
    row = i
    column = p
  end subroutine consider

end module activeset_lu_active_matrix
