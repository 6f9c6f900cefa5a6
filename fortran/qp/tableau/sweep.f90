!> The tableau of a strictly convex QP. At a minimiser of the Lagrangian, the constraints' values change by G times the
!> change of their multipliers, where G = N'H^-1 N. Sweeping G on the working set W exchanges the roles of the two: the
!> symmetric tableau maps changes of (W's values, the other multipliers) to those of (-W's multipliers, the other values).
!> A sweep is a change of rank one. They are collected, and applied many at a time by the level-3 BLAS.
module activeset_tableau_sweep
  use activeset_blocked, only: add_lower_outer, solve_rows
  use activeset_kernels, only: add_product, symmetric_product, transposed_product
  use activeset_kinds, only: wp, infinity
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: tableau, create_tableau, tableau_storage, form_tableau, fetch_column, sweep, multiply_tableau

  integer, parameter :: most_pending = 48

  type :: tableau
    !> The constraints with a finite bound are `tracked(:count)`, bounds first. The order is `count` rounded up to a
    !> multiple of 4, so that vector loops have no remainder; every array below has it as its first extent.
    integer :: count = 0, order = 0
    integer, allocatable :: tracked(:)
    !> The tableau is T - W V' over the first `pending` columns of W and V. T is a lower triangle. The diagonal is also kept
    !> up to date. One allocation holds T, W and V side by side, since a C library keeps one large block ready for the
    !> next solve, but hands several back to the system.
    real(wp), allocatable :: matrix(:, :), diagonal(:)
    integer :: pending = 0
  end type tableau

