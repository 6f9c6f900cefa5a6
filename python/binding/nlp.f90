!> The entry points of the nonlinear solvers.
module activeset_bind_nlp
  use, intrinsic :: iso_c_binding, only: c_double, c_int, c_intptr_t
  use activeset_bind_nlp_callbacks, only: python_nlp
  use activeset_bind_nlp_packing, only: unpack_problem, unpack_rows, unpack_warm_start, pack_nlp_result, pack_extras
  use activeset_nlp_control, only: nlp_control
  use activeset_nlp_result, only: nlp_result
  use activeset_solve_nlp, only: solve_nlp
  use activeset_session, only: python_session, open_session, apply_options
  implicit none
  private
  public :: py_solve_nlp

contains

  subroutine py_solve_nlp(address, data, a, warm, options, numbers, states, n_data, n_warm, n_options, n_numbers, total) &
    bind(c, name="activeset_py_solve_nlp")
    integer(c_intptr_t), intent(in) :: address
    integer(c_int), intent(in) :: n_data, n_warm, n_options, n_numbers, total
    real(c_double), intent(in) :: data(n_data), a(*), warm(n_warm), options(n_options)
    real(c_double), intent(inout) :: numbers(n_numbers)
    integer(c_int), intent(inout) :: states(total)
    type(python_session), target :: session
    type(python_nlp) :: problem
    type(nlp_control) :: control
    type(nlp_result) :: result
    integer :: linear

    call unpack_problem(address, data, problem%functions, problem, linear)
    call unpack_warm_start(warm, linear, problem)
    call unpack_rows(a, linear, problem)
    call open_session(session, address, control)
    call apply_options(options, control, result)
    if (result%ok()) call solve_nlp(problem, control, result)
    call pack_nlp_result(address, result, numbers, states)
    call pack_extras(address, result)
  end subroutine py_solve_nlp

end module activeset_bind_nlp
