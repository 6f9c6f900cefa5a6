!> Turns the state of a solve that has ended into its result.
module activeset_sqp_finish
  use activeset_bounds, only: state_below_lower, state_above_upper, state_free, state_at_lower, state_at_upper, &
    state_equality
  use activeset_kinds, only: wp, infinity, not_a_number
  use activeset_nlp_problem, only: nlp_problem
  use activeset_nlp_result, only: nlp_result
  use activeset_sqp_point, only: swap_points
  use activeset_sqp_residual, only: form_residual
  use activeset_sqp_state, only: sqp_state
  use activeset_status, only: status_infeasible, status_nonlinear_infeasible, status_unbounded, status_inexact, &
    status_wrong_derivatives, adopt
  use activeset_text, only: text, element
  implicit none
  private
  public :: fill_result

contains

  subroutine fill_result(state, result)
    type(sqp_state), intent(inout) :: state
    type(nlp_result), intent(inout) :: result

    call adopt(result, state%functions%outcome)
    if (result%code >= 300) return
    result%success = result%ok()
    if (result%success) result%message = "Optimal solution found."
    if (best_is_better(state, result%status)) call swap_points(state%here, state%best)
    associate (here => state%here, n => state%n, k => state%linear_end, lambda => state%measure%lambda)
      if (here%complete) then
        call form_residual(state, here)
        result%optimality = maxval(abs(state%measure%residual))/max(1.0_wp, maxval(abs(here%g)))
      else
        here%g = not_a_number
        here%jac%value = not_a_number
      end if
      if (.not. result%success) lambda = state%qp%lambda
      call settle_states(state, here%x, 0, result%success)
      call settle_states(state, here%ax, n, result%success)
      call settle_states(state, here%c, k, result%success)
      result%fun = here%f
      result%violation = state%violation_at(here)
      result%x_lambda = lambda(:n)
      result%lin_lambda = lambda(n + 1:k)
      result%nlin_lambda = lambda(k + 1:)
      result%x_state = state%qp%state(:n)
      result%lin_state = state%qp%state(n + 1:k)
      result%nlin_state = state%qp%state(k + 1:)
    end associate
    if (result%status == status_infeasible .or. result%status == status_nonlinear_infeasible) then
      call name_conflict(state, result)
    end if
    call hand_over(state, result)
    call state%engine%export(result)
  end subroutine fill_result

  !> A solve that ends early returns the best point seen, which need not be the last.
  pure logical function best_is_better(state, status)
    type(sqp_state), intent(in) :: state
    integer, intent(in) :: status

    best_is_better = .not. state%settings%classic .and. state%best_rank(1) < infinity .and. &
                     .not. state%functions%outcome%ok() .and. &
                     all(status /= [status_unbounded, status_inexact, status_wrong_derivatives, status_infeasible])
    if (best_is_better) best_is_better = any(state%best%x /= state%here%x)
    ! The last point of an infeasible solve has the multipliers that explain it, so it wins a near tie.
    if (status == status_nonlinear_infeasible) then
      best_is_better = best_is_better .and. state%violation_sum(state%here) > 1.0001_wp*state%best_rank(1)
    end if
  end function best_is_better

  !> The states are those of the last subproblem, corrected by the constraints' actual `values`.
  subroutine settle_states(state, values, before, success)
    type(sqp_state), intent(inout) :: state
    real(wp), intent(in) :: values(:)
    integer, intent(in) :: before
    logical, intent(in) :: success
    integer :: i

    do i = before + 1, before + size(values)
      associate (value => values(i - before), code => state%qp%state(i), lambda => state%measure%lambda(i))
        if (value < state%lower(i) - state%scales%tolerance(i)) then
          code = state_below_lower
        else if (value > state%upper(i) + state%scales%tolerance(i)) then
          code = state_above_upper
        else if (state%lower(i) == state%upper(i)) then
          code = state_equality
        else if (lambda /= 0) then
          code = merge(state_at_lower, state_at_upper, lambda > 0)
        else if (code < 0 .or. code > state_at_upper) then
          code = state_free
        else if (success .and. min(value - state%lower(i), state%upper(i) - value) > 100*state%scales%tolerance(i)) then
          code = state_free
        end if
      end associate
    end do
  end subroutine settle_states

  !> At a point of least violation, the constraints in conflict are those that are violated or hold it back.
  subroutine name_conflict(state, result)
    type(sqp_state), intent(in) :: state
    type(nlp_result), intent(inout) :: result
    real(wp) :: force(state%total)
    character(len=48) :: name
    integer :: i, k

    force = abs(state%qp%lambda)*[state%scales%width, state%scales%extent(state%n + 1:)]
    result%conflict = pack([(i, i=1, state%total)], state%qp%state < 0 .or. force > 1.0e-6_wp*maxval(force))
    if (result%status == status_infeasible) result%message = "The bounds and linear constraints cannot all be satisfied."
    result%message = result%message//" In conflict:"
    do k = 1, min(size(result%conflict), 8)
      i = result%conflict(k)
      name = element("x", i)
      if (i > state%n) name = element("lin", i - state%n)
      if (i > state%linear_end) name = element("nlin", i - state%linear_end)
      result%message = result%message//" "//trim(name)//merge(",", ".", k < size(result%conflict))
    end do
    if (size(result%conflict) > 8) result%message = result%message//" and "//trim(text(size(result%conflict) - 8))//" more."
    result%message = result%message//" Check or relax their bounds"
    if (result%status == status_nonlinear_infeasible) result%message = result%message//", or try another start"
    result%message = result%message//"."
  end subroutine name_conflict

  !> Move the state's arrays and counts into the result.
  subroutine hand_over(state, result)
    type(sqp_state), intent(inout) :: state
    type(nlp_result), intent(inout) :: result

    select type (problem => state%functions%problem)
    class is (nlp_problem)
      result%jac = reshape(state%here%jac%value, [size(state%jp), state%n])
    class default
      result%sparse_jac = state%here%jac
    end select
    call move_alloc(state%here%x, result%x)
    call move_alloc(state%here%ax, result%lin_values)
    call move_alloc(state%here%c, result%nlin_values)
    call move_alloc(state%here%g, result%grad)
    call move_alloc(state%lower, result%lower)
    call move_alloc(state%upper, result%upper)
    if (allocated(state%wrong)) call move_alloc(state%wrong, result%wrong_derivatives)
    result%history = state%history(:state%announced + 1)
    result%nit = state%record%major
    result%nit_minor = state%minors
    result%nfev = state%functions%objective_calls
    result%njev = state%gradients
  end subroutine hand_over

end module activeset_sqp_finish