contains

  !> The numbers that a tableau of `count` constraints on n variables needs.
  pure real(wp) function tableau_storage(n, count)
    integer, intent(in) :: n, count

    tableau_storage = real(count, wp)*(count + max(n, 2*most_pending))
  end function tableau_storage

  pure subroutine create_tableau(t, n, lower, upper, fault)
    type(tableau), intent(out) :: t
    integer, intent(in) :: n
    real(wp), intent(in), contiguous :: lower(:), upper(:)
    integer, intent(out) :: fault
    integer :: j

    allocate (t%tracked(size(lower)), stat=fault)
    if (fault /= 0) return
    do j = 1, size(lower)
      if (lower(j) == -infinity .and. upper(j) == infinity) cycle
      t%count = t%count + 1
      t%tracked(t%count) = j
    end do
    t%order = 4*max(1, (t%count + 3)/4)
    if (mod(t%order, 128) == 0) t%order = t%order + 4
    ! allow(unchecked-stat)
    allocate (t%matrix(t%order, t%order + max(n, 2*most_pending)), t%diagonal(t%order), stat=fault)
  end subroutine create_tableau

  !> G = M M' with M = N'L'^-1, for H = L L'. A bound's row of M is zero before its variable's column.
  !> If the watchdog expires, the tableau is unfinished.
  subroutine form_tableau(t, n, l, at, watch)
    type(tableau), intent(inout) :: t
    integer, intent(in) :: n
    real(wp), intent(in) :: l(n, n)
    real(wp), intent(in), contiguous :: at(:, :)
    type(watchdog), intent(inout) :: watch
    integer :: first, last, bounds, height, i, skip

    t%pending = 0
    t%diagonal(:) = 0
    bounds = count(t%tracked(:t%count) <= n)
    height = 8*max(2, min(bounds/48, 16))
    associate (order => t%order)
      do first = 1, order + n, 512
        t%matrix(:, first:min(first + 511, order + n)) = 0
        if (order < 512) cycle
        if (watch%expired()) return
      end do
      do i = 1, bounds
        t%matrix(i, order + t%tracked(i)) = 1
      end do
      do i = bounds + 1, t%count
        t%matrix(i, order + 1:order + n) = at(:, t%tracked(i) - n)
        if (mod(i, 256) /= 0) cycle
        if (watch%expired()) return
      end do
      ! Blocks of bounds, and the rest with the last of them; the later rows must be ready first.
      last = order
      do first = 1 + height*(bounds/height), 1, -height
        if (first > last) cycle
        skip = 0
        if (first > 1 .and. last < order) skip = t%tracked(first) - 1
        call solve_rows(last - first + 1, n - skip, l(skip + 1, skip + 1), n, t%matrix(first, order + skip + 1), &
                        order, watch)
        call add_lower_outer(order - first + 1, last - first + 1, n - skip, 1.0_wp, t%matrix(first, order + skip + 1), &
                             t%matrix(first, order + skip + 1), order, t%matrix(first, first), order, watch)
        last = first - 1
      end do
      do i = 1, order
        t%diagonal(i) = t%matrix(i, i)
      end do
    end associate
  end subroutine form_tableau

  !> Column j of the tableau.
  pure subroutine fetch_column(t, j, column)
    type(tableau), intent(in) :: t
    integer, intent(in) :: j
    real(wp), intent(out) :: column(t%order)
    real(wp) :: row(most_pending)

    associate (w => t%order + 1, v => t%order + most_pending + 1)
      column(:j - 1) = t%matrix(j, :j - 1)
      column(j:) = t%matrix(j:, j)
      row(:t%pending) = t%matrix(j, v:v + t%pending - 1)
      call add_product(t%order, t%pending, -1.0_wp, t%matrix(1, w), t%order, row, column)
      column(j) = t%diagonal(j)
    end associate
  end subroutine fetch_column

  !> Constraint j, whose `column` is given, joins the working set (`way` = 1) or leaves it (-1). With the pivot p,
  !> the tableau loses column column'/p, and then row and column j become way column/p, with -1/p on the diagonal.
  subroutine sweep(t, j, way, column, watch)
    type(tableau), intent(inout) :: t
    integer, intent(in) :: j
    real(wp), intent(in) :: way, column(t%order)
    type(watchdog), intent(inout) :: watch
    real(wp) :: reciprocal

    associate (w => t%order, v => t%order + most_pending, order => t%order)
      if (t%pending == most_pending) then
        call add_lower_outer(order, order, most_pending, -1.0_wp, t%matrix(1, w + 1), t%matrix(1, v + 1), order, &
                             t%matrix, order, watch)
        t%pending = 0
      end if
      t%pending = t%pending + 1
      reciprocal = 1/column(j)
      call record_sweep(order, column, reciprocal, t%matrix(1, w + t%pending), t%matrix(1, v + t%pending), t%diagonal)
      t%matrix(j, :j - 1) = (way*reciprocal)*column(:j - 1)
      t%matrix(j:, j) = (way*reciprocal)*column(j:)
      t%matrix(j, w + 1:w + t%pending) = 0
      t%matrix(j, v + 1:v + t%pending) = 0
      t%matrix(j, j) = -reciprocal
      t%diagonal(j) = -reciprocal
    end associate
  end subroutine sweep

  pure subroutine record_sweep(order, column, reciprocal, w, v, diagonal)
    integer, intent(in) :: order
    real(wp), intent(in) :: column(order), reciprocal
    real(wp), intent(out) :: w(order), v(order)
    real(wp), intent(inout) :: diagonal(order)
    integer :: i

    do i = 1, order
      w(i) = column(i)
      v(i) = reciprocal*column(i)
      diagonal(i) = diagonal(i) - w(i)*v(i)
    end do
  end subroutine record_sweep

  !> y = the tableau times x.
  pure subroutine multiply_tableau(t, x, y)
    type(tableau), intent(in) :: t
    real(wp), intent(in) :: x(t%order)
    real(wp), intent(out) :: y(t%order)
    real(wp) :: row(most_pending)

    call symmetric_product(t%order, t%matrix, x, y)
    call transposed_product(t%order, t%pending, t%matrix(1, t%order + most_pending + 1), t%order, x, row)
    call add_product(t%order, t%pending, -1.0_wp, t%matrix(1, t%order + 1), t%order, row, y)
  end subroutine multiply_tableau

end module activeset_tableau_sweep
