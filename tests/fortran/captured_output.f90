!> Catches what a solver prints, for the tests of the reports.
module captured_output
  implicit none
  private
  public :: transcript, start_capture, end_capture

  type :: transcript
    character(len=160), allocatable :: lines(:)
  contains
    procedure :: count => count_lines
    procedure :: has
    procedure :: widest
    procedure :: same_as
  end type transcript

contains

  subroutine start_capture(unit)
    integer, intent(in) :: unit

    close (unit)
    open (unit, status="scratch", action="readwrite")
  end subroutine start_capture

  type(transcript) function end_capture(unit) result(output)
    integer, intent(in) :: unit
    character(len=160) :: line
    integer :: fault, total, k

    rewind (unit)
    do total = 0, huge(0) - 1
      read (unit, "(a)", iostat=fault) line
      if (fault /= 0) exit
    end do
    rewind (unit)
    allocate (output%lines(total))
    do k = 1, total
      read (unit, "(a)") output%lines(k)
    end do
    close (unit)
  end function end_capture

  !> The number of lines that hold `words`, with any run of blanks or dots taken for one blank.
  pure integer function count_lines(self, words)
    class(transcript), intent(in) :: self
    character(len=*), intent(in) :: words
    integer :: k

    count_lines = count([(index(squeezed(self%lines(k)), words) > 0, k=1, size(self%lines))])
  end function count_lines

  pure logical function has(self, words)
    class(transcript), intent(in) :: self
    character(len=*), intent(in) :: words

    has = self%count(words) > 0
  end function has

  pure integer function widest(self)
    class(transcript), intent(in) :: self

    widest = maxval(len_trim(self%lines))
  end function widest

  pure logical function same_as(self, other)
    class(transcript), intent(in) :: self, other

    same_as = size(self%lines) == size(other%lines)
    if (same_as) same_as = all(self%lines == other%lines)
  end function same_as

  pure function squeezed(line)
    character(len=*), intent(in) :: line
    character(len=len(line)) :: squeezed
    character(len=len(line) + 2) :: padded
    integer :: k, length

    padded = " "//line
    squeezed = ""
    length = 1
    do k = 2, len_trim(padded)
      if (padded(k:k) == " " .or. padded(k - 1:k) == ".." .or. padded(k:k + 1) == "..") then
        if (squeezed(length:length) /= " ") length = length + 1
      else
        length = min(length + 1, len(line))
        squeezed(length:length) = padded(k:k)
      end if
    end do
  end function squeezed

end module captured_output
