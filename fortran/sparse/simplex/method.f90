!> The dual simplex method as a sparse method: presolve for a cold start, the states of a warm one, and elastic rows.
module activeset_dual_simplex
  use activeset_bounds, only: state_free, state_at_lower, state_at_upper, state_equality, state_below_lower, &
                              state_above_upper
  use activeset_kinds, only: wp, infinity
  use activeset_presolve, only: presolve, presolve_model
  use activeset_simplex_phases, only: solve_from_basis, admissible
  use activeset_simplex_tableau, only: tableau
  use activeset_sparse_form, only: sparse_form, sparse_settings, sparse_point, sparse_monitor, sparse_method
  use activeset_sparse_matrix, only: empty_matrix
  use activeset_sparse_verdict, only: proves_infeasibility
  use activeset_status, only: status_infeasible, status_interrupted, status_out_of_memory, status_unbounded, adopt, conclude
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: dual_simplex_method

  !> Solves linear programs only: the Hessian is not looked at.
  type, extends(sparse_method) :: dual_simplex_method
  contains
    procedure :: solve
  end type dual_simplex_method

contains

  subroutine solve(self, qp, settings, point, clock, monitor)
    class(dual_simplex_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    logical :: elastic

    elastic = allocated(qp%weight)
    if (elastic) elastic = any(qp%weight < infinity)
    if (elastic) then
      call solve_elastic(qp, qp%c, qp%weight, settings, point, clock, monitor)
    else
      call solve_firm(qp, settings, .true., point, clock, monitor)
      if (only_suspected(point)) call settle_suspicion(qp, settings, point, clock, monitor)
    end if
  end subroutine solve

  pure logical function only_suspected(point)
    type(sparse_point), intent(in) :: point

    only_suspected = point%status == status_infeasible .and. .not. allocated(point%certificate)
  end function only_suspected

  !> On an infeasible problem the multipliers may grow through ever worse bases without yielding a proof. Those of the
  !> least sum of violations are bounded, and are a proof if it is positive. If it is not, the solve goes on.
  subroutine settle_suspicion(lp, settings, point, clock, monitor)
    type(sparse_form), intent(in) :: lp
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    type(sparse_point) :: least
    type(sparse_settings) :: strict

    strict = settings
    strict%optimality_tol = min(settings%optimality_tol, 1.0e-11_wp)
    least%iterations = point%iterations
    call solve_elastic(lp, spread(0.0_wp, 1, lp%n), spread(1.0_wp, 1, lp%m), strict, least, clock, monitor)
    point%iterations = least%iterations
    if (least%ok()) then
      least%certificate = admissible(least%lambda, lp%lower, lp%upper)
      if (any(least%state < state_free) .and. proves_infeasibility(lp, least%certificate)) then
        point = least
        call conclude(point, status_infeasible, "No point satisfies the bounds and linear constraints.")
        return
      end if
    end if
    call run_simplex(lp, settings, .false., point, 0.0_wp, clock, monitor)
  end subroutine settle_suspicion

  !> Minimise c'x plus the weighted violations, with one more column for each bound that may be violated.
  subroutine solve_elastic(lp, c, weight, settings, point, clock, monitor)
    type(sparse_form), intent(in) :: lp
    real(wp), intent(in) :: c(:), weight(:)
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    type(sparse_form) :: wide
    type(sparse_point) :: solution
    integer, allocatable :: rows(:), kept(:), label(:)
    integer :: n, i, k, below

    n = lp%n
    rows = pack([(i, i=1, lp%m)], weight < infinity .and. lp%lower(n + 1:) > -infinity)
    below = size(rows)
    rows = [rows, pack([(i, i=1, lp%m)], weight < infinity .and. lp%upper(n + 1:) < infinity)]
    call append_elastics(lp, rows, below, wide)
    wide%c = [c, weight(rows)]
    kept = [(k, k=1, n), (wide%n + i, i=1, lp%m)]
    label = [(k, k=1, n), n + rows, (n + i, i=1, lp%m)]
    if (allocated(point%state)) then
      solution%state = merge(state_free, point%state(label), point%state(label) < 0)
      solution%state(n + 1:wide%n) = state_at_lower
      solution%x = point%x(min(label, size(point%x)))
      if (allocated(point%basic)) then
        solution%basic = point%basic(label)
        solution%basic(n + 1:wide%n) = .false.
      end if
    end if
    solution%iterations = point%iterations
    call solve_firm(wide, settings, .false., solution, clock, monitor, label)
    call adopt(point, solution)
    point%iterations = solution%iterations
    if (point%status == status_out_of_memory) return
    point%x = solution%x(kept)
    point%lambda = solution%lambda(kept)
    point%state = solution%state(kept)
    point%basic = solution%basic(kept)
    if (point%status == status_infeasible) point%certificate = solution%certificate(kept)
    if (point%status == status_unbounded) point%certificate = solution%certificate(:n)
    do k = 1, size(rows)
      if (.not. solution%basic(n + k)) cycle
      i = n + rows(k)
      point%basic(i) = .true.
      point%x(i) = point%x(i) - merge(1, -1, k <= below)*solution%x(n + k)
      if (solution%x(n + k) <= settings%feasibility_tol) cycle
      point%state(i) = merge(state_below_lower, state_above_upper, k <= below)
    end do
  end subroutine solve_elastic

  !> The constraints of `lp` with a nonnegative variable added to each of `rows(:below)` and subtracted from the rest.
  subroutine append_elastics(lp, rows, below, wide)
    type(sparse_form), intent(in) :: lp
    integer, intent(in) :: rows(:), below
    type(sparse_form), intent(out) :: wide
    integer :: k, entries

    entries = lp%a%nonzeros()
    wide%m = lp%m
    wide%n = lp%n + size(rows)
    wide%a = empty_matrix(wide%m, wide%n)
    wide%a%start = [lp%a%start, (entries + 1 + k, k=1, size(rows))]
    wide%a%row = [lp%a%row(:entries), rows]
    wide%a%value = [lp%a%value(:entries), spread(1.0_wp, 1, below), spread(-1.0_wp, 1, size(rows) - below)]
    wide%lower = [lp%lower(:lp%n), spread(0.0_wp, 1, size(rows)), lp%lower(lp%n + 1:)]
    wide%upper = [lp%upper(:lp%n), spread(infinity, 1, size(rows)), lp%upper(lp%n + 1:)]
  end subroutine append_elastics

  !> Solve without elastic rows. The last word is always that of the simplex method on the problem as given,
  !> started from the basis that the presolved problem leads to. `label` renumbers the variables for the monitor.
  subroutine solve_firm(lp, settings, wary, point, clock, monitor, label)
    type(sparse_form), intent(in) :: lp
    type(sparse_settings), intent(in) :: settings
    logical, intent(in) :: wary
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    integer, intent(in), optional :: label(:)

    if (settings%presolve .and. .not. allocated(point%state)) then
      call solve_presolved(lp, settings, wary, point, clock, monitor, label)
    end if
    if (point%ok()) call run_simplex(lp, settings, wary, point, 0.0_wp, clock, monitor, label)
  end subroutine solve_firm

  !> Leave in `point` the states to which the solution of the presolved problem corresponds, if there is such a problem.
  subroutine solve_presolved(lp, settings, wary, point, clock, monitor, label)
    type(sparse_form), intent(in) :: lp
    type(sparse_settings), intent(in) :: settings
    logical, intent(in) :: wary
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    integer, intent(in), optional :: label(:)
    type(presolve_model) :: model
    type(sparse_form) :: reduced
    type(sparse_point) :: solution
    logical :: done

    call presolve(lp, settings%feasibility_tol, model, reduced, done, clock)
    if (.not. done) return
    solution%iterations = point%iterations
    if (present(label)) then
      call run_simplex(reduced, settings, wary, solution, model%offset, clock, monitor, label(model%origin))
    else
      call run_simplex(reduced, settings, wary, solution, model%offset, clock, monitor, model%origin)
    end if
    point%iterations = solution%iterations
    if (any(solution%status == [status_out_of_memory, status_interrupted]) .or. only_suspected(solution)) then
      call adopt(point, solution)
    end if
    if (solution%status == status_out_of_memory) return
    point%x = spread(0.0_wp, 1, lp%n + lp%m)
    point%x(model%origin) = solution%x
    point%lambda = point%x
    allocate (point%state(lp%n + lp%m))
    call model%restore(solution%state, solution%lambda, point%state, point%lambda)
    point%basic = point%state == state_free
  end subroutine solve_presolved

  !> One run of the simplex method, from the states of `point` if it has any, and else from the slacks.
  subroutine run_simplex(lp, settings, wary, point, offset, clock, monitor, label)
    type(sparse_form), intent(in) :: lp
    type(sparse_settings), intent(in) :: settings
    logical, intent(in) :: wary
    type(sparse_point), intent(inout) :: point
    real(wp), intent(in) :: offset
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    integer, intent(in), optional :: label(:)
    type(tableau) :: t

    call t%create(lp, settings)
    if (t%ok()) then
      t%iterations = point%iterations
      t%offset = offset
      t%wary = wary
      if (present(label) .and. present(monitor)) t%label = label
      if (allocated(point%state)) call adopt_states(t, point)
      call solve_from_basis(t, lp, .not. allocated(point%state), point%certificate, clock, monitor)
    end if
    call adopt(point, t)
    if (t%status == status_out_of_memory) return
    point%iterations = t%iterations
    point%superbasics = 0
    point%basic = t%state == state_free
    t%x(pack(t%basis, t%basis > 0)) = pack(t%basic_x, t%basis > 0)
    where (lp%lower == lp%upper .and. .not. point%basic) t%state = state_equality
    call move_alloc(t%x, point%x)
    call move_alloc(t%d, point%lambda)
    call move_alloc(t%state, point%state)
  end subroutine run_simplex

  !> Fill the basis with the variables that are basic or off their bounds, slacks first. Any that find no place,
  !> like all that were fixed or floating, go to their nearer bound.
  subroutine adopt_states(t, point)
    type(tableau), intent(inout) :: t
    type(sparse_point), intent(in) :: point
    integer :: j, filled
    real(wp) :: x
    logical :: basic

    t%basis = 0
    filled = 0
    do j = t%n + t%m, 1, -1
      x = 0
      if (j <= size(point%x)) x = point%x(j)
      basic = point%state(j) <= state_free
      if (allocated(point%basic)) basic = point%basic(j)
      if (basic .and. filled < t%m) then
        filled = filled + 1
        t%basis(filled) = j
        t%basic_x(filled) = x
        t%state(j) = state_free
      else if (point%state(j) == state_at_lower .or. point%state(j) == state_at_upper) then
        t%state(j) = point%state(j)
      else
        t%state(j) = merge(state_at_upper, state_at_lower, t%upper(j) - x < x - t%lower(j))
      end if
    end do
  end subroutine adopt_states

end module activeset_dual_simplex
