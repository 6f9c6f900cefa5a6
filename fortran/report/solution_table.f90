!> The final table: the state, value, bounds, multiplier and slack of every variable and constraint.
module activeset_solution_table
  use activeset_bounds, only: state_below_lower, state_above_upper, state_free, state_temporary
  use activeset_channel, only: printer
  use activeset_format, only: general, right
  use activeset_kinds, only: wp, eps, is_finite
  use activeset_log_style, only: style_modules
  use activeset_result, only: base_result
  use activeset_text, only: text
  implicit none
  private
  public :: put_solution, put_table

  character(len=*), parameter :: headings(3, 2) = reshape([character(len=15) :: &
    "Varbl", "L Con", "N Con", "Variable", "Linear constrnt", "Nonlin constrnt"], [3, 2])
  character(len=*), parameter :: prefixes(3, 2) = reshape([character(len=5) :: &
    "V", "L", "N", "varbl", "lncon", "nlcon"], [3, 2])
  character(len=*), parameter :: columns(2) = [ &
    "     Value       Lower Bound   Upper Bound   Lagr Mult      Slack    ", &
    "     Value       Lower bound   Upper bound Lagr multiplier  Slack    "]

contains

  !> The table of a result without nonlinear constraints. `names` are those of (x, A x).
  subroutine put_solution(out, result, tolerance, style, names)
    type(printer), intent(in) :: out
    class(base_result), intent(in) :: result
    real(wp), intent(in) :: tolerance
    integer, intent(in), optional :: style
    character(len=*), intent(in), optional :: names(:)

    call put_table(out, [size(result%x), size(result%lin_values), 0], [result%x, result%lin_values], result%lower, &
                   result%upper, [result%x_lambda, result%lin_lambda], [result%x_state, result%lin_state], &
                   [tolerance, tolerance], style, names)
  end subroutine put_solution

  !> The table of (x, A x, c(x)), whose three `sizes` are given. `tolerances` are the feasibility tolerances
  !> of the linear and the nonlinear rows. A blank name is replaced by the row's number.
  subroutine put_table(out, sizes, values, lower, upper, multipliers, states, tolerances, style, names)
    type(printer), intent(in) :: out
    integer, intent(in) :: sizes(3)
    real(wp), intent(in) :: values(:), lower(:), upper(:), multipliers(:), tolerances(2)
    integer, intent(in) :: states(:)
    integer, intent(in), optional :: style
    character(len=*), intent(in), optional :: names(:)
    character(len=:), allocatable :: label
    integer :: wording, width, digits, group, i, j

    wording = style_modules
    if (present(style)) wording = style
    digits = max(3, len_trim(text(maxval(sizes))))
    width = max(len_trim(headings(2, wording)), len_trim(prefixes(1, wording)) + 1 + digits)
    if (present(names)) width = max(width, maxval(len_trim(names)))
    allocate (character(len=width) :: label)
    j = 0
    do group = 1, 3
      if (sizes(group) == 0) cycle
      label(:) = headings(group, wording)
      call out%put("")
      call out%put(" "//label//" State"//columns(wording))
      call out%put("")
      do i = 1, sizes(group)
        j = j + 1
        label(:) = trim(prefixes(group, wording))//right(text(i), digits + 1)
        if (present(names)) then
          if (names(j) /= "") label(:) = names(j)
        end if
        call out%put(" "//label//row(values(j), lower(j), upper(j), multipliers(j), states(j), &
                                     tolerances(max(1, group - 1))))
      end do
    end do
  end subroutine put_table

  !> The key before the state is I for a violated bound, D for a free row that touches one,
  !> and A for an active row whose multiplier vanishes.
  pure function row(value, lower, upper, multiplier, state, tolerance)
    real(wp), intent(in) :: value, lower, upper, multiplier, tolerance
    integer, intent(in) :: state
    character(len=72) :: row
    real(wp) :: slack

    slack = min(value - lower, upper - value)
    row = "    "//state_name(state)//general(value, 14, 6)//bound(lower)//bound(upper)
    if (is_finite(lower) .or. is_finite(upper)) row(49:) = general(multiplier, 12, 4)//general(slack, 12, 4)
    if (slack < -tolerance) then
      row(3:6) = "I "//state_name(merge(state_below_lower, state_above_upper, value < lower))
    else if (state < state_free) then
      row(3:3) = "I"
    else if (state == state_free) then
      if (slack <= tolerance) row(3:3) = "D"
    else if (abs(multiplier) <= sqrt(eps)) then
      row(3:3) = "A"
    end if
  end function row

  pure function bound(value)
    real(wp), intent(in) :: value
    character(len=14) :: bound

    bound = "      None"
    if (is_finite(value)) bound = general(value, 14, 6)
  end function bound

  pure function state_name(state)
    integer, intent(in) :: state
    character(len=2) :: state_name
    character(len=2), parameter :: labels(state_below_lower:state_temporary) = ["--", "++", "FR", "LL", "UL", "EQ", "TF"]

    state_name = "??"
    if (state >= state_below_lower .and. state <= state_temporary) state_name = labels(state)
  end function state_name

end module activeset_solution_table
