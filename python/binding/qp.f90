!> The dense LP and QP solver for Python. It works in numpy's own memory: a matrix in C order is its transpose here.
module activeset_bind_qp
  use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t, c_intptr_t
  use activeset_bounds, only: load_bounds, require_finite
  use activeset_qp_control, only: qp_control, resolve_qp_control
  use activeset_qp_data, only: qp_data, qp_point, reset_point, objective_none, objective_symmetric, objective_factor
  use activeset_qp_dispatch, only: qp_workspace
  use activeset_qp_load, only: qp_storage, load_least_squares, load_symmetric, load_states
  use activeset_session, only: python_session, open_session, apply_options, pack_outcome, store_array, header_size, &
    first_own_slot
  use activeset_solve_qp, only: solve_and_report_qp
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: py_solve_dense_qp

  integer, parameter :: farkas_slot = first_own_slot, ray_slot = first_own_slot + 1

contains

  !> `h` is H, or the M of a least-squares problem. After the header, `numbers` has four blocks over (x, A x): values,
  !> multipliers, lower and upper bounds. It comes with the start and the caller's bounds, as `states` does if `warm`.
  subroutine py_solve_dense_qp(address, options, n_options, n, m, objective, h_rows, warm, h, b, c, at, numbers, states) &
    bind(c, name="activeset_py_solve_dense_qp")
    integer(c_intptr_t), intent(in) :: address
    integer(c_int), intent(in) :: n_options, n, m, objective, h_rows, warm
    real(c_double), intent(in) :: options(n_options)
    real(c_double), target, intent(in) :: h(n, h_rows), b(h_rows), c(n), at(n, m)
    real(c_double), intent(inout) :: numbers(header_size + 4*(n + m))
    integer(c_int), intent(inout) :: states(n + m)
    type(python_session), target :: session
    type(qp_storage), target :: storage
    type(qp_workspace), target :: work
    type(qp_control) :: control
    type(qp_data) :: data
    type(qp_point) :: point
    type(watchdog) :: watch

    call reset_point(point, n, m)
    call open_session(session, address, control)
    call apply_options(options, control, point)
    if (point%ok()) call resolve_qp_control(control, n, m, point)
    call watch%start(control%time_limit, control%interrupt)
    data = qp_data(n=n, m=m, objective=objective)
    data%at => at
    call require_finite("a", at, point, transposed=.true.)
    if (objective /= objective_none) then
      data%c => c
      call require_finite("c", c, point)
    end if
    call load_start(numbers(header_size + 1:), states, warm /= 0, control, storage, data, point)
    if (objective == objective_symmetric) then
      data%h => h
      call load_symmetric(data, point, transposed=.true.)
    else if (objective == objective_factor) then
      data%mt => h
      data%b => b
      call load_least_squares(watch, storage, data, point)
    end if
    if (point%ok()) call solve_and_report_qp(data, control, work, watch, point)
    call pack_point(address, data, point, numbers, states)
  end subroutine py_solve_dense_qp

  subroutine load_start(blocks, states, warm, control, storage, data, point)
    type(qp_data), intent(inout) :: data
    real(c_double), intent(in) :: blocks(data%n + data%m, 4)
    integer(c_int), intent(in) :: states(:)
    logical, intent(in) :: warm
    type(qp_control), intent(in) :: control
    type(qp_storage), target, intent(inout) :: storage
    type(qp_point), intent(inout) :: point

    associate (n => data%n, m => data%m)
      allocate (storage%lower(n + m), storage%upper(n + m))
      call load_bounds("x", blocks(:n, 3), blocks(:n, 4), control%inf_bound, storage%lower(:n), storage%upper(:n), point)
      call load_bounds("lin", blocks(n + 1:, 3), blocks(n + 1:, 4), control%inf_bound, storage%lower(n + 1:), &
                       storage%upper(n + 1:), point)
      data%lower => storage%lower
      data%upper => storage%upper
      call require_finite("x0", blocks(:n, 1), point)
      point%values(:n) = blocks(:n, 1)
      if (warm) call load_states("x_state", states(:n), 0, n, point)
      if (warm) call load_states("lin_state", states(n + 1:), n, m, point)
    end associate
  end subroutine load_start

  subroutine pack_point(address, data, point, numbers, states)
    integer(c_intptr_t), intent(in) :: address
    type(qp_data), intent(in) :: data
    type(qp_point), intent(in) :: point
    real(c_double), intent(inout) :: numbers(:)
    integer(c_int), intent(inout) :: states(:)

    call pack_outcome(address, point, numbers)
    if (point%code >= 300) return
    numbers(3:7) = [real(c_double) :: merge(1, 0, point%success), point%nit, point%fun, point%violation, point%optimality]
    associate (blocks => numbers(header_size + 1:), total => size(states))
      blocks(:total) = point%values
      blocks(total + 1:2*total) = point%lambda
      blocks(2*total + 1:3*total) = data%lower
      blocks(3*total + 1:) = data%upper
    end associate
    states = point%state
    if (allocated(point%farkas)) call store_array(address, farkas_slot, point%farkas, size(point%farkas, kind=c_int64_t))
    if (allocated(point%ray)) call store_array(address, ray_slot, point%ray, size(point%ray, kind=c_int64_t))
  end subroutine pack_point

end module activeset_bind_qp
