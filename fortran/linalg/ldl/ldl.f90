!> The factorization P K P' = L D L' of a sparse symmetric matrix, with D diagonal and P chosen for sparsity alone.
!>
!> It exists for every P if K is quasi-definite. Otherwise it exists unless a pivot vanishes, and D has the inertia
!> of K. It is computed left-looking, a supernode at a time. An infinite diagonal element takes its row and column
!> out of the matrix, so that one pattern serves every working set.
module activeset_ldl
  use, intrinsic :: iso_fortran_env, only: int64
  use activeset_blas, only: dgemm
  use activeset_kernels, only: add_product
  use activeset_kinds, only: wp, eps
  use activeset_ldl_pattern, only: ldl_pattern, widest_supernode
  use activeset_memory, only: report_no_memory
  use activeset_status, only: outcome_type
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: sparse_ldl

  !> Updates with fewer multiplications are not worth a call to the BLAS.
  integer, parameter :: least_blas_work = 200
  !> The rows of one product, which keeps it in the cache and short enough for the clock.
  integer, parameter :: strip = 1024

  !> A pivot may not be smaller than these fractions of its column, and of the terms that were summed into it.
  real(wp), parameter :: least_of_column = 1.0e-10_wp, least_of_terms = 8*eps

  type :: sparse_ldl
    type(ldl_pattern) :: pattern
    !> The blocks of L. The unit diagonal is implied.
    real(wp), allocatable :: value(:)
    !> D and its inverse; both are zero for a row that was taken out.
    real(wp), allocatable :: pivot(:), inverse(:)
    !> How many pivots are negative.
    integer :: negative = 0
    integer, allocatable, private :: local(:), relative(:)
    real(wp), allocatable, private :: scaled(:), product(:), terms(:)
  contains
    procedure, non_overridable :: analyse
    procedure, non_overridable :: factorize
  end type sparse_ldl

