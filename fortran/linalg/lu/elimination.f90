!> The state of a sparse Gaussian elimination, and its first stage: the pivots that need no arithmetic.
!> Columns are known by their position in the basis until `finish` names each after its pivot row.
module activeset_lu_elimination
  use activeset_kinds, only: wp
  use activeset_sparse_triangle, only: sparse_triangle
  implicit none
  private
  public :: elimination, lu_statistics, lu_tolerances

  !> The values of `pivot_row` for a column without a pivot.
  integer, parameter, public :: column_waiting = 0, column_rejected = -1

  type :: lu_tolerances
    !> The largest multiplier of a factorization.
    real(wp) :: factor_tol = 100
    !> Governs the growth and the loss of accuracy that an update may bring.
    real(wp) :: update_tol = 10
    !> The density of the remaining matrix beyond which it is factorized as a dense one.
    real(wp) :: density_tol = 0.6_wp
    !> A pivot must exceed this, and this times the largest element of its column.
    real(wp) :: singular_tol = epsilon(1.0_wp)**0.67_wp
    !> The storage first given to U, as a multiple of the nonzeros of the basis. It grows when it must.
    real(wp) :: room = 2
  end type lu_tolerances

  type :: lu_statistics
    !> Nonzeros of B, and its slack columns.
    integer :: elements = 0, slacks = 0
    !> Nonzeros of L below its diagonal (with those of the updates), and of U.
    integer :: l_length = 0, u_length = 0, compressions = 0
    !> Triangular rows at the top of U, triangular columns at the left of L, and the order of the rest.
    integer :: u_triangular = 0, l_triangular = 0, bump = 0
    !> Columns that remained when the density reached 0.3, and when the dense method took over.
    integer :: columns_at_thick = 0, columns_at_dense = 0
    !> The mean Markowitz count of the pivots.
    real(wp) :: merit = 0
    !> The largest elements of B, of L and of the computed part of U, and the smallest pivot.
    real(wp) :: b_max = 0, l_max = 0, u_max = 0, u_min = 0
  end type lu_statistics

  type :: elimination
    integer :: m = 0, pivots = 0
    type(sparse_triangle) :: l, u
    type(lu_statistics) :: counts
    !> An estimate of the operations spent.
    real(wp) :: work = 0
    integer, allocatable :: pivot_row(:)
    !> The size that a pivot in each column must exceed.
    real(wp), allocatable :: floor(:)
    integer, allocatable :: remaining(:), row_sum(:), queue(:)
  contains
    procedure, non_overridable :: create
    procedure, non_overridable :: load
    procedure, non_overridable :: take_column_singletons
    procedure, non_overridable :: take_row_singletons
    procedure, non_overridable :: record_pivot
    procedure, non_overridable :: finish
    procedure, non_overridable :: failed
  end type elimination

