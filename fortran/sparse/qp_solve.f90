!> Solves a loaded sparse LP or QP: scales it, runs a method, checks the answer on the unscaled data, and if that is not
!> accurate enough goes on with tighter tolerances.
module activeset_sparse_qp_solve
  use activeset_bounds, only: far_out, violation_of, state_free, state_equality
  use activeset_convexity, only: is_semidefinite
  use activeset_kinds, only: wp
  use activeset_primal_answer, only: name_conflict
  use activeset_qp_problem, only: qp_result
  use activeset_sparse_choice, only: sparse_solver, least_violation_form
  use activeset_sparse_control, only: sparse_control
  use activeset_sparse_form, only: sparse_form, sparse_settings, sparse_point, sparse_monitor, method_reduced_gradient
  use activeset_sparse_options, only: settings_from
  use activeset_sparse_qp_load, only: loaded_qp
  use activeset_sparse_scaling, only: sparse_scaling
  use activeset_sparse_verdict, only: assessment, assess, proves_infeasibility, leeway
  use activeset_status, only: status_optimal, status_weak_optimum, status_dead_point, status_inexact, status_infeasible, &
    status_unbounded, status_iteration_limit, status_freedom_limit, status_no_progress, status_undefined_function, adopt, &
    conclude, is_claim
  use activeset_text, only: text
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: solve_loaded_qp

  integer, parameter :: most_attempts = 3
  real(wp), parameter :: tightest_tolerance = 1.0e-13_wp
  !> A false solution this large in scaled units is dropped, and the solve starts afresh.
  real(wp), parameter :: runaway = 1.0e10_wp

