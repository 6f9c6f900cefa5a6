!> Without an error argument, a warning returns and a failure stops the program.
program unhandled_failure
  use, intrinsic :: iso_fortran_env, only: output_unit
  use activeset, only: wp
  use nag_qp, only: nag_qp_sol, nag_qp_cntrl_dp
  implicit none
  real(wp) :: x(1), f

  x = 0
  call nag_qp_sol(x, f, "L", c=[0.0_wp], x_lower=[0.0_wp], control=nag_qp_cntrl_dp(list=.false., print_level=0))
  call nag_qp_sol(x, f, "L", c=[1.0_wp], control=nag_qp_cntrl_dp(list=.false., print_level=0))
  write (output_unit, "(a)") "The program went on."
end program unhandled_failure
