!> A point that satisfies bounds and linear constraints: without prob_type there is no objective.
!> Run it as: nag_qp_ex01 < examples/data/nag_qp_ex01.dat
program nag_qp_ex01
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use nag_examples_io, only: nag_std_in, nag_std_out
  use nag_qp, only: nag_qp_sol
  implicit none
  real(wp), allocatable :: a(:, :), row_lower(:), row_upper(:), lower(:), upper(:), x(:)
  real(wp) :: infeasibility
  integer :: rows, columns, i

  write (nag_std_out, "(a)") " Example Program Results for nag_qp_ex01"
  read (nag_std_in, *)
  read (nag_std_in, *) rows, columns
  allocate (a(rows, columns), row_lower(rows), row_upper(rows), lower(columns), upper(columns), x(columns))
  read (nag_std_in, *) (a(i, :), i=1, rows)
  read (nag_std_in, *) lower
  read (nag_std_in, *) row_lower
  read (nag_std_in, *) upper
  read (nag_std_in, *) row_upper
  read (nag_std_in, *) x

  call nag_qp_sol(x, infeasibility, x_lower=lower, x_upper=upper, a=a, ax_lower=row_lower, ax_upper=row_upper)
end program nag_qp_ex01
