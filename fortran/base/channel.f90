!> Where printed lines go: a Fortran unit, or anything that extends `output_channel`.
module activeset_channel
  implicit none
  private
  public :: output_channel, printer

  type, abstract :: output_channel
  contains
    procedure(write_line_interface), deferred :: write_line
  end type output_channel

  abstract interface
    subroutine write_line_interface(self, line)
      import :: output_channel
      implicit none
      class(output_channel), intent(inout) :: self
      character(len=*), intent(in) :: line
    end subroutine write_line_interface
  end interface

  !> Writes to `channel` if it is associated, and otherwise to `unit`.
  type :: printer
    integer :: unit
    class(output_channel), pointer :: channel => null()
  contains
    procedure :: put
  end type printer

contains

  !> Write one line without its trailing blanks. A unit that cannot be written never stops a solve.
  subroutine put(self, line)
    class(printer), intent(in) :: self
    character(len=*), intent(in) :: line
    integer :: ignored

    if (associated(self%channel)) then
      call self%channel%write_line(trim(line))
    else
      ! allow(unchecked-stat)
      write (self%unit, "(a)", iostat=ignored) trim(line)
    end if
  end subroutine put

end module activeset_channel
