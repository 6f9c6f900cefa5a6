!> The final table of a sparse solver, which tells basic from superbasic variables and has a form of 120 columns.
module activeset_sparse_table
  use activeset_bounds, only: state_free, state_at_lower, state_at_upper, state_equality
  use activeset_channel, only: printer
  use activeset_format, only: log_line, general, whole, right
  use activeset_kinds, only: wp, is_finite
  use activeset_reduced_gradient, only: reduced_gradient_method
  use activeset_sparse_control, only: sparse_control
  use activeset_sparse_form, only: sparse_form, sparse_point, sparse_settings
  use activeset_sparse_hessian, only: sparse_hessian
  use activeset_sparse_matrix, only: sparse_matrix
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: sparse_solution, put_sparse_table, find_basis

  !> Each array runs over the variables and then the rows, except `gradient`.
  type :: sparse_solution
    real(wp), allocatable :: values(:), lower(:), upper(:), lambda(:), gradient(:)
    integer, allocatable :: state(:)
  end type sparse_solution

contains

  !> `a` holds the gradients of the rows.
  subroutine put_sparse_table(out, control, a, solution)
    type(printer), intent(in) :: out
    type(sparse_control), intent(in) :: control
    type(sparse_matrix), intent(in) :: a
    type(sparse_solution), intent(in) :: solution
    type(log_line) :: line
    character(len=9) :: name
    logical, allocatable :: basic(:)
    integer :: j, n

    n = size(solution%gradient)
    call find_basis(a, solution, basic)
    do j = 1, size(solution%values)
      write (name, "(a, i0)") merge("x", "r", j <= n), mod(merge(j, j - n, j <= n), 10**8)
      if (allocated(control%crnames)) name = trim(control%crnames(j))
      if (control%lt80_char) then
        line = short_row(solution, j, name, state_of(solution, j, basic(j), control%minor_feas_tol))
      else
        line = long_row(solution, j, name, state_of(solution, j, basic(j), control%minor_feas_tol))
      end if
      if (j == 1 .or. j == n + 1) then
        call out%put("")
        call out%put(line%heading)
        call out%put("")
      end if
      call out%put(line%cells)
    end do
  end subroutine put_sparse_table

  !> Not every method ends with a basis, so one that fits the states is taken from the start of a reduced-gradient solve.
  subroutine find_basis(a, solution, basic)
    type(sparse_matrix), intent(in) :: a
    type(sparse_solution), intent(in) :: solution
    logical, allocatable, intent(out) :: basic(:)
    type(reduced_gradient_method) :: method
    type(sparse_form) :: form
    type(sparse_point) :: point
    type(watchdog) :: clock

    basic = solution%state <= state_free
    if (count(basic) <= a%rows .or. .not. all(is_finite(a%value))) return
    form = sparse_form(a%columns, a%rows, a, sparse_hessian(), 0*solution%values(:a%columns), solution%lower, solution%upper)
    point%x = solution%values
    point%state = solution%state
    call method%solve(form, sparse_settings(iteration_limit=0), point, clock)
    if (allocated(point%basic)) basic = point%basic
  end subroutine find_basis

  pure type(log_line) function short_row(s, j, name, state) result(line)
    type(sparse_solution), intent(in) :: s
    integer, intent(in) :: j
    character(len=*), intent(in) :: name, state

    call line%add(merge("Variable", "Constrnt", j <= size(s%gradient)), " "//name)
    line%heading = " "//adjustl(line%heading(:len(name) + 1))
    call line%add("State", state)
    call line%add("Value", general(s%values(j), 14, 6))
    call line%add("Lower Bound", bound(s%lower(j), 13, 5))
    call line%add("Upper Bound", bound(s%upper(j), 13, 5))
    call line%add("Lagr Mult", general(s%lambda(j), 12, 4))
    call line%add("Residual", general(slack(s, j), 11, 4), is_finite(slack(s, j)))
  end function short_row

  pure type(log_line) function long_row(s, j, name, state) result(line)
    type(sparse_solution), intent(in) :: s
    integer, intent(in) :: j
    character(len=*), intent(in) :: name, state
    integer :: n

    n = size(s%gradient)
    call line%add("Number", whole(j, 8))
    call line%add(trim(merge("Column", "Row   ", j <= n)), " "//adjustr(name))
    call line%add("State", " "//state)
    call line%add("Activity", general(s%values(j), 16, 8))
    if (j <= n) then
      call line%add("Obj Gradient", general(s%gradient(j), 16, 8))
    else
      call line%add("Slack Activity", general(merge(slack(s, j), s%values(j), is_finite(slack(s, j))), 16, 8))
    end if
    call line%add("Lower Limit", bound(s%lower(j), 16, 8))
    call line%add("Upper Limit", bound(s%upper(j), 16, 8))
    call line%add(trim(merge("Reduced Gradnt", "Dual Activity ", j <= n)), general(s%lambda(j), 16, 8))
    call line%add(trim(merge("m+j", "i  ", j <= n)), whole(merge(size(s%values) + j, j, j <= n) - n, 8))
  end function long_row

  pure real(wp) function slack(s, j)
    type(sparse_solution), intent(in) :: s
    integer, intent(in) :: j

    slack = min(s%values(j) - s%lower(j), s%upper(j) - s%values(j))
  end function slack

  pure function bound(value, width, digits)
    real(wp), intent(in) :: value
    integer, intent(in) :: width, digits
    character(len=width) :: bound

    bound = right("None", width - 4)
    if (is_finite(value)) bound = general(value, width, digits)
  end function bound

  !> The key is I for a violated bound, D for a basic variable on one, A for a nonbasic variable whose multiplier
  !> vanishes, and N for one whose multiplier has the wrong sign.
  pure function state_of(s, j, basic, tolerance) result(state)
    type(sparse_solution), intent(in) :: s
    integer, intent(in) :: j
    logical, intent(in) :: basic
    real(wp), intent(in) :: tolerance
    character(len=6) :: state
    character(len=*), parameter :: nonbasic(4) = ["LL", "UL", "EQ", "FR"]

    if (s%state(j) <= state_free) then
      state = merge("    BS", "   SBS", basic)
      if (basic .and. slack(s, j) <= tolerance) state(2:2) = "D"
      if (s%state(j) < state_free) state(2:2) = "I"
    else
      state = "    "//nonbasic(s%state(j))
      if (s%state(j) == state_equality) return
      if (abs(s%lambda(j)) <= tolerance) then
        state(2:2) = "A"
      else if (s%state(j) /= merge(state_at_lower, state_at_upper, s%lambda(j) > 0)) then
        state(2:2) = "N"
      end if
    end if
  end function state_of

end module activeset_sparse_table