contains

  !> `point` holds the start, and then the end in the numbering of `loaded%form`. `scaling` has been chosen.
  subroutine solve_loaded_qp(loaded, control, scaling, point, found, result, monitor)
    type(loaded_qp), target, intent(inout) :: loaded
    type(sparse_control), intent(in) :: control
    type(sparse_scaling), target, intent(inout) :: scaling
    type(sparse_point), intent(inout) :: point
    type(assessment), intent(out) :: found
    type(qp_result), intent(inout) :: result
    class(sparse_monitor), intent(inout), optional :: monitor
    type(sparse_form) :: scaled
    type(sparse_solver) :: solver
    type(sparse_settings) :: wanted, settings
    type(sparse_point) :: next
    type(assessment) :: next_found
    integer :: attempt

    wanted = settings_from(control)
    if (.not. loaded%clock%expired()) then
      scaled = loaded%form
      call scaling%scale_problem(scaled)
    end if
    if (.not. loaded%clock%expired()) scaled%h%convex = is_semidefinite(scaled%h, loaded%clock)
    if (loaded%clock%expired()) then
      call stop_at_start(loaded, point)
      call assess(loaded%form, scaling, wanted, .false., point, found)
      call pass_judgement(loaded, control, scaling, found, point)
      call fill_result(loaded, point, found, result)
      return
    end if
    wanted%classify = .true.
    settings = wanted
    next = point
    ! A start that is far out, and not held there by its bounds, is worse than none.
    if (any(abs(point%x) > far_out .and. loaded%form%lower <= far_out .and. loaded%form%upper >= -far_out)) then
      next = sparse_point(x=spread(0.0_wp, 1, size(point%x)))
    end if
    do attempt = 1, most_attempts
      call scaling%scale_point(next)
      call solve_and_confirm(solver, scaled, settings, scaling%unit(scaled%n + 1:), next, loaded%clock, monitor)
      result%nit = result%nit + next%iterations
      if (next%code < 300) then
        call scaling%unscale_point(next)
        call assess(loaded%form, scaling, wanted, is_claim(next), next, next_found)
      end if
      if (attempt > 1 .and. .not. supersedes(next, next_found, found)) exit
      point = next
      found = next_found
      if (.not. is_claim(point) .or. excess(found) <= 0.3_wp*leeway) exit
      settings%iteration_limit = wanted%iteration_limit - result%nit
      if (attempt > 1) settings%method = method_reduced_gradient
      if (attempt == 1 .and. excess(found) > leeway .and. maxval(abs(point%x/scaling%unit)) > runaway) then
        ! Rounding errors at such an x hide violations from the method, whatever its tolerances.
        next = sparse_point(x=spread(0.0_wp, 1, size(point%x)))
        settings%method = method_reduced_gradient
      else
        call tighten(settings%feasibility_tol, found%primal_excess)
        call tighten(settings%optimality_tol, found%dual_excess)
      end if
    end do
    if (point%code < 300) call pass_judgement(loaded, control, scaling, found, point)
    call fill_result(loaded, point, found, result)
  end subroutine solve_loaded_qp

  !> The clock ran out before any method began: the end is the start, put within the bounds on x, with the
  !> residuals M x - b of a least-squares problem.
  subroutine stop_at_start(loaded, point)
    type(loaded_qp), intent(in) :: loaded
    type(sparse_point), intent(inout) :: point

    point%x = min(max(point%x, loaded%form%lower), loaded%form%upper)
    associate (n => loaded%form%n, first => loaded%form%n + loaded%m + 1)
      if (n > loaded%n) then
        call loaded%form%a%times(point%x(:n), point%x(n + 1:))
        point%x(loaded%n + 1:n) = point%x(first:) - loaded%form%lower(first:)
      end if
    end associate
    if (.not. allocated(point%lambda)) allocate (point%lambda(size(point%x)), source=0.0_wp)
    if (.not. allocated(point%state)) allocate (point%state(size(point%x)), source=state_free)
    call loaded%clock%explain(point)
  end subroutine stop_at_start

  !> Whether a later attempt's point replaces a claim: by being more accurate, or by a certificate against a false one.
  pure logical function supersedes(next, next_found, found)
    type(sparse_point), intent(in) :: next
    type(assessment), intent(in) :: next_found, found

    if (is_claim(next)) then
      supersedes = excess(next_found) < excess(found)
    else
      supersedes = allocated(next%certificate) .and. excess(found) > leeway
    end if
  end function supersedes

  pure real(wp) function excess(found)
    type(assessment), intent(in) :: found

    excess = max(found%primal_excess, found%dual_excess)
  end function excess

  pure subroutine tighten(tolerance, factor)
    real(wp), intent(inout) :: tolerance
    real(wp), intent(in) :: factor

    if (factor > 1) tolerance = min(tolerance, max(tolerance/max(10*factor, 100.0_wp), tightest_tolerance))
  end subroutine tighten

  !> Solve. If the problem seems infeasible, go on to the least sum of the rows' violations, in the caller's `row_unit`s;
  !> should that be zero after all, solve again from there.
  subroutine solve_and_confirm(solver, qp, settings, row_unit, point, clock, monitor)
    type(sparse_solver), intent(inout) :: solver
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    real(wp), intent(in) :: row_unit(:)
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    type(sparse_solver) :: second_solver
    type(sparse_settings) :: rest
    type(sparse_point) :: least
    integer :: spent

    call solver%solve(qp, settings, point, clock, monitor)
    if (point%status /= status_infeasible) return
    if (allocated(point%certificate)) then
      if (.not. proves_infeasibility(qp, point%certificate)) deallocate (point%certificate)
    end if
    least = point
    rest = settings
    rest%iteration_limit = settings%iteration_limit - point%iterations
    call second_solver%solve(least_violation_form(qp, max(row_unit/maxval(row_unit), 1.0e-6_wp)), rest, least, &
                             clock, monitor)
    point%iterations = point%iterations + least%iterations
    if (.not. is_claim(least)) then
      if (.not. allocated(point%certificate)) call adopt(point, least)
      return
    end if
    spent = point%iterations
    if (allocated(point%certificate)) call move_alloc(point%certificate, least%certificate)
    point = least
    if (any(least%state < state_free)) then
      if (.not. allocated(point%certificate) .and. proves_infeasibility(qp, point%lambda)) point%certificate = point%lambda
      if (allocated(point%certificate)) then
        where (abs(point%certificate) <= 1.0e-13_wp*maxval(abs(point%certificate))) point%certificate = 0
      end if
      point%status = status_infeasible
      point%iterations = spent
    else
      rest%iteration_limit = settings%iteration_limit - spent
      rest%feasibility_tol = 4*settings%feasibility_tol
      rest%method = method_reduced_gradient
      call solver%solve(qp, rest, point, clock, monitor)
      point%iterations = point%iterations + spent
    end if
  end subroutine solve_and_confirm

  !> Give the point its final status, and a message that says what to do about it.
  subroutine pass_judgement(loaded, control, scaling, found, point)
    type(loaded_qp), intent(in) :: loaded
    type(sparse_control), intent(in) :: control
    type(sparse_scaling), intent(in) :: scaling
    type(assessment), intent(in) :: found
    type(sparse_point), intent(inout) :: point
    character(len=:), allocatable :: names

    if (is_claim(point) .and. .not. excess(found) <= leeway) point%status = status_inexact
    if (point%ok() .and. loaded%form%h%absent() .and. any(loaded%form%c /= 0)) then
      if (any(point%state > state_free .and. point%state /= state_equality .and. &
              abs(point%lambda)*scaling%unit*scaling%objective_factor <= 0.01_wp*control%minor_opt_tol)) then
        point%status = status_weak_optimum
      end if
    end if
    if (loaded%product%failed) point%status = status_undefined_function
    select case (point%status)
    case (status_optimal)
      call conclude(point, status_optimal, "Optimal solution found.")
    case (status_weak_optimum)
      call conclude(point, status_weak_optimum, "Optimal solution found. It may not be the only one.")
    case (status_dead_point)
      call conclude(point, status_dead_point, &
                    "The first-order conditions hold, but a multiplier or a curvature is zero, "// &
                    "so the point may not be a local minimum. Try another starting point.")
    case (status_inexact)
      call conclude(point, status_inexact, "Rounding errors left the point short of a solution (violation "// &
                    trim(text(found%violation))//", optimality "//trim(text(found%optimality))//"). Rescale the "// &
                    "problem, remove nearly dependent constraints, or raise minor_feas_tol and minor_opt_tol.")
    case (status_infeasible)
      names = "those that are violated, and some that are active"
      if (allocated(point%certificate)) call name_conflict(own_part(loaded, point%certificate), loaded%n, names)
      call conclude(point, status_infeasible, "No point satisfies the constraints. These are in conflict: "//names// &
                    ". Correct or relax one of them, or raise minor_feas_tol if the sum of the violations, "// &
                    trim(text(total_violation(loaded%form, point)))//", is within the data's accuracy.")
    case (status_unbounded)
      call conclude(point, status_unbounded, "The objective is unbounded along the direction in ray. "// &
                    "Look for a missing bound or constraint, or a wrong sign in the objective.")
    case (status_iteration_limit)
      call conclude(point, status_iteration_limit, "The iteration limit was reached. Raise "// &
                    trim(merge("iter_lim      ", "minor_iter_lim", control%iter_lim <= control%minor_iter_lim))// &
                    ", or warm-start from this result.")
    case (status_freedom_limit)
      call conclude(point, status_freedom_limit, "More than max_sb = "//trim(text(control%max_sb))// &
                    " superbasic variables are needed. Raise max_sb.")
    case (status_no_progress)
      call conclude(point, status_no_progress, "The basis is singular, or too ill-conditioned to go on. "// &
                    "Rescale the problem, remove nearly dependent constraints, or lower lu_factor_tol.")
    case (status_undefined_function)
      call conclude(point, status_undefined_function, "The product with h is not finite. Check the function that forms it.")
    case default
      continue
    end select
  end subroutine pass_judgement

  pure real(wp) function total_violation(qp, point)
    type(sparse_form), intent(in) :: qp
    type(sparse_point), intent(in) :: point

    total_violation = sum(violation_of(point%x, qp%lower, qp%upper))
  end function total_violation

  !> The elements that belong to the caller's variables and rows.
  pure function own_part(loaded, values)
    type(loaded_qp), intent(in) :: loaded
    real(wp), intent(in) :: values(:)
    real(wp), allocatable :: own_part(:)

    own_part = [values(:loaded%n), values(loaded%form%n + 1:loaded%form%n + loaded%m)]
  end function own_part

  subroutine fill_result(loaded, point, found, result)
    type(loaded_qp), intent(in) :: loaded
    type(sparse_point), intent(in) :: point
    type(assessment), intent(in) :: found
    type(qp_result), intent(inout) :: result
    real(wp) :: sense
    integer :: n, first, last

    call adopt(result, point)
    if (point%code >= 300) return
    n = loaded%n
    first = loaded%form%n + 1
    last = loaded%form%n + loaded%m
    sense = merge(-1, 1, loaded%sense < 0 .and. point%status /= status_infeasible)
    result%success = point%status == status_optimal .or. point%status == status_weak_optimum
    result%fun = sense*found%objective
    if (any(point%state < state_free) .and. point%status /= status_inexact) result%fun = total_violation(loaded%form, point)
    result%optimality = found%optimality
    result%x = point%x(:n)
    result%lin_values = point%x(first:last)
    result%x_lambda = sense*point%lambda(:n)
    result%lin_lambda = sense*point%lambda(first:last)
    result%x_state = point%state(:n)
    result%lin_state = point%state(first:last)
    result%lower = own_part(loaded, loaded%form%lower)
    result%upper = own_part(loaded, loaded%form%upper)
    result%violation = maxval(violation_of([result%x, result%lin_values], result%lower, result%upper))
    if (.not. allocated(point%certificate)) return
    if (point%status == status_infeasible) result%farkas = own_part(loaded, point%certificate)
    if (point%status == status_unbounded) result%ray = point%certificate(:n)
  end subroutine fill_result

end module activeset_sparse_qp_solve
