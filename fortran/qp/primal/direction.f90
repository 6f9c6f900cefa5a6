!> The search direction of either phase, the step along it, and the move.
module activeset_primal_direction
  use activeset_kernels, only: dot, add_multiple
  use activeset_kinds, only: wp, infinity
  use activeset_norms, only: length_of
  use activeset_primal_curvature, only: pending_direction, accept_pending, newton_direction, slope_along_direction
  use activeset_primal_point, only: gradient_from_residual
  use activeset_primal_ratio_test, only: step_choice, find_step
  use activeset_primal_working_set, only: expand_vector, transform_normal, add_constraint
  use activeset_primal_workspace, only: primal_workspace, goal_objective
  use activeset_qp_data, only: objective_symmetric, objective_factor
  implicit none
  private
  public :: plan_step, take_step, withdraw_release, has_curvature

  !> There is a step to take; the function neither falls nor bends; it falls without end; Z_R would outgrow its limit.
  integer, parameter, public :: plan_move = 0, plan_flat = 1, plan_unbounded = 2, plan_too_many_freedoms = 3

contains

  !> Whether the function now being minimised is quadratic.
  pure logical function has_curvature(work)
    type(primal_workspace), intent(in) :: work

    has_curvature = work%goal == goal_objective .and. work%model%objective >= objective_symmetric
  end function has_curvature

  !> With a positive definite reduced Hessian, the direction leads to the minimiser on the working set, and the step is at
  !> most 1. Otherwise the function falls along it for as long as the constraints allow.
  subroutine plan_step(work, step, plan)
    type(primal_workspace), intent(inout) :: work
    type(step_choice), intent(out) :: step
    integer, intent(out) :: plan
    real(wp) :: slope
    integer :: sense

    plan = plan_move
    if (.not. work%pending) then
      call newton_direction(work)
    else
      if (has_curvature(work)) then
        call pending_direction(work, sense)
        slope = slope_along_direction(work)
      else
        work%tq%zv(1) = 1
        call expand_vector(work, 1, 1, work%direction)
        sense = 0
        slope = dot(work%n, work%gradient, work%direction)
      end if
      if (sense <= 0) call plan_open_step(work, sense, slope, step, plan)
      if (sense <= 0) return
      if (work%order == work%most_reduced) then
        plan = plan_too_many_freedoms
        return
      end if
      call accept_pending(work)
      if (work%stationary) then
        call scale_direction(work, -slope/work%curvature)
      else
        call newton_direction(work)
      end if
    end if
    call work%model%at%transpose_times(work%direction(:work%n), work%direction(work%n + 1:))
    call find_step(work, 1.0_wp, 0.0_wp, step)
  end subroutine plan_step

  !> A direction of zero or negative curvature points downhill. If it is level, the side with more room is taken.
  !> A curvature too small to trust becomes positive after all, if it would turn the function up before the step ends.
  subroutine plan_open_step(work, sense, slope, step, plan)
    type(primal_workspace), intent(inout) :: work
    integer, intent(inout) :: sense
    real(wp), intent(in) :: slope
    type(step_choice), intent(out) :: step
    integer, intent(out) :: plan
    type(step_choice) :: backward
    real(wp) :: length, fall
    logical :: level

    level = slope == 0 .or. (abs(slope) <= work%noise .and. work%deleted <= 0)
    plan = plan_flat
    if (level .and. sense == 0) return
    length = length_of(work%direction(:work%n))
    call work%model%at%transpose_times(work%direction(:work%n), work%direction(work%n + 1:))
    if (level) then
      call find_step(work, infinity, 0.0_wp, backward)
      call scale_direction(work, -1.0_wp)
      call find_step(work, infinity, 0.0_wp, step)
      if (backward%length > step%length) then
        call scale_direction(work, -1.0_wp)
        step = backward
      end if
    else
      call scale_direction(work, -slope)
      call find_step(work, infinity, -slope**2, step)
    end if
    if (step%constraint > 0) then
      plan = plan_move
      if (.not. has_curvature(work) .or. level) return
      if (step%length*work%curvature <= 1) return
      call scale_direction(work, -1/slope)
      sense = 1
    else if (sense < 0) then
      plan = plan_unbounded
    else if (work%goal == goal_objective) then
      ! A sum of squares cannot fall without end, so with a factor only the linear term counts.
      fall = abs(slope)
      if (work%model%objective == objective_factor) fall = -dot(work%n, work%model%c, work%direction)/abs(slope)
      if (fall > 100*work%noise*length) plan = plan_unbounded
    end if
  end subroutine plan_open_step

  pure subroutine scale_direction(work, factor)
    type(primal_workspace), intent(inout) :: work
    real(wp), intent(in) :: factor

    work%direction(:) = factor*work%direction
    if (has_curvature(work)) work%h_direction(:work%model%h%rows) = factor*work%h_direction(:work%model%h%rows)
  end subroutine scale_direction

  !> Move, and add the constraint that was met. A deletion that this undoes at once is barred.
  subroutine take_step(work, step)
    type(primal_workspace), intent(inout) :: work
    type(step_choice), intent(in) :: step

    call add_multiple(work%n + work%m, step%length, work%direction, work%values)
    if (has_curvature(work)) then
      if (work%model%objective == objective_factor) then
        call add_multiple(size(work%residual), step%length, work%h_direction, work%residual)
        call gradient_from_residual(work)
      else
        call add_multiple(work%n, step%length, work%h_direction, work%gradient)
      end if
    end if
    associate (j => step%constraint)
      if (j > 0) then
        if (step%length*abs(work%direction(j)) > 10*work%tolerance(j)) work%barred = .false.
        if (j == work%deleted .and. step%state == work%deleted_state) work%barred(j) = .true.
        call transform_normal(work, j)
        call add_constraint(work, j, step%state)
      end if
      work%stationary = j == 0 .or. (work%order == 0 .and. .not. work%pending)
    end associate
    work%deleted = 0
  end subroutine take_step

  !> The pending direction leads nowhere: the constraint just deleted returns, or else the direction becomes artificial.
  subroutine withdraw_release(work)
    type(primal_workspace), intent(inout) :: work

    work%pending = .false.
    if (work%deleted /= 0) work%barred(work%deleted) = .true.
    if (work%deleted > 0 .and. work%order == 0) then
      call transform_normal(work, work%deleted)
      call add_constraint(work, work%deleted, work%deleted_state)
    end if
    work%stationary = work%stationary .or. work%order == 0
    work%deleted = 0
  end subroutine withdraw_release

end module activeset_primal_direction
