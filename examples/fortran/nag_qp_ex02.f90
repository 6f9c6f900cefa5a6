!> A linear program, with a control structure that leaves out the iteration log.
!> Run it as: nag_qp_ex02 < examples/data/nag_qp_ex02.dat
program nag_qp_ex02
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use nag_examples_io, only: nag_std_in, nag_std_out
  use nag_qp, only: nag_qp_sol, nag_qp_cntrl_dp, nag_qp_cntrl_init
  implicit none
  real(wp), allocatable :: a(:, :), row_lower(:), row_upper(:), lower(:), upper(:), x(:), cost(:)
  type(nag_qp_cntrl_dp) :: control
  real(wp) :: objective
  integer :: rows, columns, i

  write (nag_std_out, "(a)") " Example Program Results for nag_qp_ex02"
  read (nag_std_in, *)
  read (nag_std_in, *) rows, columns
  allocate (a(rows, columns), row_lower(rows), row_upper(rows), lower(columns), upper(columns), x(columns))
  allocate (cost(columns))
  read (nag_std_in, *) cost
  read (nag_std_in, *) (a(i, :), i=1, rows)
  read (nag_std_in, *) lower
  read (nag_std_in, *) row_lower
  read (nag_std_in, *) upper
  read (nag_std_in, *) row_upper
  read (nag_std_in, *) x

  call nag_qp_cntrl_init(control)
  control%print_level = 1
  call nag_qp_sol(x, objective, prob_type="L", c=cost, control=control, &
                  x_lower=lower, x_upper=upper, a=a, ax_lower=row_lower, ax_upper=row_upper)
end program nag_qp_ex02
