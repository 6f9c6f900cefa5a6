!> A quadratic program given to the nonlinear solver (nag_qp_sol would be quicker): Hock and Schittkowski's
!> problem 35. The minimum is 1/9, at (4/3, 7/9, 4/9).
module problem_35
  use, intrinsic :: iso_fortran_env, only: wp => real64
  implicit none
  private
  public :: wp, objective

contains

  subroutine objective(first_call, x, finish, obj_f, obj_grad)
    logical, intent(in) :: first_call
    real(wp), intent(in) :: x(:)
    logical, intent(inout) :: finish
    real(wp), intent(out) :: obj_f
    real(wp), intent(inout), optional :: obj_grad(:)
    real(wp), parameter :: hessian(3, 3) = reshape([4, 2, 2, 2, 4, 0, 2, 0, 2], [3, 3]), linear(3) = [-8, -6, -4]

    obj_f = 9 + dot_product(x, linear + matmul(hessian, x)/2)
    if (present(obj_grad)) obj_grad = linear + matmul(hessian, x)
  end subroutine objective

end module problem_35

program nag_nlp_ex04
  use problem_35, only: wp, objective
  use nag_examples_io, only: nag_std_out
  use nag_nlp, only: nag_nlp_sol
  implicit none
  real(wp), parameter :: a(1, 3) = reshape([1, 1, 2], [1, 3]), lower(3) = 0
  real(wp) :: x(3), f

  write (nag_std_out, "(a)") " Example Program Results for nag_nlp_ex04"
  x = 0.5_wp
  call nag_nlp_sol(objective, x, f, x_lower=lower, a=a, lin_upper=[3.0_wp])
end program nag_nlp_ex04
