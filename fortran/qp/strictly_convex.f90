!> Chooses among the methods for strictly convex problems. The block method and the dual method's tableau are the
!> fast ways to a working set; if either does not finish, the dual method's orthogonal form goes on from there.
module activeset_qp_strictly_convex
  use activeset_block_method, only: run_block, block_solved, block_not_definite
  use activeset_block_state, only: create_block, restore_start
  use activeset_dual_driver, only: prepare_dual, solve_dual
  use activeset_memory, only: require_memory
  use activeset_qp_control, only: qp_control
  use activeset_qp_convexity, only: factorize_hessian
  use activeset_qp_data, only: qp_data, qp_point, objective_symmetric
  use activeset_qp_monitor, only: qp_monitor
  use activeset_qp_workspace, only: qp_workspace
  use activeset_status, only: outcome_type, status_optimal, status_iteration_limit, status_interrupted, status_no_progress
  use activeset_tableau_method, only: run_tableau
  use activeset_tableau_state, only: tableau_state, create_tableau_state, find_minimiser, start_tableau
  use activeset_tableau_sweep, only: tableau_storage
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: solve_strictly_convex

  !> From this many variables on, an iteration of the block method runs well enough on the level-3 BLAS to pay with
  !> general constraints. Without any, it pays from a quarter of that.
  integer, parameter :: large = 80
  !> The tableau is square in the constraints, so there may be only so many of them a variable.
  integer, parameter :: most_rows_a_variable = 5
  !> The tableau has declined a problem that needs too few steps to repay forming it.
  integer, parameter :: status_declined = -1

