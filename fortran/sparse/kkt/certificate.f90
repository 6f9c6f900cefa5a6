!> The linear programs whose solutions prove a QP infeasible or unbounded. Both always have a solution.
module activeset_kkt_certificate
  use activeset_kinds, only: wp, infinity, is_finite
  use activeset_sparse_form, only: sparse_form
  use activeset_sparse_matrix, only: empty_matrix
  implicit none
  private
  public :: violation_problem, ray_problem, ray_slope

contains

  !> Minimise the sum of the violations of the rows that must hold. If it is positive, the multipliers are Farkas's.
  function violation_problem(qp) result(lp)
    type(sparse_form), intent(in) :: qp
    type(sparse_form) :: lp

    lp%n = qp%n
    lp%m = qp%m
    lp%a = qp%a
    lp%lower = qp%lower
    lp%upper = qp%upper
    allocate (lp%c(qp%n), source=0.0_wp)
    allocate (lp%weight(qp%m), source=1.0_wp)
    if (.not. allocated(qp%weight)) return
    where (is_finite(qp%weight))
      lp%lower(qp%n + 1:) = -infinity
      lp%upper(qp%n + 1:) = infinity
    end where
  end function violation_problem

  !> Find the direction d of steepest descent in the unit box with H d = 0 along which no constraint ever blocks.
  !> H has no low-rank part.
  function ray_problem(qp) result(lp)
    type(sparse_form), intent(in) :: qp
    type(sparse_form) :: lp
    integer :: j, k, next, n

    n = qp%n
    lp%n = n
    lp%m = qp%m + n
    lp%c = qp%c
    lp%lower = [merge(0.0_wp, -infinity, is_finite(qp%lower)), spread(0.0_wp, 1, n)]
    lp%upper = [merge(0.0_wp, infinity, is_finite(qp%upper)), spread(0.0_wp, 1, n)]
    lp%lower(:n) = max(lp%lower(:n), -1.0_wp)
    lp%upper(:n) = min(lp%upper(:n), 1.0_wp)
    if (allocated(qp%weight)) lp%weight = [qp%weight, spread(infinity, 1, n)]
    lp%a = empty_matrix(lp%m, n, qp%a%nonzeros() + qp%h%matrix%nonzeros() + n)
    next = 1
    do j = 1, n
      do k = qp%a%start(j), qp%a%start(j + 1) - 1
        call append(qp%a%row(k), qp%a%value(k))
      end do
      call append(qp%m + j, 0.0_wp)
      associate (diagonal => lp%a%value(next - 1), h => qp%h%matrix)
        if (allocated(qp%h%diagonal)) diagonal = qp%h%diagonal(j)
        if (allocated(h%start)) then
          do k = h%start(j), h%start(j + 1) - 1
            if (h%row(k) == j) diagonal = diagonal + h%value(k)
            if (h%row(k) /= j) call append(qp%m + h%row(k), h%value(k))
          end do
        end if
      end associate
      lp%a%start(j + 1) = next
    end do

  contains

    subroutine append(row, value)
      integer, intent(in) :: row
      real(wp), intent(in) :: value

      lp%a%row(next) = row
      lp%a%value(next) = value
      next = next + 1
    end subroutine append

  end function ray_problem

  !> The objective of a ray problem at `values` = (d, A d, H d), over the size of its terms.
  pure real(wp) function ray_slope(lp, values) result(slope)
    type(sparse_form), intent(in) :: lp
    real(wp), intent(in) :: values(:)
    integer :: i

    slope = dot_product(lp%c, values(:lp%n))
    if (allocated(lp%weight)) then
      do i = lp%n + 1, lp%n + lp%m
        if (.not. is_finite(lp%weight(i - lp%n))) cycle
        slope = slope + lp%weight(i - lp%n)*max(0.0_wp, lp%lower(i) - values(i), values(i) - lp%upper(i))
      end do
    end if
    slope = slope/max(sum(abs(lp%c*values(:lp%n))), 1.0e-3_wp*maxval(abs(lp%c)), tiny(slope))
  end function ray_slope

end module activeset_kkt_certificate
