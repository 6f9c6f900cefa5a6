!> The reduced-gradient method for a sparse LP or QP, convex or not. It first minimises the sum of infeasibilities and then
!> the objective, by releasing one nonbasic variable at a time and moving the superbasic ones to a minimum or a bound.
!> With a linear objective each released variable reaches a bound or the basis at once: that is the primal simplex method.
module activeset_reduced_gradient
  use activeset_kinds, only: wp, eps, infinity, is_finite
  use activeset_partition, only: partition, no_demand
  use activeset_phases, only: begin_feasibility, penalize_infeasible, begin_optimality, reassign_pieces, worst_violation, &
    snap_to_bounds
  use activeset_pricing, only: pricer, candidate
  use activeset_reduced_output, only: complete_record, store_point
  use activeset_reduced_step, only: search_line, find_direction, is_endless, move, hold_blocking
  use activeset_second_order, only: find_escape, is_strong_minimum
  use activeset_sparse_form, only: sparse_form, sparse_settings, sparse_point, sparse_iteration, sparse_monitor, &
    sparse_method, demand_residual, demand_instability
  use activeset_sparse_ratio_test, only: blocking, ratio_test
  use activeset_starting_basis, only: choose_start, is_explosive, retreat_to_slacks
  use activeset_status, only: status_weak_optimum, status_dead_point, status_iteration_limit, status_unbounded, &
    status_infeasible, status_freedom_limit, status_no_progress, status_out_of_memory, conclude
  use activeset_superbasics, only: add_superbasic, drop_superbasic, revive_superbasics, swap_parked, swap_newcomer
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: reduced_gradient_method

  !> The most Newton steps in a row on one partition, and the most times that a solution is cleaned and tested again.
  integer, parameter :: most_refinements = 4, most_cleanings = 12
  !> Numerical setbacks in a row, with no fall in the objective between them, after which the method gives up.
  integer, parameter :: most_setbacks = 50
  !> A relative pivot below this is trusted only from fresh factors.
  real(wp), parameter :: doubtful_pivot = 1.0e-7_wp

  !> What the iterations carry from one to the next, beside the partition.
  type :: progress
    !> EXPAND: the working feasibility tolerance, the final one, and the iterations since the last reset.
    real(wp) :: tolerance = 0, final_tolerance = 0
    integer :: expansions = 0
    !> Full Newton steps since the partition changed, and iterations since A x = s was checked.
    integer :: refinements = 0, unchecked = 0
    integer :: cleanings = 0, setbacks = 0, relapses = 0
    !> Whether x and the duals have been recomputed since the last step; whether R has to be formed.
    logical :: clean = .false., needs_r = .false.
    logical :: finished = .false.
  end type progress

  type, extends(sparse_method) :: reduced_gradient_method
    private
    type(partition) :: w
    type(pricer) :: prices
    type(progress) :: run
    type(sparse_iteration) :: record
  contains
    procedure :: solve
  end type reduced_gradient_method

