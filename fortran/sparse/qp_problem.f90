!> A sparse feasible-point, linear, least-squares or quadratic problem, as a Fortran program states it.
module activeset_sparse_qp_problem
  use activeset_kinds, only: wp
  use activeset_qp_problem, only: hessian_product
  use activeset_result, only: base_result
  use activeset_sparse_matrix, only: sparse_matrix
  implicit none
  private
  public :: sparse_qp_problem

  !> Minimise c'x + q(x) subject to x_lower <= x <= x_upper and lin_lower <= A x <= lin_upper.
  !> Set only the components that the problem has; their shapes give its size. At most one of `h`, `m` and `h_product`
  !> defines q. With none of them and no `c`, any feasible point is a solution.
  type :: sparse_qp_problem
    real(wp), allocatable :: c(:)
    !> q = x'Hx/2, with H symmetric, given with both triangles, and possibly indefinite.
    type(sparse_matrix), allocatable :: h
    !> q = |M x - b|^2/2, with M of any shape and rank. Without `b`, it is zero.
    type(sparse_matrix), allocatable :: m
    real(wp), allocatable :: b(:)
    !> q = x'Hx/2.
    class(hessian_product), pointer :: h_product => null()
    !> One row for each linear constraint.
    type(sparse_matrix), allocatable :: a
    real(wp), allocatable :: lin_lower(:), lin_upper(:), x_lower(:), x_upper(:)
    !> The starting point, which need not be feasible; zero by default.
    real(wp), allocatable :: x0(:)
    !> Either one makes the start warm: the states that the constraints are expected to have at the solution.
    integer, allocatable :: x_state(:), lin_state(:)
    !> Estimates of the multipliers, which help a warm start.
    real(wp), allocatable :: x_lambda(:), lin_lambda(:)
  contains
    procedure :: warm_start
  end type sparse_qp_problem

contains

  !> Start the next solve from the point, the working set and the multipliers of an earlier one.
  pure subroutine warm_start(self, earlier)
    class(sparse_qp_problem), intent(inout) :: self
    class(base_result), intent(in) :: earlier

    if (allocated(earlier%x)) self%x0 = earlier%x
    if (allocated(earlier%x_state)) self%x_state = earlier%x_state
    if (allocated(earlier%lin_state)) self%lin_state = earlier%lin_state
    if (allocated(earlier%x_lambda)) self%x_lambda = earlier%x_lambda
    if (allocated(earlier%lin_lambda)) self%lin_lambda = earlier%lin_lambda
  end subroutine warm_start

end module activeset_sparse_qp_problem
