!> Checks and seeded random numbers for the Fortran tests.
module testing
  use, intrinsic :: iso_fortran_env, only: output_unit
  use activeset, only: wp
  implicit none
  private
  public :: check, check_close, finish, noise, seed_random

  integer :: passed = 0, failed = 0

  interface check_close
    module procedure scalar_close, vector_close
  end interface check_close

contains

  subroutine check(condition, claim)
    logical, intent(in) :: condition
    character(len=*), intent(in) :: claim

    if (condition) then
      passed = passed + 1
    else
      failed = failed + 1
      write (output_unit, "(2a)") "FAILED: ", claim
    end if
  end subroutine check

  subroutine scalar_close(actual, expected, tolerance, claim)
    real(wp), intent(in) :: actual, expected, tolerance
    character(len=*), intent(in) :: claim

    call vector_close([actual], [expected], tolerance, claim)
  end subroutine scalar_close

  !> Elements agree to `tolerance` times max(1, |expected|).
  subroutine vector_close(actual, expected, tolerance, claim)
    real(wp), intent(in) :: actual(:), expected(:), tolerance
    character(len=*), intent(in) :: claim
    logical :: agree

    agree = size(actual) == size(expected)
    if (agree) agree = all(abs(actual - expected) <= tolerance*max(1.0_wp, abs(expected)))
    call check(agree, claim)
    if (agree) return
    write (output_unit, "(a, *(es16.8))") "  actual  ", actual(:min(size(actual), 10))
    write (output_unit, "(a, *(es16.8))") "  expected", expected(:min(size(expected), 10))
  end subroutine vector_close

  subroutine seed_random(seed)
    integer, intent(in) :: seed
    integer :: n, i

    call random_seed(size=n)
    call random_seed(put=[(seed + 7919*i, i=1, n)])
  end subroutine seed_random

  !> Uniform on (-1, 1).
  function noise(count)
    integer, intent(in) :: count
    real(wp) :: noise(count)

    call random_number(noise)
    noise = 2*noise - 1
  end function noise

  subroutine finish()
    write (output_unit, "(i0, a, i0, a)") passed, " passed, ", failed, " failed"
    if (failed > 0 .or. passed == 0) error stop 1
  end subroutine finish

end module testing
