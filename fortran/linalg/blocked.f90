!> Cholesky factorization and its companions, split recursively so that nearly all the work is in dgemm. Up to an order
!> of several hundred that is much faster than dpotrf and dtrsm, and it lets the watchdog be asked.
!> Elements above the diagonal of a symmetric or triangular result are used as scratch, and must be addressable.
!> After the watchdog has expired, results are undefined.
module activeset_blocked
  use activeset_blas, only: dgemm
  use activeset_kernels, only: narrow_cholesky, narrow_solve
  use activeset_kinds, only: wp
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: add_outer, add_lower_outer, cholesky, solve_rows

  !> Columns that the kernels take in one piece.
  integer, parameter :: narrow = 8
  !> The scratch elements lie within this distance of the diagonal. Zero them first, or they may be slow subnormals.
  integer, parameter, public :: scratch_band = 3*narrow
  !> Multiplications between two looks at the watchdog.
  real(wp), parameter :: work_between_polls = 2.0e8_wp

contains

  !> The first part when `columns` are halved, a multiple of `narrow`.
  pure integer function first_half(columns)
    integer, intent(in) :: columns

    first_half = narrow*((columns + 2*narrow - 1)/(2*narrow))
  end function first_half

  !> C = C + alpha A B', for A and B of `depth` columns.
  subroutine add_outer(rows, columns, depth, alpha, a, lda, b, ldb, c, ldc, watch)
    integer, intent(in) :: rows, columns, depth, lda, ldb, ldc
    real(wp), intent(in) :: alpha, a(lda, *), b(ldb, *)
    real(wp), intent(inout) :: c(ldc, *)
    type(watchdog), intent(inout) :: watch
    real(wp) :: area
    integer :: first, step

    if (min(rows, columns, depth) <= 0) return
    area = real(rows, wp)*columns
    step = int(min(real(depth, wp), max(16.0_wp, work_between_polls/area)))
    do first = 1, depth, step
      if (area*depth > 1.0e5_wp) then
        if (watch%expired()) return
      end if
      call dgemm("N", "T", rows, columns, min(step, depth - first + 1), alpha, a(1, first), lda, b(1, first), ldb, &
                 1.0_wp, c, ldc)
    end do
  end subroutine add_outer

  !> The lower trapezoid of C = C + alpha A B', where A and B have the same leading dimension.
  recursive subroutine add_lower_outer(rows, columns, depth, alpha, a, b, lda, c, ldc, watch)
    integer, intent(in) :: rows, columns, depth, lda, ldc
    real(wp), intent(in) :: alpha, a(lda, *), b(lda, *)
    real(wp), intent(inout) :: c(ldc, *)
    type(watchdog), intent(inout) :: watch
    integer :: half

    if (depth <= 0) return
    if (columns <= scratch_band) then
      call add_outer(rows, columns, depth, alpha, a, lda, b, lda, c, ldc, watch)
    else if (rows > columns + 4*narrow) then
      call add_lower_outer(columns, columns, depth, alpha, a, b, lda, c, ldc, watch)
      call add_outer(rows - columns, columns, depth, alpha, a(columns + 1, 1), lda, b, lda, c(columns + 1, 1), ldc, watch)
    else
      half = first_half(columns)
      call add_lower_outer(rows, half, depth, alpha, a, b, lda, c, ldc, watch)
      call add_lower_outer(rows - half, columns - half, depth, alpha, a(half + 1, 1), b(half + 1, 1), lda, &
                           c(half + 1, half + 1), ldc, watch)
    end if
  end subroutine add_lower_outer

  !> Overwrite the first columns of a symmetric matrix's lower triangle with those of its Cholesky factor.
  !> `definite` is false if a pivot is not positive.
  recursive subroutine cholesky(rows, columns, l, ld, watch, definite)
    integer, intent(in) :: rows, columns, ld
    real(wp), intent(inout) :: l(ld, *)
    type(watchdog), intent(inout) :: watch
    logical, intent(out) :: definite
    integer :: half

    if (columns <= narrow .or. rows <= 2*narrow) then
      call narrow_cholesky(rows, columns, l, ld, definite)
      return
    end if
    half = first_half(columns)
    call cholesky(rows, half, l, ld, watch, definite)
    if (.not. definite) return
    call add_lower_outer(rows - half, columns - half, half, -1.0_wp, l(half + 1, 1), l(half + 1, 1), ld, &
                         l(half + 1, half + 1), ld, watch)
    if (rows > 500) definite = .not. watch%expired()
    if (definite) call cholesky(rows - half, columns - half, l(half + 1, half + 1), ld, watch, definite)
  end subroutine cholesky

  !> X = X L'^-1, which solves with L for each row of X.
  recursive subroutine solve_rows(rows, columns, l, ldl, x, ldx, watch)
    integer, intent(in) :: rows, columns, ldl, ldx
    real(wp), intent(in) :: l(ldl, *)
    real(wp), intent(inout) :: x(ldx, *)
    type(watchdog), intent(inout) :: watch
    integer :: half

    if (columns <= narrow) then
      call narrow_solve(rows, columns, l, ldl, x, ldx)
      return
    end if
    half = first_half(columns)
    call solve_rows(rows, half, l, ldl, x, ldx, watch)
    call add_outer(rows, columns - half, half, -1.0_wp, x, ldx, l(half + 1, 1), ldl, x(1, half + 1), ldx, watch)
    if (columns > 100) then
      if (watch%expired()) return
    end if
    call solve_rows(rows, columns - half, l(half + 1, half + 1), ldl, x(1, half + 1), ldx, watch)
  end subroutine solve_rows

end module activeset_blocked
