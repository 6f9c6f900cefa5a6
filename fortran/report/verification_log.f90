!> The printed account of a check of derivatives against differences.
module activeset_verification_log
  use activeset_channel, only: printer
  use activeset_format, only: log_line, scientific, whole, put_title
  use activeset_nlp_result, only: derivative_comparison
  use activeset_sqp_monitor, only: directional_check
  use activeset_text, only: text
  implicit none
  private
  public :: put_verification

contains

  !> The constraints come first. `row_word` is what the report calls one of them.
  subroutine put_verification(out, directional, elements, row_word)
    type(printer), intent(in) :: out
    type(directional_check), intent(in) :: directional
    type(derivative_comparison), intent(in) :: elements(:)
    character(len=*), intent(in) :: row_word

    if (directional%constraints_checked .or. any(elements%row > 0)) then
      call put_title(out, "Verification of the constraint gradients.")
      if (directional%constraints_checked) then
        call put_verdict(out, "The constraint Jacobian seems", directional%constraints_correct)
        call out%put(" The largest relative error was"//scientific(directional%worst_error, 10, 2)//" in "//row_word// &
                     " "//text(directional%worst_constraint))
      end if
      call put_elements(out, pack(elements, elements%row > 0), "Jacobian")
    end if
    if (directional%objective_checked .or. any(elements%row == 0)) then
      call put_title(out, "Verification of the objective gradients.")
      if (directional%objective_checked) then
        call put_verdict(out, "The objective gradients seem", directional%objective_correct)
        call out%put(" Directional derivative of the objective"//scientific(directional%derivative, 18, 8))
        call out%put(" Difference approximation               "//scientific(directional%estimate, 18, 8))
      end if
      call put_elements(out, pack(elements, elements%row == 0), "Gradient")
    end if
  end subroutine put_verification

  subroutine put_verdict(out, subject, correct)
    type(printer), intent(in) :: out
    character(len=*), intent(in) :: subject
    logical, intent(in) :: correct

    call out%put("")
    call out%put(" "//subject//" to be "//merge("ok.       ", "incorrect.", correct))
    call out%put("")
  end subroutine put_verdict

  !> A line an element, but none for the zeros of a Jacobian that the differences confirm.
  subroutine put_elements(out, elements, kind)
    type(printer), intent(in) :: out
    type(derivative_comparison), intent(in) :: elements(:)
    character(len=*), intent(in) :: kind
    type(log_line) :: line
    integer :: k, last_column

    if (size(elements) == 0) return
    last_column = 0
    do k = 1, size(elements)
      associate (e => elements(k))
        line = log_line()
        call line%add("Column", whole(e%column, 7), shown=e%column /= last_column)
        call line%add("x(j)", scientific(e%x, 11, 2), shown=e%column /= last_column)
        call line%add("dx(j)", scientific(e%interval, 10, 2))
        if (e%row > 0) call line%add("Row", whole(e%row, 6))
        call line%add(kind//" Value", scientific(e%supplied, 17, 8))
        call line%add("Difference Approxn", scientific(e%estimate, 20, 8))
        call line%add("", merge("  OK  ", "  BAD?", e%correct))
        if (k == 1) call out%put("")
        if (k == 1) call out%put(line%heading)
        if (e%row > 0 .and. e%supplied == 0 .and. e%correct) cycle
        call out%put(line%cells)
        last_column = e%column
      end associate
    end do
    call out%put("")
    call out%put(" "//trim(text(count(elements%correct)))//" of the "//trim(text(size(elements)))// &
                 " elements in columns "//trim(text(minval(elements%column)))//" to "// &
                 trim(text(maxval(elements%column)))//" seem to be ok.")
  end subroutine put_elements

end module activeset_verification_log
