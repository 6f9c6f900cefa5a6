!> The sparse method for QPs with many degrees of freedom. It factorizes the whole KKT matrix, and changes
!> any number of constraints in a step. An iteration is one factorization.
module activeset_kkt_method
  use activeset_bounds, only: state_free
  use activeset_kinds, only: wp
  use activeset_kkt_certificate, only: violation_problem, ray_problem, ray_slope
  use activeset_kkt_search, only: kkt_search
  use activeset_kkt_working_set, only: factorize_working_set, search_solved, search_stuck
  use activeset_sparse_form, only: sparse_form, sparse_method, sparse_monitor, sparse_point, sparse_settings
  use activeset_status, only: status_infeasible, status_iteration_limit, status_no_progress, status_unbounded, &
    status_weak_optimum, conclude
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: kkt_method

  !> The most proximal steps on a nonconvex problem.
  integer, parameter :: most_rounds = 200
  !> The error allowed in the equations that a certificate satisfies.
  real(wp), parameter :: certificate_tol = 1.0e-11_wp

  type, extends(sparse_method) :: kkt_method
    type(kkt_search) :: search
  contains
    procedure :: solve
  end type kkt_method

contains

  !> A problem whose Hessian is an operator is declined with status_no_progress.
  subroutine solve(self, qp, settings, point, clock, monitor)
    class(kkt_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    logical :: warm

    associate (search => self%search)
      warm = allocated(point%state)
      call search%prepare(qp, spread(settings%feasibility_tol, 1, qp%n + qp%m), settings, point, clock)
      if (.not. point%ok() .or. associated(qp%h%operator)) then
        if (point%ok()) call explain_search(search, point, clock)
        call complete_start(qp, point)
        return
      end if
      if (.not. qp%h%convex) call search%allow_shifts(1/search%form%unit(:qp%n)**2, 0.0_wp)
      if (warm .or. .not. search%form%has_inequalities()) call search%from_working_set(3, clock, monitor)
      if (search%verdict /= search_solved .and. search%iterations < search%limit) then
        call search%enter_interior(clock)
        call search%follow_interior(10, .true., clock, monitor)
        if (search%verdict /= search_solved) call certify(search, qp, settings, point, clock)
        if (.not. point%ok()) return
        if (search%verdict /= search_solved) call search%follow_interior(30, .false., clock, monitor)
      end if
      if (.not. qp%h%convex) call remove_shift(search, qp, settings, clock, monitor)
      call explain_search(search, point, clock)
      ! Steps that diverged have left a worse start for the next method than the one that was given.
      if (point%status == status_no_progress .and. qp%h%convex .and. .not. search%nearly_solved(0.01_wp)) then
        call complete_start(qp, point)
        return
      end if
      call search%form%export_point(search%u, search%state, point)
      if (point%ok() .and. .not. qp%h%convex) call classify(search, point, clock)
      if (.not. (point%ok() .and. settings%classify)) return
      if (search%factors%is_singular(search%form)) point%status = status_weak_optimum
    end associate
  end subroutine solve

  !> The proximal point method: move the centre of the shift to each solution, until one needs no shift or stays put.
  subroutine remove_shift(search, qp, settings, clock, monitor)
    type(kkt_search), intent(inout) :: search
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    real(wp) :: shift
    integer :: round

    do round = 1, most_rounds
      if (search%verdict /= search_solved .or. search%shift == 0) return
      associate (n => search%form%n)
        if (all(search%shift*search%metric*abs(search%u(:n) - search%centre) <= search%form%multiplier_tol(:n))) return
      end associate
      if (maxval(abs(search%centre)) > sqrt(settings%inf_step)) exit
      shift = search%shift
      call search%shift_to(0.0_wp)
      call search%allow_shifts(1/search%form%unit(:qp%n)**2, shift)
      call search%from_working_set(3, clock, monitor)
      if (search%verdict == search_solved .or. search%iterations >= search%limit) cycle
      call search%enter_interior(clock)
      call search%follow_interior(10, .true., clock, monitor)
    end do
    search%verdict = search_stuck
  end subroutine remove_shift

  !> A stationary point of a nonconvex problem is a minimum if H is convex on the constraints that have multipliers.
  !> Any other is left to the reduced-gradient method, which searches for negative curvature.
  subroutine classify(search, point, clock)
    type(kkt_search), intent(inout) :: search
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    real(wp), allocatable :: multiplier(:)

    associate (form => search%form, n => search%form%n)
      call search%shift_to(0.0_wp)
      allocate (multiplier(n + form%m))
      call form%times(search%u, multiplier)
      multiplier = abs([multiplier(:n) + form%c, search%u(n + 1:)])
      search%factors%definite = .false.
      call factorize_working_set(form, search%factors, merge(search%state, state_free, multiplier > form%multiplier_tol &
                                                             .or. form%lower == form%upper), 0.0_wp, clock)
    end associate
    if (clock%expired()) search%verdict = search_stuck
    if (.not. search%factors%convex) search%verdict = search_stuck
    call explain_search(search, point, clock)
  end subroutine classify

  subroutine explain_search(search, point, clock)
    type(kkt_search), intent(in) :: search
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock

    point%iterations = search%iterations
    point%factor_nonzeros = search%factor_size()
    if (search%verdict == search_solved) return
    if (clock%expired()) then
      call clock%explain(point)
    else if (search%iterations >= search%limit) then
      call conclude(point, status_iteration_limit, &
                    "The iteration limit was reached. Raise it, or warm-start from this result.")
    else
      call conclude(point, status_no_progress, "The KKT method cannot solve this problem. Try the reduced-gradient method.")
    end if
  end subroutine explain_search

  !> Give a start that was never moved the arrays of a result.
  subroutine complete_start(qp, point)
    type(sparse_form), intent(in) :: qp
    type(sparse_point), intent(inout) :: point

    point%x = [min(max(point%x(:qp%n), qp%lower(:qp%n)), qp%upper(:qp%n)), spread(0.0_wp, 1, qp%m)]
    call qp%a%times(point%x(:qp%n), point%x(qp%n + 1:))
    if (.not. allocated(point%lambda)) allocate (point%lambda(qp%n + qp%m), source=0.0_wp)
    if (.not. allocated(point%state)) allocate (point%state(qp%n + qp%m), source=state_free)
  end subroutine complete_start

  !> Conclude that the problem is infeasible or unbounded, with a certificate, if it is.
  subroutine certify(search, qp, settings, point, clock)
    type(kkt_search), intent(inout) :: search
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    type(sparse_form) :: lp
    type(sparse_point) :: feasible, ray

    feasible%x = point%x(:qp%n)
    if (.not. solve_auxiliary(violation_problem(qp), settings%feasibility_tol, feasible)) return
    if (any(feasible%state < 0)) then
      point = feasible
      point%certificate = feasible%lambda
      call conclude(point, status_infeasible, "The constraints contradict each other.")
    else if (qp%h%rank == 0) then
      lp = ray_problem(qp)
      allocate (ray%x(qp%n), source=0.0_wp)
      if (.not. solve_auxiliary(lp, certificate_tol, ray)) return
      if (ray_slope(lp, ray%x) > -1.0e-6_wp .or. maxval(abs(ray%x(:qp%n))) < 0.5_wp) return
      point = feasible
      point%certificate = ray%x(:qp%n)
      call conclude(point, status_unbounded, "The objective is unbounded below.")
    end if
    point%iterations = search%iterations

  contains

    logical function solve_auxiliary(problem, value_tol, answer) result(solved)
      type(sparse_form), intent(in) :: problem
      real(wp), intent(in) :: value_tol
      type(sparse_point), intent(inout) :: answer
      type(kkt_search) :: other

      solved = .false.
      if (search%iterations >= search%limit) return
      call other%prepare(problem, spread(value_tol, 1, problem%n + problem%m), &
                         sparse_settings(optimality_tol=certificate_tol, iteration_limit=search%limit), answer, clock)
      if (.not. answer%ok()) return
      other%iterations = search%iterations
      call other%enter_interior(clock)
      call other%follow_interior(20, .false., clock)
      search%iterations = other%iterations
      solved = other%verdict == search_solved
      if (solved) call other%form%export_point(other%u, other%state, answer)
    end function solve_auxiliary

  end subroutine certify

end module activeset_kkt_method
