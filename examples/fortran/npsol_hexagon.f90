!> The largest hexagon of diameter one, through the Fortran 77 entry points. The first solve takes its options
!> from a file. The second starts warm from a nearby point, and leaves some derivatives to finite differences.
!> Run it as: npsol_hexagon < examples/data/hexagon.opt
module hexagon
  use, intrinsic :: iso_fortran_env, only: wp => real64
  implicit none
  private
  public :: wp, area, area_in_part, distances, distances_in_part

  !> The objective is the sum of signs(k)*x(left(k))*x(right(k)).
  integer, parameter :: left(6) = [2, 1, 3, 5, 4, 3], right(6) = [6, 7, 7, 8, 9, 8], signs(6) = [-1, 1, -1, -1, 1, 1]
  !> A column (i, j, k, l) is the squared distance (x(i) - x(j))**2 + (x(k) - x(l))**2, with x(0) = 0.
  integer, parameter :: pairs(4, 14) = reshape([ &
    1, 0, 6, 0, 2, 1, 7, 6, 3, 1, 6, 0, 1, 4, 6, 8, 1, 5, 6, 9, 2, 0, 7, 0, 3, 2, 7, 0, &
    4, 2, 8, 7, 2, 5, 7, 9, 4, 3, 8, 0, 5, 3, 9, 0, 4, 0, 8, 0, 4, 5, 9, 8, 5, 0, 9, 0], [4, 14])

contains

  subroutine area(mode, n, x, f, g, nstate)
    integer, intent(inout) :: mode
    integer, intent(in) :: n, nstate
    real(wp), intent(in) :: x(n)
    real(wp), intent(inout) :: f, g(n)
    integer :: k

    f = sum(signs*x(left)*x(right))
    g = 0
    do k = 1, size(signs)
      g(left(k)) = g(left(k)) + signs(k)*x(right(k))
      g(right(k)) = g(right(k)) + signs(k)*x(left(k))
    end do
  end subroutine area

  !> Leaves the first six elements of the gradient to the solver.
  subroutine area_in_part(mode, n, x, f, g, nstate)
    integer, intent(inout) :: mode
    integer, intent(in) :: n, nstate
    real(wp), intent(in) :: x(n)
    real(wp), intent(inout) :: f, g(n)
    real(wp) :: gradient(n)

    call area(mode, n, x, f, gradient, nstate)
    if (mode > 0) g(7:) = gradient(7:)
  end subroutine area_in_part

  !> The zeros of the Jacobian are set on the first call and keep their values.
  subroutine distances(mode, ncnln, n, ldj, needc, x, c, cjac, nstate)
    integer, intent(inout) :: mode
    integer, intent(in) :: ncnln, n, ldj, needc(ncnln), nstate
    real(wp), intent(in) :: x(n)
    real(wp), intent(inout) :: c(ncnln), cjac(ldj, n)

    if (nstate == 1) cjac(:ncnln, :) = 0
    call distances_in_part(mode, ncnln, n, ldj, needc, x, c, cjac, nstate)
  end subroutine distances

  !> Leaves the zeros of the Jacobian to the solver.
  subroutine distances_in_part(mode, ncnln, n, ldj, needc, x, c, cjac, nstate)
    integer, intent(inout) :: mode
    integer, intent(in) :: ncnln, n, ldj, needc(ncnln), nstate
    real(wp), intent(in) :: x(n)
    real(wp), intent(inout) :: c(ncnln), cjac(ldj, n)
    real(wp) :: z(0:n), gaps(2)
    integer :: i, k

    z = [0.0_wp, x]
    do i = 1, ncnln
      if (needc(i) <= 0) cycle
      gaps = z(pairs(1::2, i)) - z(pairs(2::2, i))
      c(i) = sum(gaps**2)
      if (mode == 0) cycle
      do k = 1, 2
        cjac(i, pairs(2*k - 1, i)) = 2*gaps(k)
        if (pairs(2*k, i) > 0) cjac(i, pairs(2*k, i)) = -2*gaps(k)
      end do
    end do
  end subroutine distances_in_part

end module hexagon

program npsol_hexagon
  use, intrinsic :: iso_fortran_env, only: input_unit
  use hexagon, only: wp, area, area_in_part, distances, distances_in_part
  implicit none
  integer, parameter :: n = 9, nclin = 4, ncnln = 14, total = n + nclin + ncnln
  real(wp), parameter :: none = 1.0e21_wp
  external :: npsol, npoptn, npfile
  real(wp) :: a(nclin, n), bl(total), bu(total), x(n), f, g(n), c(ncnln), cjac(ncnln, n), clamda(total), r(n, n), w(1000)
  integer :: istate(total), iw(70), inform, iter, i

  ! x1 <= x2 <= x3 and x3 >= x4 >= x5.
  a = 0
  do i = 1, nclin
    a(i, i:i + 1) = merge([-1, 1], [1, -1], i <= 2)
  end do
  bl = -none
  bu = none
  bl([1, 5, 6, 7]) = 0
  bu([8, 9]) = 0
  bl(3) = -1
  bu(3) = 1
  bl(n + 1:n + nclin) = 0
  bu(n + nclin + 1:) = 1
  x = [0.1_wp, 0.125_wp, 0.666666_wp, 0.142857_wp, 0.111111_wp, 0.2_wp, 0.25_wp, -0.2_wp, -0.25_wp]

  call npfile(input_unit, inform)
  if (inform /= 0) error stop "The options file is not valid."
  call npoptn("Infinite bound size = 1.0d+21")
  ! The brief log would otherwise take the place of the full one on the standard output.
  call npoptn("Summary file = 0")
  call npsol(n, nclin, ncnln, nclin, ncnln, n, a, bl, bu, distances, area, inform, iter, istate, &
             c, cjac, clamda, f, g, r, x, iw, size(iw), w, size(w))
  if (inform /= 0) error stop "The first solve failed."

  x = x + 0.01_wp
  call npoptn("Warm start")
  call npoptn("Derivative level = 0")
  call npoptn("Verify no")
  call npoptn("Summary file = 6")
  call npsol(n, nclin, ncnln, nclin, ncnln, n, a, bl, bu, distances_in_part, area_in_part, inform, iter, istate, &
             c, cjac, clamda, f, g, r, x, iw, size(iw), w, size(w))
  if (inform /= 0) error stop "The second solve failed."
end program npsol_hexagon
