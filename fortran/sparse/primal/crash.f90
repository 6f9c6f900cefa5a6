!> Chooses a triangular starting basis from the columns of [A -I].
module activeset_crash
  use activeset_kinds, only: wp
  use activeset_sparse_matrix, only: sparse_matrix
  implicit none
  private
  public :: crash_rows

  !> Rows by their number of eligible columns. A row is filed again whenever its count falls.
  type :: row_queue
    integer, allocatable :: first(:), next(:), row(:)
    integer :: entries = 0, lowest = 1
  end type row_queue

contains

  !> Replace the slacks of as many `wanted` rows as possible by columns of A. Each step takes the row with the fewest
  !> eligible columns, gives it the best of them and makes the rest ineligible, so the chosen columns form a triangle.
  !> Elements of at most `tolerance` times the largest in their column are ignored. `by_row` is A'; `preference` is 0 for
  !> an ineligible column, and is zeroed as columns become so; `basis(i)` is the variable that pivots on row i.
  pure subroutine crash_rows(a, by_row, wanted, tolerance, preference, basis)
    type(sparse_matrix), intent(in) :: a, by_row
    logical, intent(in) :: wanted(:)
    real(wp), intent(in) :: tolerance
    integer, intent(inout) :: preference(:), basis(:)
    type(row_queue) :: queue
    real(wp), allocatable :: largest(:)
    integer, allocatable :: eligible(:)
    integer :: i, j, k

    allocate (largest(a%columns), eligible(a%rows))
    eligible = 0
    do j = 1, a%columns
      largest(j) = maxval(abs(a%value(a%start(j):a%start(j + 1) - 1)))
      if (preference(j) == 0) cycle
      do k = a%start(j), a%start(j + 1) - 1
        if (wanted(a%row(k)) .and. abs(a%value(k)) > tolerance*largest(j)) eligible(a%row(k)) = eligible(a%row(k)) + 1
      end do
    end do
    allocate (queue%first(max(1, maxval(eligible))), source=0)
    allocate (queue%next(sum(eligible)), queue%row(sum(eligible)))
    do i = a%rows, 1, -1
      call file_row(queue, i, eligible(i))
    end do
    do
      call take_row(queue, eligible, i)
      if (i == 0) exit
      basis(i) = best_column(by_row, i, largest, tolerance, preference)
      eligible(i) = 0
      do k = by_row%start(i), by_row%start(i + 1) - 1
        j = by_row%row(k)
        if (preference(j) == 0 .or. .not. abs(by_row%value(k)) > tolerance*largest(j)) cycle
        preference(j) = 0
        call withdraw_column(a, j, tolerance*largest(j), eligible, queue)
      end do
    end do
  end subroutine crash_rows

  !> The most preferred column, and among those the one whose element is largest beside the rest of its column.
  pure integer function best_column(by_row, i, largest, tolerance, preference) result(best)
    type(sparse_matrix), intent(in) :: by_row
    integer, intent(in) :: i, preference(:)
    real(wp), intent(in) :: largest(:), tolerance
    real(wp) :: merit, best_merit
    integer :: j, k

    best = 0
    best_merit = 0
    do k = by_row%start(i), by_row%start(i + 1) - 1
      j = by_row%row(k)
      if (preference(j) == 0 .or. .not. abs(by_row%value(k)) > tolerance*largest(j)) cycle
      merit = preference(j) + abs(by_row%value(k))/largest(j)
      if (merit <= best_merit) cycle
      best = j
      best_merit = merit
    end do
  end function best_column

  pure subroutine withdraw_column(a, j, threshold, eligible, queue)
    type(sparse_matrix), intent(in) :: a
    integer, intent(in) :: j
    real(wp), intent(in) :: threshold
    integer, intent(inout) :: eligible(:)
    type(row_queue), intent(inout) :: queue
    integer :: i, k

    do k = a%start(j), a%start(j + 1) - 1
      i = a%row(k)
      if (eligible(i) == 0 .or. .not. abs(a%value(k)) > threshold) cycle
      eligible(i) = eligible(i) - 1
      call file_row(queue, i, eligible(i))
    end do
  end subroutine withdraw_column

  pure subroutine file_row(queue, i, columns)
    type(row_queue), intent(inout) :: queue
    integer, intent(in) :: i, columns

    if (columns == 0) return
    queue%entries = queue%entries + 1
    queue%row(queue%entries) = i
    queue%next(queue%entries) = queue%first(columns)
    queue%first(columns) = queue%entries
    queue%lowest = min(queue%lowest, columns)
  end subroutine file_row

  !> The row with the fewest eligible columns, or 0 if no row has any.
  pure subroutine take_row(queue, eligible, i)
    type(row_queue), intent(inout) :: queue
    integer, intent(in) :: eligible(:)
    integer, intent(out) :: i
    integer :: top

    do while (queue%lowest <= size(queue%first))
      top = queue%first(queue%lowest)
      if (top == 0) then
        queue%lowest = queue%lowest + 1
        cycle
      end if
      queue%first(queue%lowest) = queue%next(top)
      i = queue%row(top)
      if (eligible(i) == queue%lowest) return
    end do
    i = 0
  end subroutine take_row

end module activeset_crash
