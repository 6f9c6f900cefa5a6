!> At a point that satisfies the first-order conditions: looks for negative curvature, and says what kind of point it is.
module activeset_primal_second_order
  use activeset_bounds, only: state_free, state_equality
  use activeset_blocked, only: cholesky
  use activeset_kernels, only: rotate
  use activeset_kinds, only: wp
  use activeset_primal_curvature, only: pending_direction
  use activeset_primal_partition, only: absorb_columns
  use activeset_primal_pricing, only: multiplier_noise
  use activeset_primal_working_set, only: delete_constraint, reduce_vector
  use activeset_primal_workspace, only: primal_workspace, artificial, convexity_unknown, convexity_strict, convexity_weak, &
    convexity_none
  use activeset_qp_data, only: objective_none, objective_linear, objective_factor
  use activeset_status, only: status_optimal, status_weak_optimum, status_dead_point
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: look_for_curvature, kind_of_optimum

  !> With H scaled to a unit diagonal: no eigenvalue above -shift is negative; a pivot above `firm_pivot` is positive.
  real(wp), parameter :: shift = 1.0e-11_wp, firm_pivot = 1.0e-8_wp

contains

  !> Release the artificial constraints that have curvature behind them. If H is indefinite and `probe`, also try their
  !> pairs, and then a member of the working set whose multiplier is zero. `found` says that there is more to do.
  subroutine look_for_curvature(work, probe, watch, found)
    type(primal_workspace), intent(inout) :: work
    logical, intent(in) :: probe
    type(watchdog), intent(inout) :: watch
    logical, intent(out) :: found
    logical :: negative
    integer :: j

    found = .false.
    if (work%model%objective <= objective_linear .or. work%barred(artificial)) return
    call absorb_columns(work, 0.0_wp, watch, found, negative)
    found = found .or. negative
    if (found .or. .not. probe) return
    j = zero_multiplier(work, .true.)
    if (j == 0 .and. work%tq%n_null < work%order + 2) return
    if (convexity_of(work, watch) /= convexity_none) return
    call pair_artificial_columns(work, watch, found)
    if (found .or. j == 0) return
    call delete_constraint(work, j)
    work%barred(j) = .true.
    work%pending = .true.
    found = .true.
  end subroutine look_for_curvature

  !> Two columns without curvature that H couples have negative curvature along their sum or difference.
  subroutine pair_artificial_columns(work, watch, found)
    type(primal_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    logical, intent(out) :: found
    real(wp), parameter :: half = sqrt(0.5_wp)
    integer :: k, partner, sense

    found = .false.
    associate (tq => work%tq, next => work%order + 1)
      do k = next, tq%n_null - 1
        call tq%swap_null(next, k)
        call pending_direction(work, sense)
        call reduce_vector(work, work%h_direction, k + 1, tq%n_null)
        partner = k + maxloc(abs(tq%zv(k + 1:tq%n_null)), dim=1)
        if (abs(tq%zv(partner)) <= firm_pivot*maxval(work%model%reach)**2) cycle
        call rotate(tq%n_free, tq%z(:, next), tq%z(:, partner), half, -sign(half, tq%zv(partner)))
        call pending_direction(work, sense)
        found = sense < 0
        work%pending = found
        if (found) return
        if (watch%expired()) return
      end do
    end associate
  end subroutine pair_artificial_columns

  !> An inequality or temporary bound in the working set whose multiplier is zero, or 0.
  pure integer function zero_multiplier(work, skip_barred) result(j)
    type(primal_workspace), intent(in) :: work
    logical, intent(in) :: skip_barred

    do j = 1, work%n + work%m
      if (work%state(j) <= state_free .or. work%state(j) == state_equality) cycle
      if (skip_barred .and. work%barred(j)) cycle
      if (abs(work%lambda(j))*work%model%length(j) <= 10*multiplier_noise(work, j)) return
    end do
    j = 0
  end function zero_multiplier

  !> Optimal if the sufficient conditions hold or H is positive definite; otherwise weak if H is semidefinite, or else dead.
  integer function kind_of_optimum(work, watch) result(status)
    type(primal_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch

    status = status_optimal
    if (work%model%objective == objective_none) return
    if (work%order == work%tq%n_null .and. zero_multiplier(work, .false.) == 0) return
    select case (convexity_of(work, watch))
    case (convexity_strict)
      if (work%order < work%tq%n_null) status = status_weak_optimum
    case (convexity_weak)
      status = status_weak_optimum
    case default
      status = status_dead_point
    end select
  end function kind_of_optimum

  !> Whether H is definite, semidefinite or indefinite. It is found out once, and only if it matters.
  integer function convexity_of(work, watch) result(convexity)
    type(primal_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    integer :: j

    convexity = work%convexity
    if (convexity /= convexity_unknown) return
    convexity = convexity_weak
    associate (h => work%model%h)
      if (work%model%objective == objective_factor .and. h%rows == work%n) then
        do j = 1, work%n
          if (abs(h%dense(j, j))*h%column_scale(j) <= shift*work%model%reach(j)) exit
        end do
        if (j > work%n) convexity = convexity_strict
      else if (work%model%objective > objective_linear .and. work%model%objective /= objective_factor) then
        convexity = convexity_by_cholesky(work, watch)
      end if
    end associate
    work%convexity = convexity
  end function convexity_of

  !> Factorize the slightly shifted H of the variables that H couples to others.
  integer function convexity_by_cholesky(work, watch) result(convexity)
    type(primal_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    real(wp), allocatable :: factor(:, :)
    integer :: j, k, coupled, fault
    logical :: definite

    convexity = convexity_none
    coupled = 0
    associate (model => work%model, chosen => work%items)
      do j = 1, work%n
        if (model%reach(j) == 0) cycle
        if (model%h%dense(j, j) <= 0) return
        call model%h%column_entries(j, model%count, model%index, model%value)
        if (model%count == 1) cycle
        coupled = coupled + 1
        chosen(coupled) = j
        work%free_work(coupled) = 1/sqrt(model%h%dense(j, j))
      end do
      allocate (factor(coupled, coupled), stat=fault)
      if (fault /= 0) return
      do k = 1, coupled
        do j = k, coupled
          factor(j, k) = model%h%dense(chosen(j), chosen(k))*work%free_work(j)*work%free_work(k)
        end do
        factor(k, k) = 1 + shift
      end do
      definite = .true.
      if (coupled > 0) call cholesky(coupled, coupled, factor, coupled, watch, definite)
      if (.not. definite) return
      convexity = merge(convexity_strict, convexity_weak, all(model%reach > 0))
      do k = 1, coupled
        if (factor(k, k)**2 <= firm_pivot) convexity = convexity_weak
      end do
    end associate
  end function convexity_by_cholesky

end module activeset_primal_second_order
