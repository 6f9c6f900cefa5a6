!> Keeps the point, the gradient and the feasibility tolerances true as rounding errors and degenerate steps gather.
module activeset_primal_point
  use activeset_bounds, only: state_free, state_below_lower, state_above_upper
  use activeset_kernels, only: solve_lower, add_product
  use activeset_kinds, only: wp, eps
  use activeset_norms, only: length_of
  use activeset_primal_working_set, only: working_bound
  use activeset_primal_workspace, only: primal_workspace, goal_objective
  use activeset_qp_data, only: objective_symmetric, objective_factor
  implicit none
  private
  public :: compute_values, move_onto_working_set, move_if_still_feasible, has_drifted, size_of_terms, mark_infeasible
  public :: compute_gradient, gradient_from_residual

  !> No tolerance is less than this fraction of |a|'|x|.
  real(wp), parameter :: value_rounding = 50*eps

contains

  !> A x afresh, and the tolerances that its rounding errors allow.
  subroutine compute_values(work)
    type(primal_workspace), intent(inout) :: work
    real(wp) :: x_length
    integer :: j

    call work%model%at%transpose_times(work%values(:work%n), work%values(work%n + 1:))
    x_length = length_of(work%values(:work%n))
    do j = 1, work%n + work%m
      work%tolerance(j) = work%least_tolerance(j)
      if (value_rounding*x_length*work%model%length(j) <= work%tolerance(j)) cycle
      work%tolerance(j) = max(work%least_tolerance(j), value_rounding*size_of_terms(work, j))
    end do
  end subroutine compute_values

  !> |a|'|x| for the normal a of constraint j.
  real(wp) function size_of_terms(work, j) result(total)
    type(primal_workspace), intent(inout) :: work
    integer, intent(in) :: j
    integer :: k

    total = abs(work%values(j))
    if (j <= work%n) return
    associate (model => work%model)
      call model%at%column_entries(j - work%n, model%count, model%index, model%value)
      total = 0
      do k = 1, model%count
        total = total + abs(model%value(k)*work%values(model%index(k)))
      end do
    end associate
  end function size_of_terms

  !> Put the fixed variables on their bounds, and make the least change Y T^-1 r to the free ones that removes the rows'
  !> residuals r. A second pass refines it.
  subroutine move_onto_working_set(work)
    type(primal_workspace), intent(inout) :: work
    integer :: pass, j, k

    do j = 1, work%n
      if (work%state(j) > state_free) work%values(j) = working_bound(work, j)
    end do
    associate (tq => work%tq, n => work%n)
      do pass = 1, merge(2, 0, tq%n_rows > 0)
        call work%model%at%transpose_times(work%values(:n), work%values(n + 1:))
        do k = 1, tq%n_rows
          tq%yv(k) = working_bound(work, n + work%row(k)) - work%values(n + work%row(k))
        end do
        call solve_lower(tq%n_rows, tq%t, tq%ld_t, tq%yv)
        tq%work(:tq%n_free) = 0
        call add_product(tq%n_free, tq%n_rows, 1.0_wp, tq%y, tq%ld, tq%yv, tq%work)
        do k = 1, tq%n_free
          work%values(tq%variable(k)) = work%values(tq%variable(k)) + tq%work(k)
        end do
      end do
    end associate
  end subroutine move_onto_working_set

  !> Nearly parallel members magnify the move, which can then violate other constraints. In that case x stays where it is.
  subroutine move_if_still_feasible(work)
    type(primal_workspace), intent(inout) :: work

    work%free_work(:) = work%values(:work%n)
    call move_onto_working_set(work)
    call compute_values(work)
    call mark_infeasible(work)
    if (work%n_infeasible > 0) work%values(:work%n) = work%free_work
  end subroutine move_if_still_feasible

  !> Whether a row of the working set is further from its bound than degenerate steps and rounding explain.
  logical function has_drifted(work)
    type(primal_workspace), intent(in) :: work
    real(wp) :: x_length
    integer :: j, k

    x_length = length_of(work%values(:work%n))
    has_drifted = .false.
    do k = 1, work%tq%n_rows
      j = work%n + work%row(k)
      has_drifted = abs(work%values(j) - working_bound(work, j)) > &
        2*work%tolerance(j) + value_rounding*x_length*work%model%length(j)
      if (has_drifted) return
    end do
  end function has_drifted

  !> Count and mark the constraints that are violated by more than their tolerances. An elastic one that has been given up
  !> stays marked until it is satisfied by as much.
  pure subroutine mark_infeasible(work)
    type(primal_workspace), intent(inout) :: work
    integer :: j

    work%n_infeasible = 0
    do j = 1, work%n + work%m
      associate (state => work%state(j), below => work%model%lower(j) - work%values(j), &
                 above => work%values(j) - work%model%upper(j), tolerance => work%tolerance(j))
        if (state > state_free) cycle
        if (below > tolerance .or. above > tolerance) then
          state = merge(state_below_lower, state_above_upper, below > 0)
          work%n_infeasible = work%n_infeasible + 1
        else if (state < state_free) then
          if (j < work%first_elastic .or. merge(below, above, state == state_below_lower) < -tolerance) state = state_free
        end if
      end associate
    end do
  end subroutine mark_infeasible

  !> The gradient of the objective or, in the feasibility phase, of the marked constraints' costs.
  subroutine compute_gradient(work)
    type(primal_workspace), intent(inout) :: work
    integer :: j

    associate (n => work%n, model => work%model)
      if (work%goal /= goal_objective) then
        do j = 1, n + work%m
          work%coefficients(j) = 0
          if (work%state(j) == state_below_lower) work%coefficients(j) = -work%cost(j)
          if (work%state(j) == state_above_upper) work%coefficients(j) = work%cost(j)
        end do
        call model%at%times(work%coefficients(n + 1:), work%gradient)
        work%gradient(:) = work%gradient + work%coefficients(:n)
      else if (model%objective == objective_symmetric) then
        call model%h%times(work%values(:n), work%gradient)
        work%gradient(:) = work%gradient + model%c
      else if (model%objective == objective_factor) then
        call model%h%times(work%values(:n), work%residual)
        work%residual(:) = work%residual - model%d(:size(work%residual))
        call gradient_from_residual(work)
      else
        work%gradient(:) = model%c
      end if
    end associate
  end subroutine compute_gradient

  subroutine gradient_from_residual(work)
    type(primal_workspace), intent(inout) :: work

    call work%model%h%transpose_times(work%residual, work%gradient)
    work%gradient(:) = work%gradient + work%model%c
  end subroutine gradient_from_residual

end module activeset_primal_point
