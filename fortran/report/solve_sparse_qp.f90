!> The public solver of sparse LPs and QPs, which prints what its control asks for.
module activeset_solve_sparse_qp
  use activeset_qp_problem, only: qp_result
  use activeset_sparse_control, only: sparse_control
  use activeset_sparse_form, only: sparse_point
  use activeset_sparse_qp_load, only: loaded_qp, load_sparse_qp
  use activeset_sparse_qp_problem, only: sparse_qp_problem
  use activeset_sparse_qp_solve, only: solve_loaded_qp
  use activeset_sparse_scaling, only: sparse_scaling
  use activeset_sparse_verdict, only: assessment
  implicit none
  private
  public :: solve_sparse_qp

contains

  !> Solve a sparse feasible-point, linear, least-squares or quadratic problem.
  subroutine solve_sparse_qp(problem, control, result)
    class(sparse_qp_problem), intent(in) :: problem
    type(sparse_control), intent(in) :: control
    type(qp_result), intent(out) :: result
    type(sparse_control) :: resolved
    type(loaded_qp), target :: loaded
    type(sparse_scaling), target :: scaling
    type(sparse_point) :: point
    type(assessment) :: found

    resolved = control
    call load_sparse_qp(problem, resolved, loaded, point)
    call result%adopt(point)
    if (.not. point%ok()) return
    call scaling%choose(loaded%form, resolved%scale_opt, resolved%scale_tol)
    call solve_loaded_qp(loaded, resolved, scaling, point, found, result)
  end subroutine solve_sparse_qp

end module activeset_solve_sparse_qp
