!> Many dense problems of one shape, solved on threads.
module activeset_qp_batch
  use activeset_bounds, only: require_size
  use activeset_kinds, only: wp
  use activeset_qp_control, only: qp_control
  use activeset_qp_problem, only: qp_problem, qp_result
  use activeset_solve_qp, only: solve_qp
  use activeset_status, only: outcome_type, adopt, reject
  use activeset_text, only: text
  use activeset_watchdog, only: interrupt_source
  use activeset_workers, only: task_list, run_tasks
  implicit none
  private
  public :: solve_qp_batch, workers_for

  type, extends(task_list) :: stacked_problems
    type(qp_problem), pointer :: shared => null()
    type(qp_control) :: control
    type(qp_result), pointer :: results(:) => null()
    real(wp), pointer :: h(:, :, :) => null(), a(:, :, :) => null(), c(:, :) => null()
    real(wp), pointer :: lin_lower(:, :) => null(), lin_upper(:, :) => null()
    real(wp), pointer :: x_lower(:, :) => null(), x_upper(:, :) => null()
  contains
    procedure :: run
    procedure :: cancel
  end type stacked_problems

contains

  !> Solve `size(results)` problems. Problem k is `shared`, but for the arrays given here, whose last index is k.
  !> Each result is what `solve_qp` would give. `workers` is the number of threads, by default one for each processor.
  !> `control%time_limit` is for the whole batch; a problem that it keeps from starting gets only a status.
  subroutine solve_qp_batch(shared, control, results, h, c, a, lin_lower, lin_upper, x_lower, x_upper, workers)
    type(qp_problem), target, intent(in) :: shared
    type(qp_control), intent(in) :: control
    type(qp_result), target, intent(out) :: results(:)
    real(wp), target, intent(in), optional :: h(:, :, :), c(:, :), a(:, :, :)
    real(wp), target, intent(in), optional :: lin_lower(:, :), lin_upper(:, :), x_lower(:, :), x_upper(:, :)
    integer, intent(in), optional :: workers
    type(stacked_problems) :: tasks
    type(outcome_type) :: outcome
    integer :: k, threads

    tasks%shared => shared
    tasks%control = control
    tasks%results => results
    if (present(h)) tasks%h => h
    if (present(a)) tasks%a => a
    if (present(h)) call require_size("the last dimension of h", size(h, 3), size(results), outcome)
    if (present(a)) call require_size("the last dimension of a", size(a, 3), size(results), outcome)
    call take_vectors("c", c, tasks%c)
    call take_vectors("lin_lower", lin_lower, tasks%lin_lower)
    call take_vectors("lin_upper", lin_upper, tasks%lin_upper)
    call take_vectors("x_lower", x_lower, tasks%x_lower)
    call take_vectors("x_upper", x_upper, tasks%x_upper)
    threads = 0
    if (present(workers)) then
      threads = workers
      if (workers < 1) call reject(outcome, "workers = "//trim(text(workers))//" must be at least 1")
    end if
    ! A product is the caller's code, which need not be safe on threads.
    if (associated(shared%h_product)) threads = 1
    if (outcome%ok()) then
      call run_tasks(tasks, size(results), workers_for(control, threads), control%time_limit, control%interrupt)
    else
      do k = 1, size(results)
        call adopt(results(k), outcome)
      end do
    end if
  contains
    subroutine take_vectors(name, given, kept)
      character(len=*), intent(in) :: name
      real(wp), target, intent(in), optional :: given(:, :)
      real(wp), pointer, intent(inout) :: kept(:, :)

      if (.not. present(given)) return
      call require_size("the last dimension of "//name, size(given, 2), size(results), outcome)
      kept => given
    end subroutine take_vectors
  end subroutine solve_qp_batch

  !> Printed output comes from one thread, so that it is in order.
  pure integer function workers_for(control, workers)
    type(qp_control), intent(in) :: control
    integer, intent(in) :: workers

    workers_for = merge(1, workers, control%list .or. control%print_level > 0)
  end function workers_for

  subroutine run(self, k, seconds, interrupt)
    class(stacked_problems), intent(in) :: self
    integer, intent(in) :: k
    real(wp), intent(in) :: seconds
    class(interrupt_source), target, intent(inout) :: interrupt
    type(qp_problem) :: problem
    type(qp_control) :: control

    problem = self%shared
    if (associated(self%h)) problem%h = self%h(:, :, k)
    if (associated(self%c)) problem%c = self%c(:, k)
    if (associated(self%a)) problem%a = self%a(:, :, k)
    if (associated(self%lin_lower)) problem%lin_lower = self%lin_lower(:, k)
    if (associated(self%lin_upper)) problem%lin_upper = self%lin_upper(:, k)
    if (associated(self%x_lower)) problem%x_lower = self%x_lower(:, k)
    if (associated(self%x_upper)) problem%x_upper = self%x_upper(:, k)
    control = self%control
    control%time_limit = seconds
    control%interrupt => interrupt
    call solve_qp(problem, control, self%results(k))
  end subroutine run

  subroutine cancel(self, k, reason)
    class(stacked_problems), intent(in) :: self
    integer, intent(in) :: k
    type(outcome_type), intent(in) :: reason

    call adopt(self%results(k), reason)
  end subroutine cancel

end module activeset_qp_batch
