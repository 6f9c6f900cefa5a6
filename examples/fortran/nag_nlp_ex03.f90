!> Nonlinear constraints alone, without bounds or linear ones: Rosen and Suzuki's problem.
!> The minimum is -44, at (0, 1, 2, -1).
module rosen_suzuki
  use, intrinsic :: iso_fortran_env, only: wp => real64
  implicit none
  private
  public :: wp, objective, constraints

contains

  subroutine objective(first_call, x, finish, obj_f, obj_grad)
    logical, intent(in) :: first_call
    real(wp), intent(in) :: x(:)
    logical, intent(inout) :: finish
    real(wp), intent(out) :: obj_f
    real(wp), intent(inout), optional :: obj_grad(:)
    real(wp), parameter :: squares(4) = [1, 1, 2, 1], linear(4) = [-5, -5, -21, 7]

    obj_f = sum(squares*x**2 + linear*x)
    if (present(obj_grad)) obj_grad = 2*squares*x + linear
  end subroutine objective

  subroutine constraints(first_call, x, finish, needc, con_f, con_jac)
    logical, intent(in) :: first_call
    real(wp), intent(in) :: x(:)
    logical, intent(inout) :: finish
    integer, intent(in) :: needc(:)
    real(wp), intent(inout) :: con_f(:)
    real(wp), intent(inout), optional :: con_jac(:, :)
    real(wp), parameter :: squares(4, 3) = reshape([1, 1, 1, 1, 1, 2, 1, 2, 2, 1, 1, 0], [4, 3])
    real(wp), parameter :: linear(4, 3) = reshape([1, -1, 1, -1, -1, 0, 0, -1, 2, -1, 0, -1], [4, 3])
    integer :: i

    do i = 1, size(needc)
      if (needc(i) <= 0) cycle
      con_f(i) = sum(squares(:, i)*x**2 + linear(:, i)*x)
      if (present(con_jac)) con_jac(i, :) = 2*squares(:, i)*x + linear(:, i)
    end do
  end subroutine constraints

end module rosen_suzuki

program nag_nlp_ex03
  use rosen_suzuki, only: wp, objective, constraints
  use nag_examples_io, only: nag_std_out
  use nag_nlp, only: nag_nlp_sol
  implicit none
  real(wp) :: x(4), f

  write (nag_std_out, "(a)") " Example Program Results for nag_nlp_ex03"
  x = 0
  call nag_nlp_sol(objective, x, f, con_fun=constraints, num_nlin_con=3, nlin_upper=[8.0_wp, 10.0_wp, 5.0_wp])
end program nag_nlp_ex03
