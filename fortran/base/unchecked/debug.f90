!> The counterpart of checked/debug.f90 in ordinary builds, where assertions are compiled out.
module activeset_debug
  implicit none
  private
  public :: debugging, assert

  logical, parameter :: debugging = .false.

contains

  subroutine assert(condition, claim)
    logical, intent(in) :: condition
    character(len=*), intent(in) :: claim
  end subroutine assert

end module activeset_debug
