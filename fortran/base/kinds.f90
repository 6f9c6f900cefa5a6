!> The working precision and the constants that follow from it.
module activeset_kinds
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private
  public :: wp, eps, infinity, not_a_number, is_finite, is_nan

  integer, parameter :: wp = real64
  real(wp), parameter :: eps = epsilon(1.0_wp)
  !> IEEE values by their bits: using ieee_arithmetic makes gfortran save the FPU state on every call.
  real(wp), parameter :: infinity = transfer(9218868437227405312_int64, 1.0_wp)
  real(wp), parameter :: not_a_number = transfer(9221120237041090560_int64, 1.0_wp)

contains

  elemental logical function is_finite(value)
    real(wp), intent(in) :: value

    is_finite = abs(value) <= huge(value)
  end function is_finite

  elemental logical function is_nan(value)
    real(wp), intent(in) :: value

    is_nan = value /= value
  end function is_nan

end module activeset_kinds
