!> The iterations of the dual simplex method, on the working costs and bounds of a tableau.
module activeset_simplex_dual_phase
  use activeset_bounds, only: state_at_lower
  use activeset_kinds, only: wp, eps, infinity
  use activeset_memory, only: report_no_memory
  use activeset_simplex_ratio_test, only: ratio_test
  use activeset_simplex_row_choice, only: row_choice
  use activeset_simplex_tableau, only: tableau
  use activeset_sparse_form, only: sparse_form, sparse_monitor
  use activeset_status, only: status_infeasible, conclude
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: run_dual_phase

  !> Elements of the pivot row up to this size count as zero, unless nothing else limits the step.
  real(wp), parameter :: usual_zero = 1.0e-9_wp
  !> A row whose pivot is below this times the norm of its row of B^-1 waits until no other is left.
  real(wp), parameter :: poor_pivot = 1.0e-7_wp

  type :: dual_workspace
    type(row_choice) :: rows
    type(ratio_test) :: test
    !> The iteration at which each row was last postponed.
    integer, allocatable :: postponed(:)
    !> The iteration at which the weights were last computed.
    integer :: weighed_at = 0
  end type dual_workspace

contains

  !> Iterate until the basic variables are feasible, shifting costs wherever that keeps the reduced costs feasible.
  !> On status_infeasible, `t%rho` holds the rows' Farkas multipliers, or nothing if it is only the suspicion of
  !> a `wary` tableau. The reduced costs must be current on entry.
  subroutine run_dual_phase(t, lp, clock, monitor)
    type(tableau), intent(inout) :: t
    type(sparse_form), intent(in) :: lp
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    type(dual_workspace) :: w
    integer :: p, fault, confirmed_at

    allocate (w%postponed(t%m), source=-1, stat=fault)
    if (fault == 0) call w%rows%create(t%m, fault)
    if (fault == 0) call w%test%create(t%n + t%m, fault)
    if (fault /= 0) call report_no_memory(5.0_wp*(t%n + t%m), t)
    if (.not. t%ok()) return
    call restore_dual_feasibility(t)
    call t%compute_primal(lp)
    call w%rows%rate_all(t)
    confirmed_at = -1
    w%weighed_at = t%iterations
    do while (t%ok())
      if (t%must_factorize()) then
        call t%factorize(lp, clock, monitor)
        if (.not. t%ok()) exit
        if (diverges(t)) then
          call t%rho%clear()
          call conclude(t, status_infeasible, "The multipliers diverge.")
          exit
        end if
        call t%compute_dual(lp, refine=.false.)
        call restore_dual_feasibility(t)
        call t%compute_primal(lp)
        call review_weights(t, w, clock)
        call w%rows%rate_all(t)
      end if
      p = w%rows%best()
      if (p == 0) then
        if (confirmed_at == t%iterations) exit
        confirmed_at = t%iterations
        call t%refine_primal(lp)
        call w%rows%rate_all(t)
      else if (.not. t%must_stop(clock)) then
        call iterate(t, lp, w, p, monitor)
      end if
    end do
  end subroutine run_dual_phase

  !> Whether the reduced costs dwarf the costs, and the bases have begun to break down.
  pure logical function diverges(t)
    type(tableau), intent(in) :: t

    diverges = t%wary .and. t%accidents > 0
    if (diverges) diverges = maxval(abs(t%d)) > 1.0e3_wp*max(1.0_wp, maxval(abs(t%cost)))
  end function diverges

  !> An ill-conditioned basis leaves errors in the weights that outlast it, and a row whose weight is too large is
  !> never chosen and so never corrected. Compute all weights anew after a repair or if the largest is wrong: at most
  !> once in m/8 iterations, since it takes m solves.
  subroutine review_weights(t, w, clock)
    type(tableau), intent(inout) :: t
    type(dual_workspace), intent(inout) :: w
    type(watchdog), intent(inout) :: clock
    integer :: p

    if (t%iterations - w%weighed_at < t%m/8 .or. t%m == 0) return
    if (t%lu%n_rejected == 0) then
      p = maxloc(t%weight, dim=1)
      call t%lu%solve_row(p, t%rho)
      if (t%weight(p) <= 4*t%rho%squared_norm()) return
    end if
    w%weighed_at = t%iterations
    do p = 1, t%m
      call t%lu%solve_row(p, t%rho)
      t%weight(p) = max(t%rho%squared_norm(), tiny(1.0_wp))
      if (clock%expired()) exit
    end do
  end subroutine review_weights

  !> Where a reduced cost has the wrong sign, flip the variable if it has two bounds, and else shift its cost.
  subroutine restore_dual_feasibility(t)
    type(tableau), intent(inout) :: t
    real(wp) :: wanted
    integer :: j

    do j = 1, t%n + t%m
      if (.not. t%dual_violation(j) > t%settings%optimality_tol) cycle
      if (t%upper(j) - t%lower(j) < infinity) then
        call t%put_on_bound(j, t%state(j) == state_at_lower)
      else
        wanted = 0
        if (t%lower(j) > -infinity .or. t%upper(j) < infinity) wanted = t%move(j)*(1 + t%random())*t%settings%optimality_tol
        t%cost(j) = t%cost(j) + (wanted - t%d(j))
        t%d(j) = wanted
      end if
    end do
  end subroutine restore_dual_feasibility

  !> Try to drive the variable at position p out of the basis. It may come to nothing but a better weight,
  !> a postponement or a demand for fresh factors.
  subroutine iterate(t, lp, w, p, monitor)
    type(tableau), intent(inout) :: t
    type(sparse_form), intent(in) :: lp
    type(dual_workspace), intent(inout) :: w
    integer, intent(in) :: p
    class(sparse_monitor), intent(inout), optional :: monitor
    real(wp) :: bound, estimate, step, reduced_cost
    integer :: q, leaving
    logical :: to_upper

    call t%lu%solve_row(p, t%rho)
    estimate = t%weight(p)
    t%weight(p) = max(t%rho%squared_norm(), tiny(1.0_wp))
    if (estimate < 0.25_wp*t%weight(p)) then
      call w%rows%rate(t, p)
      return
    end if
    to_upper = t%basic_x(p) > t%basic_upper(p)
    bound = merge(t%basic_upper(p), t%basic_lower(p), to_upper)
    call t%row%compute(t%rho)
    if (.not. found_pivot(t, lp, w, p, t%basic_x(p) - bound)) return
    q = w%test%entering
    call t%column%load_column(lp%a%start, lp%a%row, lp%a%value, q)
    call t%lu%solve_entering(t%column)
    if (.not. pivots_agree(t, w, p)) return

    if (w%test%flips > 0) call flip_bounds(t, lp, w)
    call t%extra%copy(t%rho)
    call t%lu%solve(t%extra)
    step = (t%basic_x(p) - bound)/t%column%value(p)
    call w%rows%take_step(t, p, step)
    ! A reduced cost of the wrong sign would make the dual step go backwards.
    if (t%d(q)*t%move(q) < 0) then
      t%cost(q) = t%cost(q) - t%d(q)
      t%d(q) = 0
    end if
    reduced_cost = t%d(q)
    leaving = t%basis(p)
    call t%exchange(lp, p, q, t%x(q) + step, to_upper)
    call w%rows%rate(t, p)
    if (present(monitor)) call t%report(lp, q, leaving, reduced_cost, abs(step), t%column%value(p), monitor)
  end subroutine iterate

  !> The ratio test, and what follows if it finds a poor pivot or none.
  logical function found_pivot(t, lp, w, p, excess) result(found)
    type(tableau), intent(inout) :: t
    type(sparse_form), intent(in) :: lp
    type(dual_workspace), intent(inout) :: w
    integer, intent(in) :: p
    real(wp), intent(in) :: excess

    call w%test%choose(t, excess, max(usual_zero, t%settings%pivot_tol))
    found = w%test%entering /= 0
    if (found) found = abs(w%test%pivot) >= poor_pivot*sqrt(t%weight(p))
    if (found) return
    if (w%postponed(p) /= t%iterations .and. w%test%entering /= 0) then
      w%postponed(p) = t%iterations
      call w%rows%postpone(p)
    else if (t%lu%updates > 0) then
      t%stale = .true.
    else if (abs(excess) <= rounding_in_row(t, lp)) then
      call forgive_violation(t, w, p)
    else
      if (w%test%entering == 0) call w%test%choose(t, excess, max(t%settings%pivot_tol, 1.0e3_wp*eps*sqrt(t%weight(p))))
      found = w%test%entering /= 0
      if (found) return
      t%rho%value(:) = sign(1.0_wp, excess)*t%rho%value
      call conclude(t, status_infeasible, "No point satisfies the bounds and linear constraints.")
    end if
  end function found_pivot

  !> The error that rounding of the data may leave in the basic variable whose row of B^-1 is rho.
  real(wp) function rounding_in_row(t, lp) result(error)
    type(tableau), intent(inout) :: t
    type(sparse_form), intent(in) :: lp
    integer :: j, k

    t%by_variable(:) = t%x
    t%by_variable(t%basis) = t%basic_x
    error = 0
    do j = 1, t%n
      if (t%by_variable(j) == 0) cycle
      do k = lp%a%start(j), lp%a%start(j + 1) - 1
        error = error + abs(t%rho%value(lp%a%row(k))*lp%a%value(k)*t%by_variable(j))
      end do
    end do
    error = 100*eps*error
  end function rounding_in_row

  !> Widen the working bounds of the variable at position p to take in its value.
  subroutine forgive_violation(t, w, p)
    type(tableau), intent(inout) :: t
    type(dual_workspace), intent(inout) :: w
    integer, intent(in) :: p
    real(wp) :: violation

    violation = max(t%basic_lower(p) - t%basic_x(p), t%basic_x(p) - t%basic_upper(p))
    if (t%basic_x(p) > t%basic_upper(p)) then
      t%basic_upper(p) = t%basic_x(p) + violation
    else
      t%basic_lower(p) = t%basic_x(p) - violation
    end if
    t%lower(t%basis(p)) = t%basic_lower(p)
    t%upper(t%basis(p)) = t%basic_upper(p)
    call w%rows%rate(t, p)
  end subroutine forgive_violation

  !> Compare the pivot from the row with that from the column. Fresh factors get the benefit of more doubt.
  logical function pivots_agree(t, w, p) result(agree)
    type(tableau), intent(inout) :: t
    type(dual_workspace), intent(inout) :: w
    integer, intent(in) :: p

    agree = abs(t%column%value(p) - w%test%pivot) <= merge(1.0e-7_wp, 1.0e-3_wp, t%lu%updates > 0)*abs(w%test%pivot)
    if (agree) return
    t%stale = t%lu%updates > 0
    if (t%lu%updates < 10) call t%note_accident()
    call w%rows%postpone(p)
  end function pivots_agree

  !> Move the variables that the ratio test passed to their other bounds, and the basic variables with them.
  subroutine flip_bounds(t, lp, w)
    type(tableau), intent(inout) :: t
    type(sparse_form), intent(in) :: lp
    type(dual_workspace), intent(inout) :: w
    real(wp) :: change
    integer :: f, j

    call t%extra%clear()
    do f = 1, w%test%flips
      j = w%test%points(f)%variable
      change = t%move(j)*(t%upper(j) - t%lower(j))
      call t%put_on_bound(j, t%state(j) == state_at_lower)
      call t%extra%add_column(lp%a%start, lp%a%row, lp%a%value, j, change)
    end do
    call t%lu%solve(t%extra)
    call w%rows%move_basics(t, t%extra)
  end subroutine flip_bounds

end module activeset_simplex_dual_phase
