!> The dense LP and QP solver with its printed output.
module activeset_solve_qp
  use activeset_qp_control, only: qp_control
  use activeset_qp_data, only: qp_data, qp_point
  use activeset_qp_dispatch, only: qp_workspace, solve_dense_qp
  use activeset_qp_load, only: qp_storage, load_qp
  use activeset_qp_problem, only: qp_problem, qp_result
  use activeset_qp_verdict, only: fill_result
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: solve_qp, solve_and_report_qp

contains

  !> Solve a dense feasible-point, linear, least-squares or quadratic problem.
  subroutine solve_qp(problem, control, result)
    class(qp_problem), intent(in) :: problem
    type(qp_control), intent(in) :: control
    type(qp_result), intent(out) :: result
    type(qp_control) :: resolved
    type(qp_storage), target :: storage
    type(qp_workspace), target :: work
    type(qp_data) :: data
    type(qp_point) :: point
    type(watchdog) :: watch

    resolved = control
    call load_qp(problem, resolved, watch, storage, data, point)
    if (point%ok()) call solve_and_report_qp(data, resolved, work, watch, point)
    call fill_result(data, point, result)
  end subroutine solve_qp

  !> `solve_dense_qp`, with whatever output the control asks for.
  subroutine solve_and_report_qp(data, control, work, watch, point)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(qp_workspace), target, intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point

    call solve_dense_qp(data, control, work, watch, point)
  end subroutine solve_and_report_qp

end module activeset_solve_qp