contains

  !> With `status_no_progress`, `point` is the start as it was, for the primal method. Otherwise it is the answer, or
  !> where the iteration limit or the watchdog stopped the solve.
  subroutine solve_strictly_convex(data, control, work, watch, point, status, monitor)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point
    integer, intent(out) :: status
    class(qp_monitor), intent(inout), optional :: monitor
    logical :: explicit, compact, may_block, warm
    integer :: j

    explicit = data%objective == objective_symmetric
    compact = data%m/most_rows_a_variable <= data%n + 4
    may_block = explicit .and. compact .and. control%method(1:1) == "a" .and. data%n >= large
    warm = point%warm
    status = status_no_progress
    ! Most singular Hessians show it on their diagonal, before anything is allocated.
    do j = 1, merge(data%n, 0, explicit .and. .not. work%persistent)
      if (data%h(j, j) <= 0) work%singular = .true.
    end do
    if (work%singular) return
    status = status_declined
    if (explicit .and. control%method(1:1) == "b") then
      call try_block(data, control, work, warm, watch, point, status, monitor)
    else if (work%persistent) then
      ! The dual method's factors follow a few changes far more cheaply than the block method starts.
      if (may_block) may_block = has_block(work, data)
      if (.not. allocated(work%dual)) allocate (work%dual)
      call prepare_dual(data, control, work%dual, watch)
      if (may_block .and. warm) then
        call try_dual(data, control, work, point%state, warm, 0, data%n/2, watch, point, status, monitor)
      end if
      if (may_block .and. (status == status_no_progress .or. .not. warm) .and. .not. work%singular) then
        call try_block(data, control, work, .false., watch, point, status, monitor)
      end if
    else if (explicit .and. compact) then
      if (data%m == 0) may_block = control%method(1:1) == "a" .and. data%n >= large/4
      if (may_block .and. (warm .or. data%m <= data%n/8)) then
        call try_block(data, control, work, warm, watch, point, status, monitor)
      else if (.not. warm) then
        call try_tableau(data, control, work, watch, point, status, monitor)
        may_block = may_block .and. status == status_declined
        if (may_block) call try_block(data, control, work, warm, watch, point, status, monitor)
      end if
    end if
    if (status /= status_declined) return
    call try_dual(data, control, work, point%state, warm, 0, huge(0), watch, point, status, monitor)
  end subroutine solve_strictly_convex

  !> These methods have no phases, so both limits bind them.
  pure integer function iteration_limit(control)
    type(qp_control), intent(in) :: control

    iteration_limit = min(control%feas_phase_iter_lim, control%opt_phase_iter_lim)
  end function iteration_limit

  !> The orthogonal form of the dual method, from `state` if `warm`, after `iterations` and up to `budget`.
  !> Under "auto" an iteration limit is left to the primal method, whose iterates are feasible.
  subroutine try_dual(data, control, work, state, warm, iterations, budget, watch, point, status, monitor)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), intent(inout) :: work
    integer, intent(in), contiguous :: state(:)
    logical, intent(in) :: warm
    integer, value, intent(in) :: iterations, budget
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point
    integer, intent(out) :: status
    class(qp_monitor), intent(inout), optional :: monitor

    status = status_no_progress
    if (.not. allocated(work%dual)) allocate (work%dual)
    call prepare_dual(data, control, work%dual, watch)
    work%singular = work%dual%knows_hessian .and. .not. work%dual%definite
    if (.not. work%dual%definite) return
    if (warm) work%dual%d%state(:) = state
    if (.not. warm) work%dual%d%state(:) = 0
    work%dual%d%iterations = iterations
    call solve_dual(data, control, work%dual, min(budget, iteration_limit(control)), watch, status, monitor)
    if (status == status_iteration_limit .and. control%method(1:1) == "a") status = status_no_progress
    if (all(status /= [status_optimal, status_iteration_limit, status_interrupted])) status = status_no_progress
    if (status == status_no_progress) return
    point%values(:) = work%dual%d%values
    point%lambda(:) = work%dual%d%lambda
    point%state(:) = work%dual%d%state
    point%nit = work%dual%d%iterations
  end subroutine try_dual

  subroutine try_tableau(data, control, work, watch, point, status, monitor)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point
    integer, intent(out) :: status
    class(qp_monitor), intent(inout), optional :: monitor
    type(tableau_state) :: s
    type(outcome_type) :: memory
    integer :: fault, violated
    logical :: definite, solved

    status = status_declined
    call require_memory(tableau_storage(data%n, data%n + data%m), memory)
    fault = memory%code
    if (fault == 0) call create_tableau_state(s, data, fault)
    if (fault /= 0) return
    call factorize_hessian(data%n, data%h, control, s%l, watch, definite)
    work%singular = .not. definite
    if (.not. definite) then
      status = merge(status_interrupted, status_no_progress, watch%expired())
      return
    end if
    call find_minimiser(s, data, violated)
    if (data%n >= large .and. violated < s%count/12) return
    call start_tableau(s, data, control%feas_tol, watch)
    call run_tableau(s, data, iteration_limit(control), watch, solved, monitor)
    if (solved) then
      status = status_optimal
    else if (watch%expired()) then
      status = status_interrupted
    end if
    if (status /= status_declined) then
      point%values(:) = s%values
      point%lambda(:) = s%lambda
      point%state(:) = s%state
      point%nit = s%iterations
    else
      deallocate (s%matrix)
      call try_dual(data, control, work, s%state, .true., s%iterations, huge(0), watch, point, status, monitor)
    end if
  end subroutine try_tableau

  subroutine try_block(data, control, work, warm, watch, point, status, monitor)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), intent(inout) :: work
    logical, intent(in) :: warm
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point
    integer, intent(out) :: status
    class(qp_monitor), intent(inout), optional :: monitor
    integer :: ending

    status = status_declined
    if (.not. has_block(work, data)) return
    call run_block(work%block, data, control, warm, iteration_limit(control), watch, point, ending, monitor)
    if (ending == block_solved) then
      status = status_optimal
    else if (watch%expired()) then
      status = status_interrupted
    else if (ending == block_not_definite) then
      work%singular = .true.
      status = status_no_progress
    else
      call try_dual(data, control, work, point%state, .true., point%nit, huge(0), watch, point, status, monitor)
    end if
    if (status == status_no_progress) call restore_start(work%block, point)
  end subroutine try_block

  !> Allocate the block method's workspace if need be; false if the memory is not there.
  logical function has_block(work, data)
    type(qp_workspace), intent(inout) :: work
    type(qp_data), intent(in) :: data

    if (allocated(work%block)) then
      has_block = size(work%block%change) == data%n .and. size(work%block%length) == data%n + data%m
      if (has_block) return
    else
      allocate (work%block)
    end if
    call create_block(work%block, data%n, data%m, has_block)
    if (.not. has_block) deallocate (work%block)
  end function has_block

end module activeset_qp_strictly_convex