contains

  subroutine solve(self, qp, settings, point, clock, monitor)
    class(reduced_gradient_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    integer :: sense
    logical :: ready, stepped

    call start(self, qp, settings, point, clock, monitor)
    do while (point%ok() .and. .not. self%run%finished)
      call prepare(self, qp, settings, point, clock, monitor)
      if (clock%expired()) call clock%explain(point)
      if (.not. point%ok()) exit
      call choose_move(self, qp, settings, point, clock, ready, sense)
      if (.not. (ready .and. point%ok())) cycle
      if (point%iterations >= settings%iteration_limit) then
        call conclude(point, status_iteration_limit, "The iteration limit was reached.")
        exit
      end if
      call take_step(self, qp, settings, sense, point, stepped)
      if (.not. (stepped .and. present(monitor))) cycle
      call complete_record(self%w, qp, point%iterations, self%record)
      call monitor%observe(self%record)
    end do
    if (point%status /= status_out_of_memory) call store_point(self%w, qp, point)
  end subroutine solve

  subroutine start(self, qp, settings, point, clock, monitor)
    type(reduced_gradient_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    logical, allocatable :: stand_in(:)

    self%run = progress(tolerance=0.5_wp*settings%feasibility_tol, final_tolerance=settings%feasibility_tol)
    call self%w%create(qp, settings, point)
    if (.not. point%ok()) return
    call choose_start(self%w, qp, settings, point, stand_in, monitor)
    call factorize(self, qp, point, clock, monitor)
    if (.not. point%ok()) return
    if (is_explosive(self%w)) then
      call retreat_to_slacks(self%w, stand_in)
      call factorize(self, qp, point, clock, monitor)
    end if
    if (point%ok() .and. any(stand_in)) call swap_parked(self%w, qp, clock, point, stand_in)
    if (point%ok() .and. .not. qp%h%absent()) call swap_parked(self%w, qp, clock, point)
    if (.not. point%ok()) return
    call self%prices%start(self%w, settings%partial_price, point)
    call begin_feasibility(self%w, qp)
    call recompute(self, qp)
  end subroutine start

  subroutine factorize(self, qp, point, clock, monitor)
    type(reduced_gradient_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    integer :: demand

    associate (w => self%w)
      demand = w%demand
      call w%factorize(qp, clock, point)
      if (.not. point%ok()) return
      if (w%factors%n_rejected > 0) then
        self%run%needs_r = .true.
        self%run%relapses = self%run%relapses + 1
      end if
      if (present(monitor)) then
        call monitor%factorized(w%factors, demand, point%iterations, count(w%place(:w%n) > 0 .and. w%h_size > 0))
      end if
    end associate
  end subroutine factorize

  !> Recompute the basic variables and the gradient, and go back to the first phase if the point has become infeasible.
  subroutine recompute(self, qp)
    type(reduced_gradient_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    real(wp) :: residual, worst

    associate (w => self%w, run => self%run)
      call w%correct_basics(qp, residual)
      if (residual > run%tolerance) call w%correct_basics(qp, residual)
      if (residual > 1.0e-9_wp*(1 + maxval(abs(w%x))) .and. w%factors%updates > 0) w%demand = demand_residual
      run%unchecked = 0
      if (w%feasible) then
        call reassign_pieces(w, qp, run%final_tolerance)
        worst = worst_violation(w)
        if (worst > run%tolerance .and. worst <= run%final_tolerance .and. run%expansions > 0) run%tolerance = worst
        if (worst > run%tolerance) then
          run%relapses = run%relapses + 1
          call begin_feasibility(w, qp)
        end if
      end if
      call w%find_gradient(qp)
    end associate
  end subroutine recompute

  !> Do whatever is due before an iteration: a reset of EXPAND, a factorization, a check, a change of phase, or a new R.
  subroutine prepare(self, qp, settings, point, clock, monitor)
    type(reduced_gradient_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor

    associate (w => self%w, run => self%run)
      self%record = sparse_iteration()
      if (run%expansions >= settings%expand_frequency) then
        call snap_to_bounds(w)
        run%tolerance = 0.5_wp*run%final_tolerance
        run%expansions = 0
        run%unchecked = settings%check_frequency
        run%relapses = max(0, run%relapses - 1)
      end if
      if (w%demand == no_demand .and. run%unchecked >= settings%check_frequency) call recompute(self, qp)
      if (w%demand /= no_demand) then
        call factorize(self, qp, point, clock, monitor)
        if (.not. point%ok()) return
        call recompute(self, qp)
      end if
      if (.not. w%feasible) then
        call penalize_infeasible(w, run%tolerance, self%record%infeasibilities, self%record%objective)
        if (self%record%infeasibilities == 0) then
          call begin_optimality(w, qp, run%tolerance)
          call self%prices%lift_bars()
          run%needs_r = .true.
        end if
      end if
      if (run%needs_r .and. w%feasible) then
        call w%park_superbasics()
        if (w%curved .and. point%iterations > 0) call swap_parked(w, qp, clock, point)
        call revive_superbasics(w, qp, settings%superbasics_limit, clock, point)
        run%needs_r = .false.
        run%refinements = 0
      end if
      if (run%setbacks > most_setbacks .or. run%relapses > most_setbacks + point%iterations/100 .or. &
          .not. is_finite(self%record%objective)) then
        call conclude(point, status_no_progress, "The basis is too ill-conditioned to go on.")
      end if
    end associate
  end subroutine prepare

  !> Release a variable if the superbasic ones have done what they can. `ready` is false if there is no step to take.
  subroutine choose_move(self, qp, settings, point, clock, ready, sense)
    type(reduced_gradient_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    logical, intent(out) :: ready
    integer, intent(out) :: sense
    type(candidate) :: best
    real(wp) :: tolerance, remaining

    ready = .true.
    sense = 0
    associate (w => self%w, run => self%run)
      if (w%superbasics > 0 .or. .not. w%d_known) call w%find_duals(qp)
      if (w%r%singular) return
      tolerance = dual_tolerance(w, settings)
      remaining = max(0.0_wp, maxval(abs(w%d(w%superbasic(:w%superbasics)))))
      if (run%refinements == 0 .and. remaining > 1.0e-3_wp*tolerance) return
      call self%prices%choose(w, qp, tolerance, best)
      if (run%refinements < most_refinements .and. remaining > max(0.1_wp*abs(best%slope), 0.1_wp*tolerance)) return
      if (best%variable == 0) then
        call conclude_phase(self, qp, settings, point, clock, sense)
        ready = sense /= 0
      else if (w%curved .and. w%superbasics >= settings%superbasics_limit) then
        call conclude(point, status_freedom_limit, "There are too many superbasic variables.")
      else
        if (best%piece /= 0) call w%choose_piece(qp, best%variable, best%piece)
        call add_superbasic(w, qp, best%variable, point)
        run%refinements = 0
        if (w%curved .and. point%ok() .and. .not. w%r%singular) call swap_newcomer(w, run%needs_r)
        ready = .not. run%needs_r
        self%record%entering = best%variable
        self%record%reduced_cost = best%slope
        self%record%section = self%prices%section
      end if
    end associate
  end subroutine choose_move

  !> The size under which a reduced gradient counts as zero. Infeasibility is not declared on any but the tiniest.
  pure real(wp) function dual_tolerance(w, settings) result(tolerance)
    type(partition), intent(in) :: w
    type(sparse_settings), intent(in) :: settings

    tolerance = merge(settings%optimality_tol, 1.0e-10_wp, w%feasible)
    if (w%pi_known) tolerance = max(tolerance, 20*eps*maxval(abs(w%pi)))
  end function dual_tolerance

  !> No variable is worth releasing. Make sure of that on recomputed values, and then say what the point is.
  subroutine conclude_phase(self, qp, settings, point, clock, sense)
    type(reduced_gradient_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    type(sparse_point), intent(inout) :: point
    type(watchdog), intent(inout) :: clock
    integer, intent(out) :: sense
    real(wp) :: worst

    sense = 0
    associate (w => self%w, run => self%run)
      if (.not. run%clean .and. (run%cleanings < most_cleanings .or. .not. w%feasible)) then
        run%clean = .true.
        run%cleanings = run%cleanings + 1
        if (run%cleanings <= most_cleanings) call snap_to_bounds(w)
        if (.not. w%feasible .and. w%factors%updates > 0) w%demand = demand_instability
        if (w%demand == no_demand) call recompute(self, qp)
        if (run%cleanings <= 2) run%refinements = 0
        if (run%cleanings <= 2) call self%prices%lift_bars()
      else if (.not. w%feasible) then
        worst = worst_violation(w)
        if (worst <= max(settings%feasibility_tol, 1.0e-12_wp*maxval(abs(w%x))) .and. worst > run%tolerance) then
          run%tolerance = 1.01_wp*worst
          run%final_tolerance = max(run%final_tolerance, 2*worst)
        else if (.not. maxval(abs(w%x)) < settings%inf_step) then
          call conclude(point, status_no_progress, "The basis is too ill-conditioned to go on.")
        else
          call conclude(point, status_infeasible, "The constraints are infeasible.")
        end if
      else
        if (w%curved .and. .not. qp%h%convex) then
          call find_escape(w, qp, self%prices, dual_tolerance(w, settings), settings%superbasics_limit, clock, point, sense)
          if (sense /= 0 .or. .not. point%ok()) return
        end if
        run%finished = .true.
        if (.not. w%curved .or. (qp%h%convex .and. .not. settings%classify)) return
        if (is_strong_minimum(w, qp, dual_tolerance(w, settings), clock)) return
        call conclude(point, merge(status_weak_optimum, status_dead_point, qp%h%convex), "The minimum is not strong.")
        if (.not. qp%h%convex) call clock%explain(point)
      end if
    end associate
  end subroutine conclude_phase

  subroutine take_step(self, qp, settings, sense, point, stepped)
    type(reduced_gradient_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    integer, intent(in) :: sense
    type(sparse_point), intent(inout) :: point
    logical, intent(out) :: stepped
    type(search_line) :: line
    type(blocking) :: block
    real(wp) :: increment, length

    stepped = .false.
    associate (w => self%w, run => self%run)
      call find_direction(w, qp, sense, line)
      length = maxval(abs(w%p%value(w%p%index(:w%p%count))))
      if (sense /= 0 .and. line%curvature >= -line%noise) line%limit = 1/length
      if (.not. is_finite(line%slope + line%curvature) .or. (sense == 0 .and. .not. descends(w, settings, line))) then
        call abandon_step(self, qp, line)
        return
      end if
      increment = 0.5_wp*run%final_tolerance/settings%expand_frequency
      if (is_endless(w, qp, line, settings%optimality_tol)) then
        block = ratio_test(w, infinity, line%slope, run%tolerance + increment, increment, settings%pivot_tol)
        if (block%variable == 0) line%limit = infinity
      end if
      block = ratio_test(w, line%limit, line%slope, run%tolerance + increment, increment, settings%pivot_tol)
      if (block%variable > 0 .and. block%pivot < doubtful_pivot .and. w%factors%updates > 0) then
        call abandon_step(self, qp, line)
      else if (.not. block%step*length < settings%inf_step) then
        if (w%feasible .and. w%factors%updates == 0) then
          call conclude(point, status_unbounded, "The objective is unbounded.")
        else
          call abandon_step(self, qp, line)
        end if
      else
        stepped = .true.
        point%iterations = point%iterations + 1
        run%tolerance = run%tolerance + increment
        call accept_step(self, qp, line, block, length)
      end if
    end associate
  end subroutine take_step

  pure logical function descends(w, settings, line)
    type(partition), intent(in) :: w
    type(sparse_settings), intent(in) :: settings
    type(search_line), intent(in) :: line

    descends = line%slope < merge(0.0_wp, -0.5_wp*dual_tolerance(w, settings), line%newton) .or. line%curvature < -line%noise
  end function descends

  !> The direction cannot be trusted. Take back the release, and try again with fresh factors, or else without that variable.
  subroutine abandon_step(self, qp, line)
    type(reduced_gradient_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(search_line), intent(in) :: line
    integer :: last

    associate (w => self%w, run => self%run)
      last = w%superbasic(w%superbasics)
      w%d_known = .false.
      if (self%record%entering == 0 .and. (line%newton .or. .not. is_finite(line%slope + line%curvature))) then
        run%needs_r = .not. line%slope < 0 .or. w%factors%updates == 0
        run%setbacks = run%setbacks + 1
      else
        call drop_superbasic(w, w%superbasics)
        call return_to_bound(w, qp, last)
        if (w%factors%updates == 0) call self%prices%bar(last)
      end if
      if (w%factors%updates > 0) w%demand = demand_instability
    end associate
  end subroutine abandon_step

  !> An elastic slack that has not left its row's bound after all goes back to the middle piece.
  pure subroutine return_to_bound(w, qp, j)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: j

    if (.not. w%feasible .or. w%penalty(j) == 0 .or. (w%lower(j) < w%x(j) .and. w%x(j) < w%upper(j))) return
    w%x(j) = min(max(w%x(j), w%lower(j)), w%upper(j))
    call w%choose_piece(qp, j, 0)
    call w%make_nonbasic(j)
  end subroutine return_to_bound

  subroutine accept_step(self, qp, line, block, length)
    type(reduced_gradient_method), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    type(search_line), intent(in) :: line
    type(blocking), intent(in) :: block
    real(wp), intent(in) :: length
    real(wp) :: fall

    associate (w => self%w, run => self%run)
      call move(w, block%step)
      self%record%step = block%step
      run%expansions = run%expansions + 1
      run%unchecked = run%unchecked + 1
      run%clean = .false.
      fall = -block%step*(line%slope + 0.5_wp*block%step*line%curvature)
      if (block%step*length > run%final_tolerance .and. fall > block%step**2*line%noise + 1.0e-14_wp) then
        call self%prices%lift_bars()
        run%setbacks = 0
      else if (block%variable == self%record%entering .and. block%variable > 0) then
        call self%prices%bar(block%variable)
      end if
      if (block%variable > 0) then
        run%refinements = 0
        call hold_blocking(w, qp, self%prices, block, self%record, run%needs_r)
      else if (line%newton) then
        run%refinements = run%refinements + 1
        if (abs(block%step - 1) > 0.1_wp .and. fall > 1.0e-12_wp .and. run%setbacks < 3) then
          run%needs_r = .true.
          run%setbacks = run%setbacks + 1
        end if
      else if (line%curvature > line%noise) then
        call w%r%accept_curvature(line%curvature)
      else
        call drop_superbasic(w, w%superbasics)
      end if
    end associate
  end subroutine accept_step

end module activeset_reduced_gradient
