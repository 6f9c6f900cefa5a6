!> Checks the point of any sparse LP or QP method against the caller's own, unscaled data.
module activeset_sparse_verdict
  use activeset_bounds, only: violation_of, state_below_lower, state_above_upper
  use activeset_kinds, only: wp, eps, infinity, is_finite
  use activeset_sparse_form, only: sparse_form, sparse_point, sparse_settings
  use activeset_sparse_matrix, only: sparse_matrix
  use activeset_sparse_scaling, only: sparse_scaling
  implicit none
  private
  public :: assessment, assess, proves_infeasibility, leeway

  !> A solution may miss the tolerances, which the methods apply to the scaled problem, by this factor.
  real(wp), parameter :: leeway = 30
  !> The error that rounding may leave in a sum, relative to the sum of its terms' magnitudes, before the leeway.
  real(wp), parameter :: rounding = 30*eps
  !> Terms larger than this beside a row's unit, or beside the gradient and c, earn no more allowance for rounding:
  !> nothing would be left to test.
  real(wp), parameter :: most_cancellation = 1.0e9_wp

  type :: assessment
    real(wp) :: objective = 0, violation = 0, optimality = 0
    !> The worst violation and the worst element of the Lagrangian's gradient, as multiples of what is allowed.
    real(wp) :: primal_excess = 0, dual_excess = 0
    real(wp), allocatable :: gradient(:)
  end type assessment

contains

  !> Recompute A x and judge the point. If it is `claimed` to be a solution, x is first put within its bounds and the
  !> multipliers of constraints that are not active with the right sign are zeroed. Violated constraints get their states.
  !> Each error must be small both as it stands and in the units of the scaled problem.
  subroutine assess(qp, scaling, settings, claimed, point, found)
    type(sparse_form), intent(in) :: qp
    type(sparse_scaling), intent(in) :: scaling
    type(sparse_settings), intent(in) :: settings
    logical, intent(in) :: claimed
    type(sparse_point), intent(inout) :: point
    type(assessment), intent(out) :: found
    real(wp), allocatable :: allowed(:), violation(:)

    associate (n => qp%n, x => point%x)
      if (claimed) x(:n) = min(max(x(:n), qp%lower(:n)), qp%upper(:n))
      call qp%a%times(x(:n), x(n + 1:))
      allocate (violation, source=violation_of(x, qp%lower, qp%upper))
      allowed = settings%feasibility_tol*max(min(1.0_wp, scaling%unit), abs(x) - violation) + &
                rounding*[abs(x(:n)), min(magnitude_product(qp%a, x(:n)), most_cancellation*scaling%unit(n + 1:))]
      found%violation = maxval(violation)
      found%primal_excess = merge(maxval(violation/allowed), infinity, all(is_finite(x)))
      where (violation > merge(leeway, 1.0_wp, claimed)*allowed)
        point%state = merge(state_below_lower, state_above_upper, x < qp%lower)
      end where
      if (claimed) where (abs(x - merge(qp%lower, qp%upper, point%lambda > 0)) > leeway*allowed) point%lambda = 0
    end associate
    call assess_gradient(qp, scaling, settings%optimality_tol, point, found)
  end subroutine assess

  subroutine assess_gradient(qp, scaling, tolerance, point, found)
    type(sparse_form), intent(in) :: qp
    type(sparse_scaling), intent(in) :: scaling
    real(wp), intent(in) :: tolerance
    type(sparse_point), intent(in) :: point
    type(assessment), intent(inout) :: found
    real(wp), allocatable :: residual(:), terms(:), unit(:)
    real(wp) :: largest, typical

    associate (n => qp%n, x => point%x(:qp%n), pi => point%lambda(qp%n + 1:))
      allocate (found%gradient(n), residual(n))
      call qp%h%times(x, found%gradient)
      found%objective = dot_product(x, qp%c + 0.5_wp*found%gradient)
      found%gradient(:) = found%gradient + qp%c
      call qp%a%transpose_times(pi, residual)
      terms = abs(qp%c) + abs(residual)
      residual(:) = abs(found%gradient - residual - point%lambda(:n))
      if (allocated(qp%h%matrix%start)) terms = terms + magnitude_product(qp%h%matrix, x)
      unit = 1/(scaling%objective_factor*scaling%unit(:n))
      largest = max(maxval(terms/unit), maxval(abs(pi)*scaling%objective_factor*scaling%unit(n + 1:)))
      largest = min(largest, most_cancellation*max(1.0_wp, maxval((abs(qp%c) + abs(found%gradient))/unit)))
    end associate
    found%optimality = maxval(residual)/max(1.0_wp, maxval(abs(found%gradient)))
    typical = min(1.0_wp, max(maxval(terms), maxval(qp%h%diagonal_size(qp%n)), 1.0e-200_wp))
    typical = max(typical, maxval(abs(found%gradient)))
    found%dual_excess = maxval(residual/(rounding*largest*unit + tolerance*min(typical, max(unit, abs(found%gradient)))))
    if (.not. (all(is_finite(residual)) .and. is_finite(found%objective))) found%dual_excess = infinity
  end subroutine assess_gradient

  !> |A| |x|.
  pure function magnitude_product(a, x) result(y)
    type(sparse_matrix), intent(in) :: a
    real(wp), intent(in) :: x(:)
    real(wp), allocatable :: y(:)
    integer :: j, k

    allocate (y(a%rows), source=0.0_wp)
    do j = 1, a%columns
      do k = a%start(j), a%start(j + 1) - 1
        y(a%row(k)) = y(a%row(k)) + abs(a%value(k)*x(j))
      end do
    end do
  end function magnitude_product

  !> Whether y(:n) + A' y(n+1:) = 0, but for rounding errors, and the bounds that the signs of y select make the
  !> same combination positive. The problem should be well scaled.
  pure logical function proves_infeasibility(qp, y) result(proves)
    type(sparse_form), intent(in) :: qp
    real(wp), intent(in) :: y(:)
    real(wp), allocatable :: combination(:), terms(:)

    allocate (combination(qp%n))
    call qp%a%transpose_times([y(qp%n + 1:)], combination)
    terms = y*merge(merge(qp%lower, qp%upper, y > 0), 0.0_wp, y /= 0)
    proves = maxval(abs(combination + y(:qp%n))) <= 1.0e-8_wp*maxval(abs(y)) .and. sum(terms) > rounding*sum(abs(terms))
  end function proves_infeasibility

end module activeset_sparse_verdict
