!> Hock and Schittkowski's problem 71: bounds, a nonlinear equality and a nonlinear inequality.
!> Run it as: nag_nlp_ex01 < examples/data/nag_nlp_ex01.dat
module problem_71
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

    associate (corner => x(1)*x(4), total => sum(x(1:3)))
      obj_f = corner*total + x(3)
      if (present(obj_grad)) obj_grad = [x(4)*total + corner, corner, corner + 1, x(1)*total]
    end associate
  end subroutine objective

  subroutine constraints(first_call, x, finish, needc, con_f, con_jac)
    logical, intent(in) :: first_call
    real(wp), intent(in) :: x(:)
    logical, intent(inout) :: finish
    integer, intent(in) :: needc(:)
    real(wp), intent(inout) :: con_f(:)
    real(wp), intent(inout), optional :: con_jac(:, :)
    integer :: j

    con_f = [sum(x**2), product(x)]
    if (.not. present(con_jac)) return
    do j = 1, size(x)
      con_jac(:, j) = [2*x(j), product(x(:j - 1))*product(x(j + 1:))]
    end do
  end subroutine constraints

end module problem_71

program nag_nlp_ex01
  use problem_71, only: wp, objective, constraints
  use nag_examples_io, only: nag_std_in, nag_std_out
  use nag_nlp, only: nag_nlp_sol
  implicit none
  real(wp) :: x(4), lower(4), upper(4), c_lower(2), c_upper(2), f

  write (nag_std_out, "(a)") " Example Program Results for nag_nlp_ex01"
  read (nag_std_in, *)
  read (nag_std_in, *) lower
  read (nag_std_in, *) upper
  read (nag_std_in, *) c_lower
  read (nag_std_in, *) c_upper
  read (nag_std_in, *) x

  call nag_nlp_sol(objective, x, f, x_lower=lower, x_upper=upper, &
                   con_fun=constraints, num_nlin_con=2, nlin_lower=c_lower, nlin_upper=c_upper)
end program nag_nlp_ex01
