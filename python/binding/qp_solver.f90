!> The solver behind Python's QPSolver. dense_qp.c owns it through an address, and has checked every array's shape.
module activeset_bind_qp_solver
  use, intrinsic :: iso_c_binding, only: c_associated, c_double, c_f_pointer, c_int, c_int64_t, c_intptr_t, c_loc, &
    c_null_ptr, c_ptr
  use activeset_bind_qp, only: pack_point
  use activeset_bounds, only: require_finite
  use activeset_qp_control, only: qp_control
  use activeset_qp_data, only: qp_data, objective_none, objective_symmetric
  use activeset_qp_load, only: load_symmetric
  use activeset_qp_sequence, only: qp_sequence
  use activeset_qp_solver, only: solve_next
  use activeset_session, only: python_session, open_session, apply_options, pack_outcome, store_array, header_size, &
    first_own_slot
  use activeset_status, only: outcome_type
  implicit none
  private
  public :: py_open_qp_solver, py_close_qp_solver, py_update_qp_solver, py_run_qp_solver, py_export_qp_solver

contains

  !> The address of a new solver; null after a fault.
  type(c_ptr) function py_open_qp_solver(address, options, n_options, n, m, header) result(handle) &
    bind(c, name="activeset_py_open_qp_solver")
    integer(c_intptr_t), value, intent(in) :: address
    integer(c_int), value, intent(in) :: n_options, n, m
    real(c_double), intent(in) :: options(n_options)
    real(c_double), intent(inout) :: header(2)
    type(qp_sequence), pointer :: sequence
    type(qp_control) :: control
    type(outcome_type) :: outcome

    allocate (sequence)
    call apply_options(options, control, outcome)
    if (outcome%ok()) call sequence%open_empty(n, m, control, outcome)
    call pack_outcome(address, outcome, header)
    handle = c_null_ptr
    if (outcome%ok()) handle = c_loc(sequence)
    if (.not. outcome%ok()) deallocate (sequence)
  end function py_open_qp_solver

  subroutine py_close_qp_solver(handle) bind(c, name="activeset_py_close_qp_solver")
    type(c_ptr), value, intent(in) :: handle
    type(qp_sequence), pointer :: sequence

    call c_f_pointer(handle, sequence)
    deallocate (sequence)
  end subroutine py_close_qp_solver

  !> `given` holds the addresses of h, c, a, lin_lower, lin_upper, x_lower and x_upper; null for those that stay.
  subroutine py_update_qp_solver(handle, address, given, header) bind(c, name="activeset_py_update_qp_solver")
    type(c_ptr), value, intent(in) :: handle
    integer(c_intptr_t), value, intent(in) :: address
    type(c_ptr), intent(in) :: given(7)
    real(c_double), intent(inout) :: header(2)
    type(qp_sequence), pointer :: s
    type(qp_data) :: new
    type(outcome_type) :: outcome

    call c_f_pointer(handle, s)
    new%n = s%n
    if (c_associated(given(1))) then
      call c_f_pointer(given(1), new%h, [s%n, s%n])
      call load_symmetric(new, outcome, transposed=.true.)
    end if
    if (c_associated(given(3))) then
      call c_f_pointer(given(3), new%at, [s%n, s%m])
      call require_finite("a", new%at, outcome, transposed=.true.)
    end if
    block
      real(c_double), pointer :: c(:), lin_lower(:), lin_upper(:), x_lower(:), x_upper(:)

      call view(given(2), s%n, c)
      call view(given(4), s%m, lin_lower)
      call view(given(5), s%m, lin_upper)
      call view(given(6), s%n, x_lower)
      call view(given(7), s%n, x_upper)
      call s%revise(c_associated(given(1)), c_associated(given(3)), c, lin_lower, lin_upper, x_lower, x_upper, outcome)
    end block
    if (outcome%ok() .and. c_associated(given(1))) s%storage%h(:, :) = new%h
    if (outcome%ok() .and. c_associated(given(3))) s%storage%at(:, :) = new%at
    call pack_outcome(address, outcome, header)
  end subroutine py_update_qp_solver

  !> A null address gives a null pointer, which counts as an absent argument.
  subroutine view(location, length, vector)
    type(c_ptr), intent(in) :: location
    integer, intent(in) :: length
    real(c_double), pointer, intent(out) :: vector(:)

    vector => null()
    if (c_associated(location)) call c_f_pointer(location, vector, [length])
  end subroutine view

  subroutine py_run_qp_solver(handle, address, total, numbers, states) bind(c, name="activeset_py_run_qp_solver")
    type(c_ptr), value, intent(in) :: handle
    integer(c_intptr_t), value, intent(in) :: address
    integer(c_int), value, intent(in) :: total
    real(c_double), intent(inout) :: numbers(header_size + 4*total)
    integer(c_int), intent(inout) :: states(total)
    type(qp_sequence), pointer :: sequence
    type(python_session), target :: session
    type(qp_data) :: data

    call c_f_pointer(handle, sequence)
    call open_session(session, address, sequence%control)
    call solve_next(sequence, data)
    call pack_point(address, data, sequence%point, numbers, states)
  end subroutine py_run_qp_solver

  !> Store h, c (if the problem has them), a, and the lower and upper bounds in the session's own slots.
  subroutine py_export_qp_solver(handle, address) bind(c, name="activeset_py_export_qp_solver")
    type(c_ptr), value, intent(in) :: handle
    integer(c_intptr_t), value, intent(in) :: address
    type(qp_sequence), pointer :: s

    call c_f_pointer(handle, s)
    associate (kept => s%storage, slot => first_own_slot)
      if (s%objective == objective_symmetric) call store_array(address, slot, kept%h, size(kept%h, kind=c_int64_t))
      if (s%objective /= objective_none) call store_array(address, slot + 1, kept%c, size(kept%c, kind=c_int64_t))
      call store_array(address, slot + 2, kept%at, size(kept%at, kind=c_int64_t))
      call store_array(address, slot + 3, kept%lower, size(kept%lower, kind=c_int64_t))
      call store_array(address, slot + 4, kept%upper, size(kept%upper, kind=c_int64_t))
    end associate
  end subroutine py_export_qp_solver

end module activeset_bind_qp_solver
