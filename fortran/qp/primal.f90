!> The two-phase, inertia-controlling primal active-set method.
module activeset_qp_primal
  use activeset_qp_control, only: qp_control
  use activeset_qp_data, only: qp_data, qp_point
  use activeset_qp_monitor, only: qp_monitor
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: primal_workspace, solve_primal

  type :: primal_workspace
    integer :: n = 0
  end type primal_workspace

contains

  subroutine solve_primal(data, control, work, watch, point, monitor)
    type(qp_data), intent(in) :: data
    type(qp_control), intent(in) :: control
    type(primal_workspace), target, intent(inout) :: work
    type(watchdog), intent(inout) :: watch
    type(qp_point), intent(inout) :: point
    class(qp_monitor), intent(inout), optional :: monitor

    call point%reject("the primal method is not implemented yet")
  end subroutine solve_primal

end module activeset_qp_primal
