!> Python's solve_qp_batch. No worker thread calls into Python: messages and certificates go into arrays.
module activeset_bind_qp_batch
  use, intrinsic :: iso_c_binding, only: c_double, c_int, c_intptr_t
  use activeset_bind_qp, only: solve_in_place, pack_numbers
  use activeset_kinds, only: wp, not_a_number
  use activeset_qp_batch, only: workers_for
  use activeset_qp_control, only: qp_control, resolve_qp_control
  use activeset_qp_data, only: qp_data, qp_point
  use activeset_qp_load, only: qp_storage
  use activeset_session, only: python_session, open_session, apply_options, pack_outcome, header_size
  use activeset_status, only: outcome_type
  use activeset_watchdog, only: interrupt_source
  use activeset_workers, only: task_list, run_tasks
  implicit none
  private
  public :: py_solve_qp_batch

  !> A message fills this many numbers, eight characters to each.
  integer, parameter :: message_size = 40

  !> The last extent of each input is the number of problems, or 1 if they share it.
  type, extends(task_list) :: numpy_batch
    type(qp_control) :: control
    integer :: objective
    real(wp), pointer, contiguous :: h(:, :, :), c(:, :), at(:, :, :)
    real(wp), pointer, contiguous :: lin_lower(:, :), lin_upper(:, :), x_lower(:, :), x_upper(:, :)
    !> For each problem: its numbers as in `py_solve_dense_qp`; its message and then its certificate; its states.
    real(wp), pointer, contiguous :: numbers(:, :), remarks(:, :)
    integer(c_int), pointer, contiguous :: states(:, :)
  contains
    procedure :: run
    procedure :: cancel
  end type numpy_batch

contains

  !> `depth` holds the last extents of h, c, a, lin_lower, lin_upper, x_lower and x_upper.
  subroutine py_solve_qp_batch(address, options, n_options, n, m, objective, count, workers, depth, h, c, at, lin_lower, &
                               lin_upper, x_lower, x_upper, header, numbers, remarks, states) &
    bind(c, name="activeset_py_solve_qp_batch")
    integer(c_intptr_t), intent(in) :: address
    integer(c_int), intent(in) :: n_options, n, m, objective, count, workers, depth(7)
    real(c_double), intent(in) :: options(n_options)
    real(c_double), target, intent(in) :: h(n, n, depth(1)), c(n, depth(2)), at(n, m, depth(3))
    real(c_double), target, intent(in) :: lin_lower(m, depth(4)), lin_upper(m, depth(5))
    real(c_double), target, intent(in) :: x_lower(n, depth(6)), x_upper(n, depth(7))
    real(c_double), intent(inout) :: header(2)
    real(c_double), target, intent(inout) :: numbers(header_size + 4*(n + m), count), remarks(message_size + n + m, count)
    integer(c_int), target, intent(inout) :: states(n + m, count)
    type(python_session), target :: session
    type(qp_control) :: control
    type(outcome_type) :: outcome

    call open_session(session, address, control)
    call apply_options(options, control, outcome)
    if (outcome%ok()) call resolve_qp_control(control, n, m, outcome)
    call pack_outcome(address, outcome, header)
    if (.not. outcome%ok()) return
    call run_tasks(numpy_batch(control, objective, h, c, at, lin_lower, lin_upper, x_lower, x_upper, numbers, remarks, &
                               states), count, workers_for(control, workers), control%time_limit, control%interrupt)
  end subroutine py_solve_qp_batch

  subroutine run(self, k, seconds, interrupt)
    class(numpy_batch), intent(in) :: self
    integer, intent(in) :: k
    real(wp), intent(in) :: seconds
    class(interrupt_source), target, intent(inout) :: interrupt
    type(qp_storage), target :: storage
    type(qp_control) :: control
    type(qp_data) :: data
    type(qp_point) :: point

    control = self%control
    control%time_limit = seconds
    control%interrupt => interrupt
    call lay_out_start(self, k, 0.0_wp)
    data = qp_data(n=size(self%at, 1), m=size(self%at, 2), objective=self%objective)
    data%at => self%at(:, :, min(k, size(self%at, 3)))
    data%c => self%c(:, min(k, size(self%c, 2)))
    if (size(self%h) > 0) data%h => self%h(:, :, min(k, size(self%h, 3)))
    call solve_in_place(control, self%numbers(header_size + 1:, k), self%states(:, k), .false., storage, data, point)
    if (point%code < 300) call pack_numbers(data, point, self%numbers(:, k), self%states(:, k))
    call record_outcome(self, k, point)
    if (allocated(point%farkas)) self%remarks(message_size + 1:, k) = point%farkas
    if (allocated(point%ray)) self%remarks(message_size + 1:message_size + data%n, k) = point%ray
  end subroutine run

  subroutine cancel(self, k, reason)
    class(numpy_batch), intent(in) :: self
    integer, intent(in) :: k
    type(outcome_type), intent(in) :: reason

    call lay_out_start(self, k, not_a_number)
    self%numbers(3:header_size, k) = not_a_number
    self%numbers(3:4, k) = 0
    call record_outcome(self, k, reason)
  end subroutine cancel

  !> Fill problem k's blocks: its values and multipliers with `filler`, and its bounds.
  subroutine lay_out_start(self, k, filler)
    type(numpy_batch), intent(in) :: self
    integer, intent(in) :: k
    real(wp), intent(in) :: filler

    call fill(size(self%at, 1), size(self%states, 1), self%numbers(header_size + 1:, k))
    self%states(:, k) = 0
  contains
    subroutine fill(n, total, blocks)
      integer, intent(in) :: n, total
      real(wp), intent(out) :: blocks(total, 4)

      blocks(:, :2) = filler
      blocks(:n, 3) = self%x_lower(:, min(k, size(self%x_lower, 2)))
      blocks(:n, 4) = self%x_upper(:, min(k, size(self%x_upper, 2)))
      blocks(n + 1:, 3) = self%lin_lower(:, min(k, size(self%lin_lower, 2)))
      blocks(n + 1:, 4) = self%lin_upper(:, min(k, size(self%lin_upper, 2)))
    end subroutine fill
  end subroutine lay_out_start

  subroutine record_outcome(self, k, outcome)
    type(numpy_batch), intent(in) :: self
    integer, intent(in) :: k
    class(outcome_type), intent(in) :: outcome
    character(len=8*message_size) :: message

    self%numbers(1:2, k) = [outcome%status, outcome%code]
    if (outcome%ok()) return
    message = outcome%message
    self%remarks(:message_size, k) = transfer(message, 0.0_wp, message_size)
  end subroutine record_outcome

end module activeset_bind_qp_batch
