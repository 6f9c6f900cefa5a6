!> An indefinite quadratic program whose Hessian is given as a matrix.
!> Run it as: nag_qp_ex03 < examples/data/nag_qp_ex03.dat
program nag_qp_ex03
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use nag_examples_io, only: nag_std_in, nag_std_out
  use nag_qp, only: nag_qp_sol
  implicit none
  real(wp), allocatable :: a(:, :), row_lower(:), row_upper(:), lower(:), upper(:), x(:), cost(:), hessian(:, :)
  real(wp) :: objective
  integer :: rows, columns, i

  write (nag_std_out, "(a)") " Example Program Results for nag_qp_ex03"
  read (nag_std_in, *)
  read (nag_std_in, *) rows, columns
  allocate (a(rows, columns), row_lower(rows), row_upper(rows), lower(columns), upper(columns), x(columns))
  allocate (cost(columns), hessian(columns, columns))
  read (nag_std_in, *) cost
  read (nag_std_in, *) (a(i, :), i=1, rows)
  read (nag_std_in, *) lower
  read (nag_std_in, *) row_lower
  read (nag_std_in, *) upper
  read (nag_std_in, *) row_upper
  read (nag_std_in, *) x
  read (nag_std_in, *) (hessian(i, :), i=1, columns)

  call nag_qp_sol(x, objective, prob_type="S", c=cost, h=hessian, &
                  x_lower=lower, x_upper=upper, a=a, ax_lower=row_lower, ax_upper=row_upper)
end program nag_qp_ex03
