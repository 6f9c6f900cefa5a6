!> The options that `npoptn` and `npfile` set for later calls of `npsol`: the only state that the library keeps.
module activeset_option_store
  use, intrinsic :: iso_fortran_env, only: output_unit
  use activeset_channel, only: printer
  use activeset_format, only: put_title
  use activeset_npsol_options, only: npsol_options
  use activeset_option_keywords, only: option_keywords
  use activeset_option_parser, only: option_setting, parse_option
  use activeset_status, only: outcome_type, reject
  implicit none
  private
  public :: stored_options, store_string, store_file

  type(npsol_options) :: stored_options

  integer, parameter :: line_length = 256

contains

  subroutine store_string(string)
    character(len=*), intent(in) :: string

    call take(string, "Calls to Option Routine", stored_options)
  end subroutine store_string

  !> Read from Begin to End. `inform` is 1 for a unit outside 0 to 99, and 2 if Begin or End is missing;
  !> then no option changes.
  subroutine store_file(unit, inform)
    integer, intent(in) :: unit
    integer, intent(out) :: inform
    character(len=line_length), allocatable :: lines(:)
    character(len=line_length) :: line
    integer :: fault, k

    inform = 1
    if (unit < 0 .or. unit > 99) then
      call warn("The unit of an options file must be from 0 to 99.", stored_options)
      return
    end if
    inform = 2
    allocate (lines(0))
    do
      call read_line(unit, line, fault)
      if (fault /= 0) exit
      if (size(lines) == 0 .and. keyword_of(line) == "") cycle
      if (size(lines) == 0 .and. keyword_of(line) /= "begin") exit
      lines = [character(len=line_length) :: lines, line]
      if (keyword_of(line) == "end") exit
    end do
    if (fault /= 0 .or. size(lines) == 0) then
      call warn("The options file must "//merge("start with Begin.", "finish with End. ", size(lines) == 0), stored_options)
      return
    end if
    inform = 0
    ! Nolist as the first option hides the Begin line too.
    k = findloc([(keyword_of(lines(k)) /= "", k=2, size(lines))], .true., dim=1) + 1
    if (keyword_of(lines(k)) == "list") call take(lines(k), "", stored_options)
    stored_options%listed = .false.
    do k = 1, size(lines)
      call take(lines(k), "OPTIONS file", stored_options)
    end do
    stored_options%listed = .false.
  end subroutine store_file

  !> One line, less the byte-order marks and zero bytes that UTF-8 and UTF-16 put around ASCII.
  subroutine read_line(unit, line, fault)
    integer, intent(in) :: unit
    character(len=line_length), intent(out) :: line
    integer, intent(out) :: fault
    character(len=2*line_length) :: bytes
    integer :: k, length

    line = ""
    read (unit, "(a)", iostat=fault) bytes
    length = 0
    do k = 1, merge(len_trim(bytes), 0, fault == 0)
      if (ichar(bytes(k:k)) == 0 .or. (length == 0 .and. ichar(bytes(k:k)) > 127) .or. length == len(line)) cycle
      length = length + 1
      line(length:length) = bytes(k:k)
    end do
  end subroutine read_line

  !> The name of the option in a line: blank for a comment, and "?" for none that is known.
  pure function keyword_of(line) result(name)
    character(len=*), intent(in) :: line
    character(len=24) :: name
    type(option_setting) :: setting
    type(outcome_type) :: outcome

    call parse_option(line, option_keywords, setting, outcome)
    name = setting%name(:len(name))
    if (.not. outcome%ok()) name = "?"
  end function keyword_of

  !> Record one string and echo it, under `title` if it is the first of a series.
  subroutine take(string, title, options)
    character(len=*), intent(in) :: string, title
    type(npsol_options), intent(inout) :: options
    type(option_setting) :: setting
    type(outcome_type) :: outcome
    type(printer) :: out
    logical :: known

    call parse_option(string, option_keywords, setting, outcome)
    if (setting%word /= "" .and. setting%word /= "default" .and. setting%name /= "defaults") then
      call reject(outcome, "the option '"//trim(adjustl(string))//"' has no valid value")
    end if
    if (outcome%ok()) then
      call options%record(setting, known)
      if (.not. known) call reject(outcome, "the option '"//trim(adjustl(string))//"' has no effect on npsol")
    end if
    if (options%list .and. title /= "") then
      out%unit = output_unit
      if (.not. options%listed) call put_title(out, title)
      options%listed = .true.
      call out%put("     "//string)
    end if
    if (.not. outcome%ok()) call warn("Warning: "//outcome%message//"; it is ignored.", options)
  end subroutine take

  subroutine warn(message, options)
    character(len=*), intent(in) :: message
    type(npsol_options), intent(in) :: options
    type(printer) :: out

    out%unit = output_unit
    if (.not. options%silent()) call out%put(" XXX  "//message)
  end subroutine warn

end module activeset_option_store
