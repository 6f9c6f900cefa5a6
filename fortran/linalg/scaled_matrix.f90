!> Products with diag(row_scale) M diag(column_scale) for a dense M that belongs to someone else.
!> If most of M is zero, they use a compressed copy.
module activeset_scaled_matrix
  use activeset_kernels, only: transposed_product, add_product
  use activeset_kinds, only: wp
  use activeset_sparse_matrix, only: sparse_matrix, add_times
  implicit none
  private
  public :: scaled_matrix

  !> Indexed loops beat vector instructions below this fraction of nonzeros, in a matrix of at least this many elements.
  real(wp), parameter :: sparse_fraction = 0.15_wp, fewest_elements = 400

  type :: scaled_matrix
    integer :: rows = 0, columns = 0
    real(wp), pointer, contiguous :: dense(:, :) => null()
    logical :: is_compressed = .false.
    type(sparse_matrix) :: compressed
    real(wp), allocatable :: row_scale(:), column_scale(:), row_work(:), column_work(:)
  contains
    procedure, non_overridable :: attach
    procedure, non_overridable :: rescale
    procedure, non_overridable :: column_entries
    procedure, non_overridable :: row_elements
    procedure, non_overridable :: times
    procedure, non_overridable :: transpose_times
  end type scaled_matrix

contains

  !> Stand for `dense`, unscaled. Arrays left from a matrix of the same shape are reused.
  subroutine attach(self, dense, rows, columns)
    class(scaled_matrix), intent(inout) :: self
    real(wp), pointer, contiguous, intent(in) :: dense(:, :)
    integer, intent(in) :: rows, columns

    if (allocated(self%row_scale) .and. (rows /= self%rows .or. columns /= self%columns)) then
      deallocate (self%row_scale, self%column_scale, self%row_work, self%column_work)
    end if
    if (.not. allocated(self%row_scale)) then
      allocate (self%row_scale(rows), self%column_scale(columns), self%row_work(rows), self%column_work(columns))
    end if
    self%rows = rows
    self%columns = columns
    self%dense => dense
    self%row_scale = 1
    self%column_scale = 1
    self%is_compressed = .false.
    if (real(rows, wp)*columns >= fewest_elements) call compress(self)
  end subroutine attach

  !> Make the compressed copy, unless M has too many nonzeros or there is no room for it.
  subroutine compress(self)
    type(scaled_matrix), intent(inout) :: self
    integer :: i, j, k, room, fault

    room = int(min(sparse_fraction*self%rows*self%columns, 1.0e9_wp)) + self%rows
    associate (copy => self%compressed)
      if (allocated(copy%start) .and. (copy%rows /= self%rows .or. copy%columns /= self%columns)) copy = sparse_matrix()
      fault = 0
      if (.not. allocated(copy%start)) allocate (copy%row(room), copy%value(room), copy%start(self%columns + 1), stat=fault)
      if (fault /= 0) then
        copy = sparse_matrix()
        return
      end if
      copy%rows = self%rows
      copy%columns = self%columns
      k = 1
      do j = 1, self%columns
        copy%start(j) = k
        if (k + self%rows > room) return
        do i = 1, self%rows
          if (self%dense(i, j) == 0) cycle
          copy%row(k) = i
          copy%value(k) = self%dense(i, j)
          k = k + 1
        end do
      end do
      copy%start(self%columns + 1) = k
    end associate
    self%is_compressed = .true.
  end subroutine compress

  !> Call once after setting the scales of a newly attached matrix.
  pure subroutine rescale(self)
    class(scaled_matrix), intent(inout) :: self
    integer :: j, k

    if (.not. self%is_compressed) return
    associate (copy => self%compressed)
      do j = 1, self%columns
        do k = copy%start(j), copy%start(j + 1) - 1
          copy%value(k) = copy%value(k)*self%row_scale(copy%row(k))*self%column_scale(j)
        end do
      end do
    end associate
  end subroutine rescale

  !> The `count` nonzeros of column j and their rows.
  pure subroutine column_entries(self, j, count, row, value)
    class(scaled_matrix), intent(in) :: self
    integer, intent(in) :: j
    integer, intent(out) :: count, row(self%rows)
    real(wp), intent(out) :: value(self%rows)
    integer :: i, first

    if (self%is_compressed) then
      first = self%compressed%start(j)
      count = self%compressed%start(j + 1) - first
      row(:count) = self%compressed%row(first:first + count - 1)
      value(:count) = self%compressed%value(first:first + count - 1)
    else
      count = 0
      do i = 1, self%rows
        if (self%dense(i, j) == 0) cycle
        count = count + 1
        row(count) = i
        value(count) = self%dense(i, j)*self%row_scale(i)*self%column_scale(j)
      end do
    end if
  end subroutine column_entries

  !> The elements of row i in the given columns.
  pure subroutine row_elements(self, i, columns, elements)
    class(scaled_matrix), intent(in) :: self
    integer, intent(in) :: i, columns(:)
    real(wp), intent(inout) :: elements(:)
    integer :: k

    do k = 1, size(columns)
      elements(k) = self%dense(i, columns(k))*self%row_scale(i)*self%column_scale(columns(k))
    end do
  end subroutine row_elements

  !> y = M x, skipping the zeros of x.
  pure subroutine times(self, x, y)
    class(scaled_matrix), intent(inout) :: self
    real(wp), intent(in) :: x(self%columns)
    real(wp), intent(out) :: y(self%rows)

    y = 0
    if (self%is_compressed) then
      call add_times(self%compressed, 1.0_wp, x, y)
    else if (self%rows > 0 .and. self%columns > 0) then
      self%column_work(:) = self%column_scale*x
      call add_product(self%rows, self%columns, 1.0_wp, self%dense, self%rows, self%column_work, y)
      y = y*self%row_scale
    end if
  end subroutine times

  !> x = M'y.
  pure subroutine transpose_times(self, y, x)
    class(scaled_matrix), intent(inout) :: self
    real(wp), intent(in) :: y(self%rows)
    real(wp), intent(out) :: x(self%columns)

    if (self%is_compressed) then
      call self%compressed%transpose_times(y, x)
    else if (self%rows > 0 .and. self%columns > 0) then
      self%row_work(:) = self%row_scale*y
      call transposed_product(self%rows, self%columns, self%dense, self%rows, self%row_work, x)
      x = x*self%column_scale
    else
      x = 0
    end if
  end subroutine transpose_times

end module activeset_scaled_matrix
