!> Assertions of a build with -Dchecks=true. Such a build is for testing, and may stop the process.
module activeset_debug
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private
  public :: debugging, assert

  logical, parameter :: debugging = .true.

contains

  !> Call as `if (debugging) call assert(...)`, so that other builds drop the condition too.
  subroutine assert(condition, claim)
    logical, intent(in) :: condition
    character(len=*), intent(in) :: claim

    if (condition) return
    write (error_unit, "(2a)") "assertion failed: ", claim
    error stop 1
  end subroutine assert

end module activeset_debug
