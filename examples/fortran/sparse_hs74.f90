!> Problem 74 of Hock and Schittkowski in the structure of SNOPT and e04ugc. The variables are two phase angles, on which
!> the constraints depend nonlinearly, and then two power outputs.
module dispatch_model
  use activeset, only: wp, column_problem, function_call
  implicit none
  private
  public :: dispatch

  type, extends(column_problem) :: dispatch
    real(wp) :: amplitude = 1000, lag = 0.25_wp
  contains
    procedure :: objfun => cubic_cost
    procedure :: confun => flows
  end type dispatch

contains

  !> The linear part of the cost is in the free row.
  subroutine cubic_cost(self, x, objf, objgrad, comm)
    class(dispatch), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: objf
    real(wp), intent(inout) :: objgrad(:)
    type(function_call), intent(inout) :: comm
    real(wp), parameter :: cubic(4) = [0.0_wp, 0.0_wp, 1.0e-6_wp, 2.0e-6_wp/3]

    objf = sum(cubic*x**3)
    if (comm%flag > 0) objgrad = 3*cubic*x**2
  end subroutine cubic_cost

  !> Row i adds the sines of first(i,:) x - lag and second(i,:) x - lag.
  subroutine flows(self, x, conf, conjac, comm)
    class(dispatch), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: conf(:)
    real(wp), intent(inout) :: conjac(:)
    type(function_call), intent(inout) :: comm
    real(wp), parameter :: first(3, 2) = reshape([-1, 1, 0, 0, 0, 1], [3, 2])
    real(wp), parameter :: second(3, 2) = reshape([0, 1, -1, -1, -1, 1], [3, 2])
    real(wp) :: one(3), other(3)
    integer :: j

    one = matmul(first, x) - self%lag
    other = matmul(second, x) - self%lag
    conf = self%amplitude*(sin(one) + sin(other))
    if (comm%flag > 0) conjac = self%amplitude*[(cos(one)*first(:, j) + cos(other)*second(:, j), j=1, 2)]
  end subroutine flows

end module dispatch_model

!> Solve it from the origin with the full log, and again with a warm start from the perturbed solution.
program sparse_hs74
  use activeset, only: wp, column_result, sparse_control, solve_columns
  use dispatch_model, only: dispatch
  implicit none
  real(wp), parameter :: none = 1.0e25_wp, loads(3) = [-894.8_wp, -894.8_wp, -1294.8_wp]
  type(dispatch) :: problem
  type(sparse_control) :: control
  type(column_result) :: result

  problem%n = 4
  problem%m = 6
  problem%ncnln = 3
  problem%nonln = 4
  problem%njnln = 2
  problem%iobj = 6
  problem%ka = [1, 6, 11, 13, 15]
  problem%ha = [1, 2, 3, 4, 5, 1, 2, 3, 4, 5, 1, 6, 2, 6]
  problem%a = [0, 0, 0, -1, 1, 0, 0, 0, 1, -1, -1, 3, -1, 2]
  problem%bl = [-0.55_wp, -0.55_wp, 0.0_wp, 0.0_wp, loads, -0.55_wp, -0.55_wp, -none]
  problem%bu = [0.55_wp, 0.55_wp, 1200.0_wp, 1200.0_wp, loads, none, none, none]
  problem%xs = [0, 0, 0, 0]

  control%list = .true.
  control%print_level = "soln_iter"
  control%major_iter_lim = 100
  control%crnames = [character(len=32) :: "Angle 1", "Angle 2", "Output 1", "Output 2", "Node 1", "Node 2", "Node 3", &
                     "Gap 1", "Gap 2", "Cost"]
  call solve_columns(problem, control, result)
  if (.not. result%success) error stop 1

  call problem%warm_start(result)
  problem%xs = 1.02_wp*problem%xs
  control%list = .false.
  control%print_level = "iter"
  control%print_deriv = .false.
  call solve_columns(problem, control, result)
  if (.not. result%success .or. abs(result%fun - 5126.498_wp) > 1.0e-3_wp) error stop 1
end program sparse_hs74
