!> The convergence tests, which use only the functions' own values and derivatives at the iterate.
module activeset_sqp_optimality
  use activeset_kinds, only: wp, eps
  use activeset_sqp_point, only: sqp_point, add_weighted_rows
  use activeset_sqp_state, only: sqp_state
  implicit none
  private
  public :: measure_optimality, form_residual

  !> What the residual is compared with. All but `gradient` are changes in the objective over a step of one width.
  type :: gradient_sizes
    !> The fractions of the gradient's terms, and of the curvature's, that may remain.
    real(wp) :: tolerance, bend_share
    !> 1, unless the objective is in smaller units.
    real(wp) :: objective_unit
    !> The largest sum of terms in the residual; the same but at least about 1; the largest curvature term.
    real(wp) :: busiest, ordinary, sharpest
    !> The rounding error of the gradient, and max(1, its largest element).
    real(wp) :: rounding, gradient
  end type gradient_sizes

contains

  !> Fill state%measure, and the tests in state%record, from the last subproblem's multipliers.
  subroutine measure_optimality(state)
    type(sqp_state), intent(inout) :: state

    call form_residual(state, state%here)
    associate (measure => state%measure, record => state%record)
      measure%infeasibility = state%infeasibility_at(state%here)
      record%violation = state%violation_at(state%here)
      record%optimality = maxval(abs(measure%residual))/max(1.0_wp, maxval(abs(state%here%g)))
      call compare_by_element(state)
      record%feasible = measure%infeasibility <= 1
      record%stationary = measure%error <= 1
      record%settled = all(abs(state%qp%p) <= 300*sqrt(state%settings%optim_tol)*state%scales%width)
      if (state%settings%classic) call compare_by_norm(state)
    end associate
  end subroutine measure_optimality

  !> The Lagrangian's gradient at `point`. A multiplier counts only if its constraint is at its bound there (or, if
  !> elastic, beyond it), so that a small residual implies complementarity.
  subroutine form_residual(state, point)
    type(sqp_state), intent(inout) :: state
    type(sqp_point), intent(in) :: point

    associate (n => state%n, k => state%linear_end, measure => state%measure)
      call keep_active(state, point%x, 0)
      call keep_active(state, point%ax, n)
      call keep_active(state, point%c, k)
      measure%residual(:) = measure%lambda(:n)
      measure%terms(:) = abs(point%g)
      call add_weighted_rows(state%a, measure%lambda(n + 1:k), measure%residual, measure%terms)
      call add_weighted_rows(point%jac, measure%lambda(k + 1:), measure%residual, measure%terms)
      measure%residual(:) = point%g - measure%residual
      call absorb_in_bounds(state, point%x)
      ! Where the objective is stationary by itself, the subproblem's multipliers are only in the way.
      if (state%elastic%active .or. maxval(abs(measure%residual)) <= maxval(abs(point%g))) return
      measure%lambda = 0
      measure%residual(:) = point%g
      measure%terms(:) = abs(point%g)
    end associate
  end subroutine form_residual

  pure subroutine keep_active(state, values, before)
    type(sqp_state), intent(inout) :: state
    real(wp), intent(in) :: values(:)
    integer, intent(in) :: before
    real(wp) :: gap
    integer :: i

    do i = before + 1, before + size(values)
      gap = merge(values(i - before) - state%lower(i), state%upper(i) - values(i - before), state%qp%lambda(i) > 0)
      if (state%lower(i) == state%upper(i)) gap = 0
      state%measure%lambda(i) = merge(state%qp%lambda(i), 0.0_wp, gap <= 10*state%scales%tolerance(i))
    end do
  end subroutine keep_active

  !> A variable at a bound takes whatever multiplier of the right sign makes its residual least.
  pure subroutine absorb_in_bounds(state, x)
    type(sqp_state), intent(inout) :: state
    real(wp), intent(in) :: x(:)
    real(wp) :: whole
    integer :: j

    associate (lambda => state%measure%lambda, residual => state%measure%residual)
      do j = 1, state%n
        if (lambda(j) == 0 .and. state%qp%state(j) <= 0) cycle
        whole = residual(j) + lambda(j)
        lambda(j) = 0
        if (merge(x(j) - state%lower(j), state%upper(j) - x(j), whole > 0) <= 10*state%scales%tolerance(j)) then
          lambda(j) = whole
        end if
        residual(j) = whole - lambda(j)
      end do
    end associate
  end subroutine absorb_in_bounds

  !> Compare each element of the residual with what it is allowed, and decide whether differences must become central.
  subroutine compare_by_element(state)
    type(sqp_state), intent(inout) :: state
    type(gradient_sizes) :: sizes
    real(wp) :: residual, allowed, doubt, bearable, worst_doubt
    integer :: j

    sizes = sizes_at(state)
    worst_doubt = 0
    associate (measure => state%measure, width => state%scales%width, tolerance => sizes%tolerance)
      measure%error = 0
      measure%rough_error = 0
      measure%needs_central = state%differences%in_use .and. .not. state%differences%central
      do j = 1, state%n
        residual = abs(measure%residual(j))*width(j)
        allowed = allowance(state, sizes, j)
        doubt = 0
        if (state%differences%in_use .and. state%lower(j) < state%upper(j)) doubt = difference_error(state, j)*width(j)
        bearable = 5*max(allowed, tolerance*sizes%objective_unit)
        if (residual > allowed + 3*doubt) measure%needs_central = .false.
        if (abs(measure%lambda(j))*width(j) < doubt) worst_doubt = max(worst_doubt, doubt/bearable)
        measure%error = max(measure%error, residual/(allowed + min(doubt, bearable)))
        allowed = allowed + 5*tolerance*min(sizes%ordinary, sizes%gradient*width(j)) + 1000*sizes%bend_share*sizes%sharpest
        measure%rough_error = max(measure%rough_error, residual/(allowed + min(10*doubt, 100*tolerance*sizes%ordinary)))
      end do
      if (measure%error <= 1 .and. worst_doubt <= 1) measure%needs_central = .false.
      if (measure%infeasibility > 1.0e4_wp .and. .not. state%elastic%active) measure%needs_central = .false.
    end associate
  end subroutine compare_by_element

  pure type(gradient_sizes) function sizes_at(state) result(sizes)
    type(sqp_state), intent(in) :: state
    real(wp) :: largest

    associate (measure => state%measure, width => state%scales%width)
      sizes%tolerance = sqrt(state%settings%optim_tol)
      largest = min(1.0_wp, maxval(measure%peak*width))
      ! An objective that has never changed by 1 has units of its own, and only its value tells how small they may be.
      sizes%objective_unit = min(largest, max(abs(state%here%f), largest**6, 1.0e-10_wp*largest))
      sizes%busiest = maxval(measure%terms*width)
      sizes%ordinary = max(sizes%busiest, largest)
      ! Curvature limits the attainable accuracy. A long step's may lie far behind, unless even a fresh start has stalled.
      sizes%bend_share = merge(1.0e-13_wp, 0.0_wp, measure%local_bend .or. state%remedies > 1)
      sizes%sharpest = maxval(measure%bend*width)
      sizes%rounding = 100*eps*maxval(abs(state%here%g)*width) + tiny(1.0_wp)
      sizes%gradient = max(1.0_wp, maxval(abs(state%here%g)))
      if (state%elastic%active) sizes%gradient = max(sizes%gradient, maxval(measure%terms))
    end associate
  end function sizes_at

  !> Element j of the residual, times its variable's width, must be small beside the terms that cancel in it, or else
  !> beside both the objective's unit and the largest that this element has been: then it is small in the caller's
  !> units and in the problem's own. Large multipliers loosen nothing, since it must also be small beside the gradient.
  pure real(wp) function allowance(state, sizes, j) result(allowed)
    type(sqp_state), intent(in) :: state
    type(gradient_sizes), intent(in) :: sizes
    integer, intent(in) :: j

    associate (measure => state%measure, width => state%scales%width(j), unit => sizes%objective_unit)
      allowed = max(measure%terms(j)*width, min(unit, max(measure%peak(j)*width, 1.0e-6_wp*unit)), &
                    1.0e-3_wp*min(sizes%busiest, measure%peak(j)*width))
      allowed = sizes%tolerance*min(allowed, 5*sizes%gradient*width) + sizes%bend_share*measure%bend(j)*width + &
        sizes%rounding
    end associate
  end function allowance

  !> The likely error in element j of the Lagrangian's estimated gradient.
  pure real(wp) function difference_error(state, j) result(error)
    type(sqp_state), intent(in) :: state
    integer, intent(in) :: j
    real(wp) :: noise, h
    integer :: k, i
    logical :: estimated

    associate (plan => state%differences, here => state%here)
      estimated = plan%missing_g(j)
      noise = merge(state%scales%objective_noise(here%f), 0.0_wp, estimated)
      do k = here%jac%start(j), here%jac%start(j + 1) - 1
        if (.not. plan%missing_jac(k) .or. here%jac%value(k) == 0) cycle
        estimated = .true.
        i = here%jac%row(k)
        noise = noise + &
          abs(state%measure%lambda(state%linear_end + i))*state%scales%constraint_noise(state%linear_end + i, here%c(i))
      end do
      error = 0
      h = abs(plan%stencil%offset(1, j))
      if (.not. estimated .or. h == 0) return
      ! The default precision is a generous bound, some 40 rounding errors.
      error = noise/h*merge(0.1_wp, 1.0_wp, state%settings%fun_prec < 100*eps)
      ! The last step may have followed a valley, and so understates the curvature.
      if (plan%central) return
      error = error + h*min(30*state%measure%bend(j), state%measure%peak(j))/(2*state%scales%width(j))
    end associate
  end function difference_error

  !> NPSOL's tests. The residual's norm stands in for |Z'g|, which it bounds.
  subroutine compare_by_norm(state)
    type(sqp_state), intent(inout) :: state
    real(wp) :: free_gradient, next

    associate (measure => state%measure, record => state%record)
      free_gradient = sqrt(sum(state%here%g**2, mask=state%qp%state(:state%n) <= 0))
      measure%error = norm2(measure%residual)/ &
                      (sqrt(state%settings%optim_tol)*(1 + max(1 + abs(state%here%f), free_gradient)))
      measure%rough_error = min(measure%rough_error, measure%error)
      record%stationary = measure%error <= 1
      ! NPSOL tests the step just taken. The next one is a fair stand-in only while the steps shrink fast.
      next = norm2(state%qp%p)
      if (10*next > state%last_move) next = 10*next
      record%settled = next <= sqrt(state%settings%optim_tol)*(1 + norm2(state%here%x))
      measure%needs_central = measure%needs_central .and. measure%error <= 10
    end associate
  end subroutine compare_by_norm

end module activeset_sqp_optimality
