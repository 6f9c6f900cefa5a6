!> What the dense QP methods keep between solves.
module activeset_qp_workspace
  use activeset_block_state, only: block_state
  use activeset_dual_driver, only: dual_workspace
  use activeset_qp_primal, only: primal_workspace
  implicit none
  private
  public :: qp_workspace

  !> Each method's part is allocated when that method first runs.
  type :: qp_workspace
    !> Whether more solves of the same problem will follow, so that factors are worth keeping. The owner must then
    !> call `note_change` whenever H or A changes.
    logical :: persistent = .false.
    !> H has proved not to be safely positive definite; the primal method has seen the present H and A.
    logical :: singular = .false., primal_is_current = .false.
    type(dual_workspace), allocatable :: dual
    type(block_state), allocatable :: block
    type(primal_workspace), allocatable :: primal
  contains
    procedure, non_overridable :: note_change
  end type qp_workspace

contains

  pure subroutine note_change(self, hessian, rows)
    class(qp_workspace), intent(inout) :: self
    logical, intent(in) :: hessian, rows

    if (hessian) self%singular = .false.
    if (hessian .or. rows) self%primal_is_current = .false.
    if (.not. allocated(self%dual)) return
    if (hessian) self%dual%knows_hessian = .false.
    if (rows) self%dual%knows_rows = .false.
  end subroutine note_change

end module activeset_qp_workspace
