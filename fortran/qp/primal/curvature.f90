!> The reduced Hessian's factor, and the directions that come from it. Inertia control keeps Z_R'H Z_R positive definite:
!> one more column of Z may be pending, and joins Z_R only when the curvature along its conjugate direction is positive.
module activeset_primal_curvature
  use activeset_kernels, only: dot, project_out, solve_lower, solve_lower_transposed, transposed_product
  use activeset_kinds, only: wp, eps
  use activeset_primal_working_set, only: reduce_vector, expand_vector
  use activeset_primal_workspace, only: primal_workspace
  use activeset_qp_data, only: objective_factor
  implicit none
  private
  public :: pending_direction, accept_pending, newton_direction, slope_along_direction, hessian_times, largest_pivot

  !> The relative errors of a product with H, and of a direction that should lie in the working set's null space.
  real(wp), parameter :: product_error = 100*eps, direction_error = 1.0e-12_wp

contains

  !> The direction p = z + Z_R u, with z the pending column, that is conjugate to Z_R. `sense` is the sign of p'H p, or 0
  !> if rounding may explain it. Row `order + 1` of L and column `order + 1` of P are made ready for `accept_pending`.
  subroutine pending_direction(work, sense)
    type(primal_workspace), intent(inout) :: work
    integer, intent(out) :: sense
    real(wp) :: noise, terms
    integer :: next

    next = work%order + 1
    associate (p => work%direction(:work%n), order => work%order, reach => work%model%reach, zv => work%tq%zv)
      zv(next) = 1
      call expand_vector(work, next, next, p)
      call hessian_times(work)
      if (work%model%objective == objective_factor) then
        call orthogonalise(work)
      else
        call reduce_vector(work, work%h_direction, 1, order)
        call solve_lower(order, work%l, size(work%l, 1), zv)
      end if
      work%l(next, :order) = zv(:order)
      if (any(zv(:order) /= 0)) then
        zv(:order) = -zv(:order)
        call solve_lower_transposed(order, work%l, size(work%l, 1), zv)
        call expand_vector(work, 1, next, p)
        call hessian_times(work)
      end if
      terms = sum(reach*abs(p))
      noise = (direction_error*maxval(reach, p /= 0))**2*dot(work%n, p, p)
      if (work%model%objective == objective_factor) then
        noise = noise + (product_error*terms)**2
      else
        work%curvature = dot(work%n, p, work%h_direction)
        noise = noise + product_error*terms**2
      end if
    end associate
    sense = 0
    if (work%curvature > noise) sense = 1
    if (work%curvature < -noise) sense = -1
  end subroutine pending_direction

  !> Split R z into P r and a part orthogonal to P, whose length squared is the curvature. r goes to `zv`.
  subroutine orthogonalise(work)
    type(primal_workspace), intent(inout) :: work
    integer :: pass, rows

    rows = size(work%p, 1)
    work%tq%zv(:work%order) = 0
    work%free_work(:rows) = work%h_direction(:rows)
    do pass = 1, 2
      call project_out(rows, work%order, work%p, work%free_work, work%tq%zv)
    end do
    work%p(:, work%order + 1) = work%free_work(:rows)
    work%curvature = merge(0.0_wp, dot(rows, work%free_work, work%free_work), work%order == rows)
  end subroutine orthogonalise

  !> The pending column, whose curvature is positive, joins Z_R.
  pure subroutine accept_pending(work)
    type(primal_workspace), intent(inout) :: work

    work%order = work%order + 1
    work%pending = .false.
    work%l(work%order, work%order) = sqrt(work%curvature)
    work%p(:, work%order) = work%p(:, work%order)/sqrt(work%curvature)
  end subroutine accept_pending

  !> The step to the minimiser on Z_R. With a factor, the right-hand side is P'(R x - d) + L^-1 Z_R'c, as in a least-squares
  !> solution by QR, so that the error grows with the condition of R and not with its square.
  subroutine newton_direction(work)
    type(primal_workspace), intent(inout) :: work

    associate (order => work%order, zv => work%tq%zv, rows => size(work%p, 1))
      if (work%model%objective == objective_factor) then
        call reduce_vector(work, work%model%c, 1, order)
        call solve_lower(order, work%l, size(work%l, 1), zv)
        call transposed_product(rows, order, work%p, rows, work%residual, work%free_work)
        zv(:order) = -zv(:order) - work%free_work(:order)
      else
        call reduce_vector(work, work%gradient, 1, order)
        call solve_lower(order, work%l, size(work%l, 1), zv)
        zv(:order) = -zv(:order)
      end if
      call solve_lower_transposed(order, work%l, size(work%l, 1), zv)
      call expand_vector(work, 1, order, work%direction)
    end associate
    call hessian_times(work)
  end subroutine newton_direction

  !> H p, or R p if the objective has a factor.
  subroutine hessian_times(work)
    type(primal_workspace), intent(inout) :: work

    call work%model%h%times(work%direction, work%h_direction)
  end subroutine hessian_times

  !> g'p, for the objective.
  pure real(wp) function slope_along_direction(work) result(slope)
    type(primal_workspace), intent(in) :: work

    if (work%model%objective == objective_factor) then
      slope = dot(size(work%residual), work%residual, work%h_direction) + dot(work%n, work%model%c, work%direction)
    else
      slope = dot(work%n, work%gradient, work%direction)
    end if
  end function slope_along_direction

  !> The largest diagonal of L.
  pure real(wp) function largest_pivot(work)
    type(primal_workspace), intent(in) :: work
    integer :: i

    largest_pivot = 0
    do i = 1, work%order
      largest_pivot = max(largest_pivot, abs(work%l(i, i)))
    end do
  end function largest_pivot

end module activeset_primal_curvature
