!> No constraints at all: Rosenbrock's valley, with an error argument. The minimum is 0, at (1, 1).
module rosenbrock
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

    associate (height => x(2) - x(1)**2)
      obj_f = 100*height**2 + (1 - x(1))**2
      if (present(obj_grad)) obj_grad = [-400*x(1)*height - 2*(1 - x(1)), 200*height]
    end associate
  end subroutine objective

end module rosenbrock

program nag_nlp_ex05
  use rosenbrock, only: wp, objective
  use nag_examples_io, only: nag_std_out
  use nag_nlp, only: nag_nlp_sol, nag_error, nag_set_error
  implicit none
  real(wp) :: x(2), f
  type(nag_error) :: error

  write (nag_std_out, "(a)") " Example Program Results for nag_nlp_ex05"
  x = [-1.2_wp, 1.0_wp]
  call nag_set_error(error, halt_level=2)
  call nag_nlp_sol(objective, x, f, error=error)
  write (nag_std_out, "(/, a, i0)") " error%code = ", error%code
end program nag_nlp_ex05
