!> Splits Z into Z_R, on which the Hessian is positive definite, and the artificial constraints, by a partial Cholesky
!> (or QR) factorization with interchanges.
module activeset_primal_partition
  use activeset_blas, only: dgemm, dtrsm, dpstrf, dgeqp3, dorgqr
  use activeset_kinds, only: wp
  use activeset_primal_curvature, only: pending_direction, accept_pending, hessian_times, largest_pivot
  use activeset_primal_working_set, only: expand_vector
  use activeset_primal_workspace, only: primal_workspace, panel_width
  use activeset_qp_data, only: objective_factor
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: factorize_reduced_hessian, absorb_columns

  !> A block takes only the curvatures above this fraction of H's size, which no rounding error can be mistaken for.
  real(wp), parameter :: plainly_positive = 1.0e-6_wp

contains

  !> Build L from nothing. A column stays artificial if its diagonal is below sqrt(rank_tol) times the largest.
  subroutine factorize_reduced_hessian(work, rank_tol, watch)
    type(primal_workspace), intent(inout) :: work
    real(wp), intent(in) :: rank_tol
    type(watchdog), intent(inout) :: watch
    real(wp) :: least_curvature
    integer :: first
    logical :: ignored

    work%order = 0
    work%pending = .false.
    if (min(work%tq%n_null, work%most_reduced) <= panel_width/2) then
      call absorb_columns(work, rank_tol, watch, ignored)
      return
    end if
    least_curvature = max(rank_tol, plainly_positive)*maxval(work%model%reach)**2
    do first = 1, work%tq%n_null, panel_width
      if (watch%expired() .or. work%order == work%most_reduced) return
      call absorb_panel(work, first, min(panel_width, work%tq%n_null - first + 1), least_curvature)
    end do
  end subroutine factorize_reduced_hessian

  !> Try the artificial columns one by one, and keep those with enough positive curvature. It stops at one with negative
  !> curvature, if `negative` is wanted, and leaves that pending.
  subroutine absorb_columns(work, rank_tol, watch, grew, negative)
    type(primal_workspace), intent(inout) :: work
    real(wp), intent(in) :: rank_tol
    type(watchdog), intent(inout) :: watch
    logical, intent(out) :: grew
    logical, intent(out), optional :: negative
    integer :: k, sense

    grew = .false.
    if (present(negative)) negative = .false.
    do k = work%order + 1, work%tq%n_null
      call work%tq%swap_null(work%order + 1, k)
      call pending_direction(work, sense)
      if (sense > 0 .and. work%order < work%most_reduced .and. work%curvature > rank_tol*largest_pivot(work)**2) then
        call accept_pending(work)
        grew = .true.
      else if (sense < 0 .and. present(negative)) then
        negative = .true.
        work%pending = .true.
        return
      end if
      if (work%n > panel_width) then
        if (watch%expired()) return
      end if
    end do
  end subroutine absorb_columns

  !> The same for the `width` columns of Z from `first` on, by matrix products.
  subroutine absorb_panel(work, first, width, least_curvature)
    type(primal_workspace), intent(inout) :: work
    integer, intent(in) :: first, width
    real(wp), intent(in) :: least_curvature
    real(wp) :: triangle(panel_width, panel_width)
    integer :: pivots(panel_width), rank, i, k

    associate (tq => work%tq, order => work%order)
      do k = 1, width
        tq%zv(first + k - 1) = 1
        call expand_vector(work, first + k - 1, first + k - 1, work%direction)
        call hessian_times(work)
        if (work%model%objective == objective_factor) then
          work%panel(:size(work%p, 1), k, 1) = work%h_direction(:size(work%p, 1))
        else
          do i = 1, tq%n_free
            work%panel(i, k, 1) = work%h_direction(tq%variable(i))
          end do
        end if
      end do
      if (work%model%objective == objective_factor) then
        call factorize_by_qr(work, width, least_curvature, triangle, pivots, rank)
      else
        call factorize_by_cholesky(work, first, width, least_curvature, triangle, pivots, rank)
      end if
      do k = 1, rank
        work%l(order + k, :order) = work%panel(:order, pivots(k), 2)
        work%l(order + k, order + 1:order + k) = triangle(:k, k)
      end do
      work%panel(:tq%n_free, :width, 1) = tq%z(:tq%n_free, first:first + width - 1)
      do k = 1, width
        tq%z(:tq%n_free, first + k - 1) = work%panel(:tq%n_free, pivots(k), 1)
        if (k <= rank) call tq%swap_null(order + k, first + k - 1)
      end do
      order = order + rank
    end associate
  end subroutine absorb_panel

  !> With H Z_p in the first panel, put C = L^-1 Z_R'H Z_p in the second, and factorize Z_p'H Z_p - C'C.
  subroutine factorize_by_cholesky(work, first, width, least_curvature, triangle, pivots, rank)
    type(primal_workspace), intent(inout) :: work
    integer, intent(in) :: first, width
    real(wp), intent(in) :: least_curvature
    real(wp), intent(out) :: triangle(panel_width, panel_width)
    integer, intent(out) :: pivots(panel_width), rank
    real(wp) :: space(2*panel_width)
    integer :: info, k

    associate (tq => work%tq, order => work%order, n => work%n)
      call dgemm("T", "N", width, width, tq%n_free, 1.0_wp, tq%z(:, first:), tq%ld, work%panel(:, :, 1), n, 0.0_wp, &
                 triangle, panel_width)
      if (order > 0) then
        call dgemm("T", "N", order, width, tq%n_free, 1.0_wp, tq%z, tq%ld, work%panel(:, :, 1), n, 0.0_wp, &
                   work%panel(:, :, 2), n)
        call dtrsm("L", "L", "N", "N", order, width, 1.0_wp, work%l, size(work%l, 1), work%panel(:, :, 2), n)
        call dgemm("T", "N", width, width, order, -1.0_wp, work%panel(:, :, 2), n, work%panel(:, :, 2), n, 1.0_wp, &
                   triangle, panel_width)
      end if
    end associate
    rank = 0
    pivots = [(k, k=1, panel_width)]
    ! LAPACK takes any positive first pivot, whatever the tolerance.
    if (.not. any([(triangle(k, k) > least_curvature, k=1, width)])) return
    call dpstrf("U", width, triangle, panel_width, pivots, rank, least_curvature, space, info)
    rank = min(rank, work%most_reduced - work%order)
  end subroutine factorize_by_cholesky

  !> With R Z_p in the first panel, put C = P'R Z_p in the second, and extend P by the QR factors of R Z_p - P C.
  subroutine factorize_by_qr(work, width, least_curvature, triangle, pivots, rank)
    type(primal_workspace), intent(inout) :: work
    integer, intent(in) :: width
    real(wp), intent(in) :: least_curvature
    real(wp), intent(out) :: triangle(panel_width, panel_width)
    integer, intent(out) :: pivots(panel_width), rank
    real(wp) :: space(64*panel_width), tau(panel_width)
    integer :: info, pass

    associate (order => work%order, n => work%n, rows => size(work%p, 1))
      work%panel(:order, :width, 2) = 0
      do pass = 1, merge(2, 0, order > 0)
        call dgemm("T", "N", order, width, rows, 1.0_wp, work%p, rows, work%panel(:, :, 1), n, 0.0_wp, &
                   work%panel(:, :, 3), n)
        call dgemm("N", "N", rows, width, order, -1.0_wp, work%p, rows, work%panel(:, :, 3), n, 1.0_wp, &
                   work%panel(:, :, 1), n)
        work%panel(:order, :width, 2) = work%panel(:order, :width, 2) + work%panel(:order, :width, 3)
      end do
      pivots = 0
      call dgeqp3(rows, width, work%panel(:, :, 1), n, pivots, tau, space, size(space), info)
      do rank = 0, min(width, work%most_reduced - order) - 1
        if (work%panel(rank + 1, rank + 1, 1)**2 <= least_curvature) exit
      end do
      triangle(:rank, :rank) = work%panel(:rank, :rank, 1)
      call dorgqr(rows, rank, rank, work%panel(:, :, 1), n, tau, space, size(space), info)
      work%p(:, order + 1:order + rank) = work%panel(:rows, :rank, 1)
    end associate
  end subroutine factorize_by_qr

end module activeset_primal_partition
