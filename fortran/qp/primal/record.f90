!> Describes an iteration of the primal method to a monitor.
module activeset_primal_record
  use activeset_bounds, only: state_free, violation_of
  use activeset_kinds, only: wp
  use activeset_norms, only: spread_of
  use activeset_primal_curvature, only: pending_direction
  use activeset_primal_direction, only: has_curvature
  use activeset_primal_ratio_test, only: step_choice
  use activeset_primal_working_set, only: reduce_vector
  use activeset_primal_workspace, only: primal_workspace, goal_objective, artificial
  use activeset_qp_data, only: qp_data, evaluate_objective
  use activeset_qp_monitor, only: qp_monitor, qp_iteration
  implicit none
  private
  public :: describe_step, send_record

  !> The letter of each state in the working set.
  character(len=1), parameter :: letters(4) = ["L", "U", "E", "F"]

contains

  !> Note the changes that a step is about to make to the working set.
  pure subroutine describe_step(work, step, record)
    type(primal_workspace), intent(in) :: work
    type(step_choice), intent(in) :: step
    type(qp_iteration), intent(inout) :: record

    record%step = step%length
    record%added = step%constraint
    if (step%constraint > 0) record%added_kind = letters(step%state)
    if (work%deleted > 0) then
      record%deleted = work%deleted
      record%deleted_kind = letters(work%deleted_state)
      record%deleted_multiplier = work%deleted_multiplier/work%model%unit(work%deleted)
    else if (work%deleted == artificial .and. has_curvature(work)) then
      record%deleted = work%order + merge(1, 0, work%pending)
      record%deleted_kind = "A"
      record%deleted_multiplier = work%deleted_multiplier
    end if
  end subroutine describe_step

  !> Complete `record` with the present state, hand it over, and clear it.
  subroutine send_record(work, data, number, record, monitor)
    type(primal_workspace), intent(inout) :: work
    type(qp_data), intent(in) :: data
    integer, intent(in) :: number
    type(qp_iteration), intent(inout) :: record
    class(qp_monitor), intent(inout) :: monitor
    real(wp), allocatable :: t_diagonal(:), r_diagonal(:)
    integer :: k, sense

    associate (tq => work%tq, model => work%model)
      record%number = number
      record%n_infeasible = work%n_infeasible
      if (work%goal == goal_objective) then
        call evaluate_objective(data, work%values(:work%n)*model%unit(:work%n), record%objective, work%free_work)
      else
        record%objective = sum(violation_of(work%values, model%lower, model%upper)*model%unit, work%state < state_free)
        record%n_nonoptimal = -1
      end if
      record%n_bounds = work%n - tq%n_free
      record%n_rows = tq%n_rows
      record%n_reduced = merge(work%order + merge(1, 0, work%pending), tq%n_null, has_curvature(work))
      record%n_artificial = tq%n_null - record%n_reduced
      call reduce_vector(work, work%gradient, 1, record%n_reduced)
      record%reduced_gradient_norm = norm2(tq%zv(:record%n_reduced))
      record%free_gradient_norm = norm2(work%gradient(tq%variable(:tq%n_free)))
      t_diagonal = [(tq%t(k, k), k=1, tq%n_rows)]
      r_diagonal = [(work%l(k, k), k=1, work%order)]
      record%cond_t = spread_of(t_diagonal)
      if (has_curvature(work)) record%cond_r = spread_of(r_diagonal)
      if (has_curvature(work) .and. work%pending) then
        call pending_direction(work, sense)
        record%definite = sense > 0
        record%curvature = work%curvature
      end if
      if (monitor%wants_vectors) then
        record%values = work%values*model%unit
        record%lambda = merge(work%lambda/model%unit, 0.0_wp, work%state > state_free)
        record%state = work%state
        call move_alloc(t_diagonal, record%t_diagonal)
        call move_alloc(r_diagonal, record%r_diagonal)
      end if
    end associate
    call monitor%observe(record)
    record = qp_iteration()
  end subroutine send_record

end module activeset_primal_record
