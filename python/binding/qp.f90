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
  public :: py_solve_dense_qp, solve_in_place, pack_point, pack_numbers

  integer, parameter :: farkas_slot = first_own_slot, ray_slot = first_own_slot + 1

contains

  !> `h` is H, or the M of a least-squares problem. After the header, `numbers` has four blocks over (x, A x): values,
  !> multipliers, lower and upper bounds. It comes with the start and the caller's bounds, as `states` does if `warm`.
  subroutine py_solve_dense_qp(address, options, n_options, n, m, objective, h_rows, warm, h, b, c, at, numbers, states) &
    bind(c, name="activeset_py_solve_dense_qp")
    integer(c_intptr_t), value, intent(in) :: address
    integer(c_int), value, intent(in) :: n_options, n, m, objective, h_rows, warm
    real(c_double), intent(in) :: options(n_options)
    real(c_double), target, intent(in) :: h(n, h_rows), b(h_rows), c(n), at(n, m)
    real(c_double), intent(inout) :: numbers(header_size + 4*(n + m))
    integer(c_int), intent(inout) :: states(n + m)
    type(python_session), target :: session
    type(qp_storage), target :: storage
    type(qp_control) :: control
    type(qp_data) :: data
    type(qp_point) :: point

    call open_session(session, address, control)
    call apply_options(options, control, point)
    if (point%ok()) call resolve_qp_control(control, n, m, point)
    data = qp_data(n=n, m=m, objective=objective)
    data%at => at
    if (objective /= objective_none) data%c => c
    if (objective == objective_symmetric) data%h => h
    if (objective == objective_factor) data%mt => h
    if (objective == objective_factor) data%b => b
    if (point%ok()) call solve_in_place(control, numbers(header_size + 1:), states, warm /= 0, storage, data, point)
    call pack_point(address, data, point, numbers, states)
  end subroutine py_solve_dense_qp

  !> Check the arrays that `data` points to, take the start and the bounds from `blocks`, and solve.
  subroutine solve_in_place(control, blocks, states, warm, storage, data, point)
    type(qp_control), intent(in) :: control
    real(c_double), intent(in), contiguous :: blocks(:)
    integer(c_int), intent(in) :: states(:)
    logical, intent(in) :: warm
    type(qp_storage), target, intent(inout) :: storage
    type(qp_data), intent(inout) :: data
    type(qp_point), intent(inout) :: point
    type(qp_workspace), target :: work
    type(watchdog) :: watch

    call reset_point(point, data%n, data%m)
    call watch%start(control%time_limit, control%interrupt)
    call require_finite("a", data%at, point, transposed=.true.)
    if (associated(data%c)) call require_finite("c", data%c, point)
    call load_start(blocks, states, warm, control, storage, data, point)
    if (data%objective == objective_symmetric) call load_symmetric(data, point, transposed=.true.)
    if (data%objective == objective_factor) call load_least_squares(watch, storage, data, point)
    if (point%ok()) call solve_and_report_qp(data, control, work, watch, point)
  end subroutine solve_in_place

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
    real(c_double), intent(inout), contiguous :: numbers(:)
    integer(c_int), intent(inout), contiguous :: states(:)

    call pack_outcome(address, point, numbers)
    if (point%code >= 300) return
    call pack_numbers(data, point, numbers, states)
    if (allocated(point%farkas)) call store_array(address, farkas_slot, point%farkas, size(point%farkas, kind=c_int64_t))
    if (allocated(point%ray)) call store_array(address, ray_slot, point%ray, size(point%ray, kind=c_int64_t))
  end subroutine pack_point

  !> All but the outcome and the certificates.
  pure subroutine pack_numbers(data, point, numbers, states)
    type(qp_data), intent(in) :: data
    type(qp_point), intent(in) :: point
    real(c_double), intent(inout), contiguous :: numbers(:)
    integer(c_int), intent(inout), contiguous :: states(:)

    numbers(3:7) = [real(c_double) :: merge(1, 0, point%success), point%nit, point%fun, point%violation, point%optimality]
    call fill_blocks(size(states), point%values, point%lambda, data%lower, data%upper, numbers(header_size + 1:))
    states = point%state
  contains
    pure subroutine fill_blocks(total, values, lambda, lower, upper, blocks)
      integer, intent(in) :: total
      real(c_double), intent(in) :: values(total), lambda(total), lower(total), upper(total)
      real(c_double), intent(out) :: blocks(total, 4)

      blocks(:, 1) = values
      blocks(:, 2) = lambda
      blocks(:, 3) = lower
      blocks(:, 4) = upper
    end subroutine fill_blocks
  end subroutine pack_numbers

end module activeset_bind_qp