contains

  subroutine create(self, m, most_updates, fault)
    class(elimination), intent(out) :: self
    integer, intent(in) :: m, most_updates
    integer, intent(out) :: fault

    allocate (self%pivot_row(m), self%floor(m), self%remaining(m), self%row_sum(m), self%queue(m + 1), stat=fault)
    if (fault == 0) call self%l%create(m, 0, .true., fault)
    if (fault == 0) call self%u%create(m, most_updates, .false., fault)
    if (fault == 0) self%m = m
  end subroutine create

  pure logical function failed(self)
    class(elimination), intent(in) :: self

    failed = self%l%rows%failed .or. self%l%columns%failed .or. self%u%rows%failed .or. self%u%columns%failed
  end function failed

  pure subroutine record_pivot(self, i, position, pivot)
    class(elimination), intent(inout) :: self
    integer, value :: i, position
    real(wp), value :: pivot

    self%pivots = self%pivots + 1
    self%u%order(self%pivots) = i
    self%u%rank(i) = self%pivots
    self%u%inverse(i) = 1/pivot
    if (position > 0) self%pivot_row(position) = i
  end subroutine record_pivot

  !> Pivot on the slacks, and copy the other columns of the basis into the rows of U.
  subroutine load(self, start, row, value, basis, tolerances)
    class(elimination), intent(inout) :: self
    integer, contiguous, intent(in) :: start(:), row(:), basis(:)
    real(wp), contiguous, intent(in) :: value(:)
    type(lu_tolerances), intent(in) :: tolerances
    integer :: n, i, j, k, p, place, waiting, row_sum
    real(wp) :: largest

    n = size(start) - 1
    self%counts = lu_statistics()
    self%pivots = 0
    self%u%rank = 0
    self%pivot_row = column_rejected
    call self%u%rows%reset(self%m)
    call self%l%columns%reset(self%m)
    if (self%u%rows%failed .or. self%l%columns%failed) return
    associate (rows => self%u%rows)
      do p = 1, self%m
        j = basis(p)
        if (j > n) then
          if (self%u%rank(j - n) == 0) call self%record_pivot(j - n, p, -1.0_wp)
        else if (j > 0) then
          self%pivot_row(p) = column_waiting
          do k = start(j), start(j + 1) - 1
            rows%length(row(k)) = rows%length(row(k)) + 1
          end do
        end if
      end do
      self%counts%slacks = self%pivots
      self%counts%elements = self%pivots + sum(rows%length)
      self%counts%b_max = min(self%pivots, 1)
      call rows%lay_out(3, least=int(min(tolerances%room*self%counts%elements, 1.0e7_wp)))
      if (rows%failed) return
      do p = 1, self%m
        if (self%pivot_row(p) /= column_waiting) cycle
        largest = 0
        waiting = 0
        row_sum = 0
        do k = start(basis(p)), start(basis(p) + 1) - 1
          if (value(k) == 0) cycle
          i = row(k)
          place = rows%first(i) + rows%length(i)
          rows%index(place) = p
          rows%value(place) = value(k)
          rows%length(i) = rows%length(i) + 1
          largest = max(largest, abs(value(k)))
          waiting = waiting + merge(1, 0, self%u%rank(i) == 0)
          row_sum = ieor(row_sum, merge(i, 0, self%u%rank(i) == 0))
        end do
        self%remaining(p) = waiting
        self%row_sum(p) = row_sum
        self%floor(p) = tolerances%singular_tol*max(1.0_wp, largest)
        self%counts%b_max = max(self%counts%b_max, largest)
      end do
    end associate
    self%work = 10.0_wp*self%m + 6.0_wp*self%counts%elements
  end subroutine load

  !> Pivot on columns with one entry left, whose rows pass into U as they are.
  !> `row_sum` is the exclusive or of a column's remaining rows, and so names the last one.
  subroutine take_column_singletons(self)
    class(elimination), intent(inout) :: self
    integer :: i, k, p, other, head, tail
    real(wp) :: pivot

    tail = 0
    do p = 1, self%m
      if (self%pivot_row(p) /= column_waiting) cycle
      self%queue(tail + 1) = p
      tail = tail + merge(1, 0, self%remaining(p) == 1)
    end do
    head = 0
    do while (head < tail)
      head = head + 1
      p = self%queue(head)
      if (self%remaining(p) /= 1) cycle
      i = self%row_sum(p)
      call self%u%rows%remove(i, p, pivot)
      if (.not. abs(pivot) > self%floor(p)) then
        self%pivot_row(p) = column_rejected
        cycle
      end if
      call self%record_pivot(i, p, pivot)
      do k = self%u%rows%first(i), self%u%rows%first(i) + self%u%rows%length(i) - 1
        other = self%u%rows%index(k)
        self%remaining(other) = self%remaining(other) - 1
        self%row_sum(other) = ieor(self%row_sum(other), i)
        self%queue(tail + 1) = other
        tail = tail + merge(1, 0, self%remaining(other) == 1)
      end do
    end do
    self%counts%u_triangular = self%pivots
  end subroutine take_column_singletons

  !> Pivot on rows with one entry left, whose columns pass into L, unless a multiplier would be too large.
  !> Afterwards `remaining` counts the entries of each row without a pivot.
  subroutine take_row_singletons(self, start, row, value, basis, factor_tol)
    class(elimination), intent(inout) :: self
    integer, contiguous, intent(in) :: start(:), row(:), basis(:)
    real(wp), contiguous, intent(in) :: value(:)
    real(wp), intent(in) :: factor_tol
    integer :: i, j, k, p, head, tail
    real(wp) :: pivot, largest

    tail = 0
    do i = 1, self%m
      if (self%u%rank(i) /= 0) cycle
      self%remaining(i) = self%u%rows%length(i)
      self%queue(tail + 1) = i
      tail = tail + merge(1, 0, self%remaining(i) == 1)
    end do
    head = 0
    do while (head < tail)
      head = head + 1
      i = self%queue(head)
      if (self%remaining(i) /= 1) cycle
      k = self%u%rows%first(i)
      do while (self%pivot_row(self%u%rows%index(k)) /= column_waiting)
        k = k + 1
      end do
      p = self%u%rows%index(k)
      pivot = self%u%rows%value(k)
      j = basis(p)
      largest = 0
      do k = start(j), start(j + 1) - 1
        largest = max(largest, merge(abs(value(k)), 0.0_wp, self%u%rank(row(k)) == 0))
      end do
      if (.not. (abs(pivot) > self%floor(p) .and. abs(pivot)*factor_tol >= largest)) cycle
      call self%record_pivot(i, p, pivot)
      self%u%rows%length(i) = 0
      call self%l%columns%widen(i, start(j + 1) - start(j) - 1)
      do k = start(j), start(j + 1) - 1
        if (self%u%rank(row(k)) /= 0 .or. value(k) == 0) cycle
        call self%l%columns%push(i, row(k), value(k)*self%u%inverse(i))
        self%remaining(row(k)) = self%remaining(row(k)) - 1
        self%queue(tail + 1) = row(k)
        tail = tail + merge(1, 0, self%remaining(row(k)) == 1)
      end do
    end do
    self%counts%l_triangular = self%pivots - self%counts%u_triangular
    self%counts%bump = self%m - self%pivots
  end subroutine take_row_singletons

  !> Give each row without a pivot its slack, reorder the basis so that position i has its pivot in row i,
  !> and complete both factors. n is the number of columns that are not slacks.
  subroutine finish(self, n, basis, rejected, n_rejected)
    class(elimination), intent(inout) :: self
    integer, intent(in) :: n
    integer, contiguous, intent(inout) :: basis(:), rejected(:)
    integer, intent(out) :: n_rejected
    integer :: i, k, p, kept

    n_rejected = 0
    do p = 1, self%m
      if (self%pivot_row(p) > 0) then
        self%queue(self%pivot_row(p)) = basis(p)
      else if (basis(p) > 0) then
        n_rejected = n_rejected + 1
        rejected(n_rejected) = basis(p)
      end if
    end do
    associate (rows => self%u%rows)
      do i = 1, self%m
        if (self%u%rank(i) == 0) then
          call self%record_pivot(i, 0, -1.0_wp)
          self%queue(i) = n + i
          rows%length(i) = 0
        end if
        kept = rows%first(i)
        do k = rows%first(i), rows%first(i) + rows%length(i) - 1
          p = self%pivot_row(rows%index(k))
          rows%index(kept) = p
          rows%value(kept) = rows%value(k)
          kept = kept + merge(1, 0, p > 0)
        end do
        rows%length(i) = kept - rows%first(i)
      end do
    end associate
    basis = self%queue(:self%m)
    self%u%last = self%m
    self%l%last = self%m
    self%l%low = self%counts%u_triangular + 1
    self%l%order(:) = self%u%order(:self%m)
    self%l%rank(:) = self%u%rank
    call self%u%columns%transpose_of(self%u%rows, 0)
    call self%l%rows%transpose_of(self%l%columns, 0)
    self%counts%l_length = sum(self%l%columns%length)
    self%counts%u_length = sum(self%u%rows%length) + self%m
    self%work = self%work + 4.0_wp*(self%counts%l_length + self%counts%u_length)
  end subroutine finish

end module activeset_lu_elimination
