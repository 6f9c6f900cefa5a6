!> Runs the method that the control asks for on a validated problem, and verifies its point. The block method falls
!> back on the dual one, and both on the primal one, which solves everything and proves infeasibility.
module activeset_qp_dispatch
  use activeset_block_method, only: run_block, block_solved, block_unfinished, block_not_definite
  use activeset_block_state, only: block_state, create_block, restore_start
  use activeset_dual_driver, only: dual_workspace, prepare_dual, solve_dual
  use activeset_qp_control, only: qp_control
  use activeset_qp_convexity, only: is_firm_along_solution
  use activeset_qp_data, only: qp_data, qp_point, reset_point, objective_symmetric, objective_factor
  use activeset_qp_monitor, only: qp_monitor
  use activeset_qp_primal, only: primal_workspace, solve_primal
  use activeset_qp_verdict, only: verify_point
  use activeset_status, only: status_optimal, status_iteration_limit, status_interrupted, status_no_progress
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: qp_workspace, solve_dense_qp

  !> "auto" takes the block method from this many variables on, unless there are many more rows.
  integer, parameter :: block_variables = 40, block_rows_per_variable = 6

  type :: qp_workspace
    !> Whether the workspace will serve more solves of the same problem, so that the dual method's factors pay.
    !> Its owner must then clear `dual%knows_hessian` and `dual%knows_rows` when H and A change.
    logical :: persistent = .false.
    type(dual_workspace) :: dual
    type(block_state), allocatable :: block
    type(primal_workspace), allocatable :: primal
  end type qp_workspace

contains

  !> `control` is resolved, and `point` holds the start.
  subroutine solve_dense_qp(data, control, work, watch, point, monitor)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), target, intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point
    class(qp_monitor), intent(inout), optional :: monitor
    integer :: status

    if (.not. work%persistent) work%dual%knows_hessian = .false.
    if (.not. work%persistent) work%dual%knows_rows = .false.
    if (control%method(1:1) /= "p" .and. control%max_deg_free == data%n .and. &
        (data%objective == objective_symmetric .or. data%objective == objective_factor)) then
      call solve_strictly_convex(data, control, work, watch, point, status, monitor)
      if (status == status_interrupted) call watch%explain(point)
      if (status == status_iteration_limit) then
        call point%conclude(status, "The iteration limit was reached. Raise feas_phase_iter_lim and "// &
                            "opt_phase_iter_lim, or warm-start from this result.")
      end if
      if (status /= status_no_progress) then
        call verify_point(data, control, point)
        if (status /= status_optimal) return
        if (point%success) point%success = is_firm_along_solution(data, control, point)
        if (point%success) return
        ! A huge x would hide an unbounded direction from the primal method too.
        if (point%ok()) point%values(:) = 0
        point%warm = .true.
      end if
      call reset_point(point, data%n, data%m)
    end if
    if (.not. allocated(work%primal)) allocate (work%primal)
    call solve_primal(data, control, work%primal, watch, point, monitor)
    call verify_point(data, control, point)
  end subroutine solve_dense_qp

  !> Try the block and dual methods. With `status_no_progress`, `point` is the start as it was; otherwise it is their
  !> answer, or where the iteration limit or the watchdog stopped them.
  subroutine solve_strictly_convex(data, control, work, watch, point, status, monitor)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point
    integer, intent(out) :: status
    class(qp_monitor), intent(inout), optional :: monitor
    integer :: limit, ending
    logical :: by_block, warm

    limit = min(control%feas_phase_iter_lim, control%opt_phase_iter_lim)
    warm = point%warm
    by_block = block_is_chosen(data, control, work)
    if (by_block .and. work%persistent .and. control%method(1:1) == "a") then
      ! The dual method's factors follow a few changes far more cheaply than the block method starts.
      call prepare_dual(data, control, work%dual, watch)
      if (warm) then
        call try_dual(min(limit, data%n/2))
        if (status /= status_iteration_limit) return
        warm = .false.
      end if
    end if
    if (by_block) then
      call run_block(work%block, data, control, warm, watch, point, ending, monitor)
      status = merge(status_optimal, status_no_progress, ending == block_solved)
      if (ending /= block_solved) then
        if (watch%expired()) status = status_interrupted
      end if
      if (ending == block_not_definite) call restore_start(work%block, point)
      if (ending /= block_unfinished .or. status == status_interrupted) return
      warm = .true.
    end if
    call try_dual(limit)
    if (status == status_iteration_limit .and. control%method(1:1) == "a") status = status_no_progress
    if (status == status_no_progress .and. by_block) call restore_start(work%block, point)
  contains
    !> "auto" leaves an iteration limit to the primal method, whose iterates are feasible.
    subroutine try_dual(iteration_limit)
      integer, intent(in) :: iteration_limit

      status = status_no_progress
      call prepare_dual(data, control, work%dual, watch)
      if (.not. work%dual%definite) return
      call solve_dual(data, control, work%dual, warm, iteration_limit, watch, point, status, monitor)
      if (all(status /= [status_optimal, status_iteration_limit, status_interrupted])) status = status_no_progress
      if (status == status_no_progress .or. (status == status_iteration_limit .and. control%method(1:1) == "a")) return
      point%values(:) = work%dual%d%values
      point%lambda(:) = work%dual%d%lambda
      point%state(:) = work%dual%d%state
      point%nit = work%dual%d%iterations
    end subroutine try_dual
  end subroutine solve_strictly_convex

  !> Whether to use the block method. If so, its workspace is ready.
  logical function block_is_chosen(data, control, work) result(chosen)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), intent(inout) :: work

    chosen = control%method(1:1) == "b"
    if (control%method(1:1) == "a") chosen = data%n >= block_variables .and. data%m/block_rows_per_variable <= data%n
    chosen = chosen .and. data%objective == objective_symmetric
    if (.not. chosen) return
    if (allocated(work%block)) then
      if (size(work%block%change) == data%n .and. size(work%block%length) == data%n + data%m) return
    else
      allocate (work%block)
    end if
    call create_block(work%block, data%n, data%m, chosen)
    if (.not. chosen) deallocate (work%block)
  end function block_is_chosen

end module activeset_qp_dispatch
