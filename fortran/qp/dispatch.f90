!> Runs the method that the control asks for on a validated problem, and verifies its point.
module activeset_qp_dispatch
  use activeset_qp_control, only: qp_control
  use activeset_qp_data, only: qp_data, qp_point
  use activeset_qp_monitor, only: qp_monitor
  use activeset_qp_primal, only: primal_workspace, solve_primal
  use activeset_qp_verdict, only: verify_point
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: qp_workspace, solve_dense_qp

  type :: qp_workspace
    type(primal_workspace) :: primal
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

    call solve_primal(data, control, work%primal, watch, point, monitor)
    call verify_point(data, control, point)
  end subroutine solve_dense_qp

end module activeset_qp_dispatch
