!> The `activeset` module: a least-squares fit with bounds, then a nonlinear problem that carries its own data.
module nearest_point
  use activeset, only: wp, nlp_problem
  implicit none
  private
  public :: projection

  !> The point nearest to `goal` on or inside an ellipsoid with the given `semi_axes`.
  type, extends(nlp_problem) :: projection
    real(wp), allocatable :: goal(:), semi_axes(:)
  contains
    procedure :: objective
    procedure :: constraints
  end type projection

contains

  subroutine objective(self, x, f, g)
    class(projection), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: f
    real(wp), intent(inout), optional :: g(:)

    f = sum((x - self%goal)**2)/2
    if (present(g)) g = x - self%goal
  end subroutine objective

  subroutine constraints(self, x, needc, c, jac)
    class(projection), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    integer, intent(in) :: needc(:)
    real(wp), intent(inout) :: c(:)
    real(wp), intent(inout), optional :: jac(:, :)

    c(1) = sum((x/self%semi_axes)**2)
    if (present(jac)) jac(1, :) = 2*x/self%semi_axes**2
  end subroutine constraints

end module nearest_point

program modern
  use, intrinsic :: iso_fortran_env, only: output_unit
  use activeset, only: wp, qp_problem, qp_control, qp_result, solve_qp, nlp_control, nlp_result, solve_nlp
  use nearest_point, only: projection
  implicit none
  type(qp_problem) :: fit
  type(qp_result) :: line
  type(projection) :: problem
  type(nlp_result) :: first, second

  ! The best straight line through four points, with an intercept and a slope that are not negative.
  fit%m = reshape([1, 1, 1, 1, 0, 1, 2, 3], [4, 2])
  fit%b = [-0.5_wp, 0.8_wp, 2.1_wp, 3.2_wp]
  fit%x_lower = [0, 0]
  call solve_qp(fit, qp_control(), line)
  write (output_unit, "(a, 2f8.4)") line%message//" Intercept and slope:", line%x
  if (.not. line%success) error stop 1

  problem%goal = [3, 2, 1]
  problem%semi_axes = [2.0_wp, 1.0_wp, 0.5_wp]
  problem%num_nlin_con = 1
  problem%nlin_upper = [1]
  problem%x0 = [0, 0, 0]
  call solve_nlp(problem, nlp_control(major_print_level=10), first)
  if (.not. first%success) error stop 1

  ! A result is a warm start for a problem nearby.
  problem%goal(1) = 3.1_wp
  problem%x0 = first%x
  problem%warm_start = first
  call solve_nlp(problem, nlp_control(), second)
  write (output_unit, "(/, 2(a, i0))") "Iterations from a cold start: ", first%nit, "; from a warm one: ", second%nit
  if (.not. second%success) error stop 1
end program modern
