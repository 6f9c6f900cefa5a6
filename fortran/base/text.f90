!> Numbers as text, for messages. Results have a fixed length and need `trim`: gfortran keeps the
!> length of a deferred-length function result in static storage, which threads would share.
module activeset_text
  use activeset_kinds, only: wp, is_finite, is_nan
  implicit none
  private
  public :: text, element

  interface text
    module procedure integer_text, real_text
  end interface text

contains

  pure function integer_text(value) result(digits)
    integer, intent(in) :: value
    character(len=12) :: digits

    write (digits, "(i0)") value
  end function integer_text

  !> Up to nine significant digits, without trailing zeros.
  pure function real_text(value) result(digits)
    real(wp), intent(in) :: value
    character(len=24) :: digits
    character(len=24) :: buffer
    integer :: mark, last, power

    if (is_nan(value)) then
      digits = "nan"
    else if (.not. is_finite(value)) then
      digits = merge("inf ", "-inf", value > 0)
    else if (value == 0) then
      digits = "0"
    else
      if (abs(value) >= 1.0e-3_wp .and. abs(value) < 1.0e8_wp) then
        write (buffer, "(f20."//trim(integer_text(8 - floor(log10(abs(value)))))//")") value
      else
        write (buffer, "(es20.8e3)") value
      end if
      buffer = adjustl(buffer)
      mark = index(buffer, "E")
      last = verify(buffer(:merge(mark - 1, len_trim(buffer), mark > 0)), "0", back=.true.)
      if (buffer(last:last) == ".") last = last - 1
      digits = buffer(:last)
      if (mark > 0) then
        read (buffer(mark + 1:), "(i4)") power
        digits = buffer(:last)//"e"//integer_text(power)
      end if
    end if
  end function real_text

  !> "name(i)" or "name(i,j)". Messages write every index so: Python rewrites this form to name[i - 1].
  pure function element(name, i, j) result(label)
    character(len=*), intent(in) :: name
    integer, intent(in) :: i
    integer, intent(in), optional :: j
    character(len=48) :: label

    if (present(j)) then
      write (label, "(a, '(', i0, ',', i0, ')')") name, i, j
    else
      write (label, "(a, '(', i0, ')')") name, i
    end if
  end function element

end module activeset_text
