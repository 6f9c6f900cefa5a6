!> The quadratic program of nag_qp_ex03, with a routine that multiplies by the Hessian.
!> Run it as: nag_qp_ex04 < examples/data/nag_qp_ex04.dat
module block_hessian
  use, intrinsic :: iso_fortran_env, only: wp => real64
  implicit none
  private
  public :: multiply

contains

  !> The Hessian of x1**2 + x2**2 + (x3 + x4)**2 + x5**2 - (x6 + x7)**2, times x.
  subroutine multiply(col, x, hx)
    integer, intent(in) :: col
    real(wp), intent(in) :: x(:)
    real(wp), intent(inout) :: hx(:)

    hx([1, 2, 5]) = 2*x([1, 2, 5])
    hx(3:4) = 2*sum(x(3:4))
    hx(6:7) = -2*sum(x(6:7))
  end subroutine multiply

end module block_hessian

program nag_qp_ex04
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use block_hessian, only: multiply
  use nag_examples_io, only: nag_std_in, nag_std_out
  use nag_qp, only: nag_qp_sol
  implicit none
  real(wp), allocatable :: a(:, :), row_lower(:), row_upper(:), lower(:), upper(:), x(:), cost(:)
  real(wp) :: objective
  integer :: rows, columns, i

  write (nag_std_out, "(a)") " Example Program Results for nag_qp_ex04"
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

  call nag_qp_sol(x, objective, prob_type="S", c=cost, qp_hx=multiply, &
                  x_lower=lower, x_upper=upper, a=a, ax_lower=row_lower, ax_upper=row_upper)
end program nag_qp_ex04