contains

  !> Prepare for matrices of order n with off-diagonal entries at (row(k), column(k)), one of each mirrored pair.
  subroutine analyse(self, n, row, column, clock, outcome)
    class(sparse_ldl), intent(out) :: self
    integer, intent(in) :: n
    integer, intent(in), contiguous :: row(:), column(:)
    type(watchdog), intent(inout) :: clock
    class(outcome_type), intent(inout) :: outcome
    integer :: fault, tallest, widest

    call self%pattern%analyse(n, row, column, clock, outcome)
    if (.not. outcome%ok()) return
    tallest = self%pattern%tallest
    widest = min(tallest, widest_supernode)
    allocate (self%value(self%pattern%entries()), stat=fault)
    if (fault /= 0) call report_no_memory(real(self%pattern%entries(), wp), outcome)
    allocate (self%pivot(n), self%inverse(n), self%local(n), self%relative(tallest), &
              self%terms(widest), self%scaled(widest**2), self%product(min(tallest, strip)*widest))
  end subroutine analyse

  !> Factorize the matrix with the given `entries`, which add up where they repeat, and `diagonal`.
  !> The first `leading` rows should have positive pivots and the others negative ones. A pivot that is too small
  !> is raised, with that sign, and so is one of the wrong sign if the matrix is known to be `quasi_definite`:
  !> the factors are those of a matrix with a larger diagonal. They are undefined if the clock expires.
  subroutine factorize(self, entries, diagonal, leading, quasi_definite, clock)
    class(sparse_ldl), intent(inout) :: self
    real(wp), intent(in), contiguous :: entries(:), diagonal(:)
    integer, intent(in) :: leading
    logical, intent(in) :: quasi_definite
    type(watchdog), intent(inout) :: clock
    integer(int64), parameter :: chunk = 4000000
    integer(int64) :: at
    integer :: s, k, j, width, height

    associate (p => self%pattern)
      do at = 1, p%entries(), chunk
        self%value(at:min(at + chunk - 1, p%entries())) = 0
        if (clock%expired()) return
      end do
      do k = 1, size(entries)
        self%value(p%place(k)) = self%value(p%place(k)) + entries(k)
      end do
      do j = 1, p%n
        self%pivot(j) = diagonal(p%order(j))
        self%inverse(j) = merge(1, -1, p%order(j) <= leading)
      end do
      s = 1
      do while (s <= p%supernodes)
        j = p%first(s)
        width = p%first(s + 1) - j
        height = p%row_start(s + 1) - p%row_start(s)
        if (width == 1) then
          call factorize_columns(p, s, p%row, self%value, self%pivot, self%inverse, self%local, quasi_definite)
        else
          call update_block(self, s, clock)
          call factorize_block(height, width, self%value(p%value_start(s):), self%pivot(j:), self%inverse(j:), &
                               self%terms, self%scaled, quasi_definite)
          s = s + 1
        end if
        if (height > 100 .or. width == 1 .and. p%work > 1.0e6_wp) then
          if (clock%expired()) return
        end if
      end do
    end associate
    self%negative = count(self%pivot < 0)
  end subroutine factorize

  !> Factorize a run of single columns from supernode s on, and leave s at the first one not done.
  pure subroutine factorize_columns(p, s, row, value, pivot, inverse, local, quasi_definite)
    type(ldl_pattern), intent(in) :: p
    integer, intent(inout) :: s
    logical, intent(in) :: quasi_definite
    integer, intent(in) :: row(*)
    real(wp), intent(inout) :: value(*), pivot(*), inverse(*)
    integer, intent(inout) :: local(*)
    integer(int64) :: at, from, work
    integer :: j, i, u, source, rows, source_rows, height, source_height, k
    real(wp) :: multiple, total, terms, largest

    work = 0
    do while (s <= p%supernodes .and. work < 1000000)
      j = p%first(s)
      if (p%first(s + 1) > j + 1) return
      at = p%value_start(s)
      rows = p%row_start(s)
      height = p%row_start(s + 1) - rows
      total = value(at)
      terms = 0
      largest = 0
      if (abs(pivot(j)) <= huge(total)) then
        do i = 1, height - 1
          local(row(rows + i)) = i
        end do
        do u = p%update_start(s), p%update_start(s + 1) - 1
          source = p%update(u)%source
          source_rows = p%row_start(source) + p%update(u)%offset
          source_height = p%row_start(source + 1) - p%row_start(source)
          from = p%value_start(source) + p%update(u)%offset
          do k = p%first(source), p%first(source + 1) - 1
            multiple = value(from)*pivot(k)
            total = total - multiple*value(from)
            terms = terms + abs(multiple*value(from))
            !GCC$ novector
            do i = 1, p%row_start(source + 1) - source_rows - 1
              value(at + local(row(source_rows + i))) = value(at + local(row(source_rows + i))) - multiple*value(from + i)
            end do
            from = from + source_height
            work = work + source_height
          end do
        end do
        !GCC$ novector
        do i = 1, height - 1
          largest = max(largest, abs(value(at + i)))
        end do
      end if
      call accept_pivot(total, terms, largest, quasi_definite, pivot(j), inverse(j))
      !GCC$ novector
      do i = 1, height - 1
        value(at + i) = value(at + i)*inverse(j)
      end do
      s = s + 1
    end do
  end subroutine factorize_columns

  !> On entry `pivot` is the matrix's diagonal element and `inverse` the expected sign. Elimination adds `change`,
  !> a sum of terms whose sizes add up to `terms`, and leaves `largest` as the largest element of the column.
  pure subroutine accept_pivot(change, terms, largest, quasi_definite, pivot, inverse)
    real(wp), intent(in) :: change, terms, largest
    logical, intent(in) :: quasi_definite
    real(wp), intent(inout) :: pivot, inverse
    real(wp) :: least

    if (abs(pivot) > huge(pivot)) then
      pivot = 0
      inverse = 0
      return
    end if
    least = max(least_of_terms*terms, least_of_column*largest, 1.0e-100_wp)
    pivot = pivot + change
    if (.not. inverse*pivot >= least) then
      if (quasi_definite .or. .not. abs(pivot) > least) pivot = inverse*max(least, abs(pivot))
    end if
    inverse = 1/pivot
  end subroutine accept_pivot

  !> Subtract from the block of supernode s the products L D L' of the supernodes that reach it.
  subroutine update_block(self, s, clock)
    type(sparse_ldl), intent(inout) :: self
    integer, intent(in) :: s
    type(watchdog), intent(inout) :: clock
    integer(int64) :: from, work
    integer :: u, i, source, height, source_height, rows, depth

    associate (p => self%pattern)
      height = p%row_start(s + 1) - p%row_start(s)
      do i = 1, height
        self%local(p%row(p%row_start(s) + i - 1)) = i
      end do
      self%terms(:p%first(s + 1) - p%first(s)) = 0
      work = 0
      do u = p%update_start(s), p%update_start(s + 1) - 1
        source = p%update(u)%source
        source_height = p%row_start(source + 1) - p%row_start(source)
        rows = source_height - p%update(u)%offset
        depth = p%first(source + 1) - p%first(source)
        if (depth == 1 .and. self%pivot(p%first(source)) == 0) cycle
        do i = 1, rows
          self%relative(i) = self%local(p%row(p%row_start(source + 1) - rows + i - 1))
        end do
        from = p%value_start(source) + p%update(u)%offset
        call subtract_product(rows, p%update(u)%columns, depth, self%value(from:), source_height, &
                              self%pivot(p%first(source):), self%relative, self%value(p%value_start(s):), height, &
                              self%terms, self%scaled, self%product)
        work = work + int(rows, int64)*p%update(u)%columns*depth
        if (work < 10000000) cycle
        work = 0
        if (clock%expired()) return
      end do
    end associate
  end subroutine update_block

  !> block(relative(i), relative(j)) loses element (i, j) of L D L', for j <= columns and j <= i <= rows.
  subroutine subtract_product(rows, columns, depth, l, stride, d, relative, block, height, terms, scaled, product)
    integer, intent(in) :: rows, columns, depth, stride, height, relative(rows)
    real(wp), intent(in) :: l(stride, *), d(depth)
    real(wp), intent(inout) :: block(height, *), terms(*), scaled(columns, depth), product(*)
    integer :: i, j, k, top, length, at
    real(wp) :: multiple

    if (depth == 1 .or. int(rows, int64)*columns*depth < least_blas_work) then
      do j = 1, columns
        do k = 1, depth
          multiple = l(j, k)*d(k)
          terms(relative(j)) = terms(relative(j)) + abs(multiple*l(j, k))
          do i = j, rows
            block(relative(i), relative(j)) = block(relative(i), relative(j)) - multiple*l(i, k)
          end do
        end do
      end do
      return
    end if
    product(:columns) = 0
    do k = 1, depth
      scaled(:, k) = l(:columns, k)*d(k)
      product(:columns) = product(:columns) + abs(scaled(:, k)*l(:columns, k))
    end do
    do j = 1, columns
      terms(relative(j)) = terms(relative(j)) + product(j)
    end do
    if (relative(rows) - relative(1) == rows - 1) then
      call dgemm("N", "T", rows, columns, depth, -1.0_wp, l, stride, scaled, columns, 1.0_wp, &
                 block(relative(1), relative(1)), height)
      return
    end if
    do top = 1, rows, strip
      length = min(strip, rows - top + 1)
      call dgemm("N", "T", length, columns, depth, 1.0_wp, l(top, 1), stride, scaled, columns, 0.0_wp, product, length)
      do j = 1, columns
        at = (j - 1)*length + 1 - top
        do i = max(j, top), top + length - 1
          block(relative(i), relative(j)) = block(relative(i), relative(j)) - product(at + i)
        end do
      end do
    end do
  end subroutine subtract_product

  !> Dense L D L' of an updated block. After each few columns, the largest finished group whose size is a power
  !> of two updates as many columns to its right, which is recursive halving without the recursion.
  subroutine factorize_block(height, width, block, pivot, inverse, terms, scaled, quasi_definite)
    integer, intent(in) :: height, width
    real(wp), intent(inout) :: block(height, width), pivot(width), inverse(width), terms(width), scaled(*)
    logical, intent(in) :: quasi_definite
    integer, parameter :: few = 8
    integer :: j, k, left, depth, columns
    real(wp) :: largest

    do j = 1, width
      left = j - mod(j - 1, few)
      if (j > left) then
        scaled(:j - left) = block(j, left:j - 1)*pivot(left:j - 1)
        call add_product(height - j + 1, j - left, -1.0_wp, block(j, left), height, scaled, block(j, j))
      end if
      largest = 0
      do k = j + 1, height
        largest = max(largest, abs(block(k, j)))
      end do
      call accept_pivot(block(j, j), terms(j), largest, quasi_definite, pivot(j), inverse(j))
      block(j + 1:, j) = block(j + 1:, j)*inverse(j)
      terms(j + 1:) = terms(j + 1:) + abs(pivot(j))*block(j + 1:width, j)**2
      if (mod(j, few) /= 0 .or. j == width) cycle
      depth = iand(j, -j)
      columns = min(depth, width - j)
      do k = 1, depth
        scaled((k - 1)*columns + 1:k*columns) = block(j + 1:j + columns, j - depth + k)*pivot(j - depth + k)
      end do
      call dgemm("N", "T", height - j, columns, depth, -1.0_wp, block(j + 1, j - depth + 1), height, scaled, columns, &
                 1.0_wp, block(j + 1, j + 1), height)
    end do
  end subroutine factorize_block

end module activeset_ldl
