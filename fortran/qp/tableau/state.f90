!> The iterate of the dual method on the tableau, and its start.
module activeset_tableau_state
  use activeset_bounds, only: state_free, state_at_lower, state_at_upper
  use activeset_dual_rows, only: normal_length
  use activeset_kernels, only: add_product, solve_lower, solve_lower_transposed, transposed_product
  use activeset_kinds, only: wp, infinity
  use activeset_qp_convexity, only: allowed_violation
  use activeset_qp_data, only: qp_data
  use activeset_tableau_sweep, only: tableau, create_tableau, form_tableau
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: tableau_state, create_tableau_state, find_minimiser, start_tableau, hold, set_free, move_to_minimiser

  !> A pivot below this fraction of its first value marks a constraint that depends on the working set.
  real(wp), parameter :: least_pivot = 1.0e-10_wp

  type, extends(tableau) :: tableau_state
    !> H = L L', which the caller provides.
    real(wp), allocatable :: l(:, :)
    real(wp) :: feas_tol = 0
    integer :: iterations = 0
    !> Over (x, A x). Until the end, the values are the unconstrained minimiser's and the multipliers zero.
    real(wp), allocatable :: values(:), lambda(:), change(:)
    integer, allocatable :: state(:)
    !> The rest run over the tracked constraints. The output is a member's negated multiplier, or another's value.
    real(wp), allocatable :: output(:)
    !> The outputs that need no step; 1 for a member at its lower bound, -1 at its upper, else 0.
    real(wp), allocatable :: least(:), most(:), side(:)
    !> The least pivot, the normal's length, and two columns of the tableau.
    real(wp), allocatable :: floor(:), length(:), entering(:), leaving(:)
  end type tableau_state

contains

  pure subroutine create_tableau_state(s, data, fault)
    type(tableau_state), intent(out) :: s
    type(qp_data), intent(in) :: data
    integer, intent(out) :: fault

    call create_tableau(s%tableau, data%n, data%lower, data%upper, fault)
    if (fault /= 0) return
    associate (n => data%n, total => data%n + data%m, order => s%order)
      ! allow(unchecked-stat)
      allocate (s%l(n, n), s%values(total), s%lambda(total), s%change(total), s%state(total), s%output(order), &
                s%least(order), s%most(order), s%side(order), s%floor(order), s%length(order), s%entering(order), &
                s%leaving(order), stat=fault)
    end associate
  end subroutine create_tableau_state

  !> Go to the unconstrained minimiser, and count the constraints that it violates.
  pure subroutine find_minimiser(s, data, violated)
    type(tableau_state), intent(inout) :: s
    type(qp_data), intent(in) :: data
    integer, intent(out) :: violated

    s%values(:) = 0
    s%lambda(:) = 0
    s%state(:) = state_free
    s%change(:data%n) = 0
    if (associated(data%c)) s%change(:data%n) = -data%c
    call add_solution(s, data)
    violated = count(s%values < data%lower .or. s%values > data%upper)
  end subroutine find_minimiser

  !> Form the tableau at the unconstrained minimiser.
  subroutine start_tableau(s, data, feas_tol, watch)
    type(tableau_state), intent(inout) :: s
    type(qp_data), intent(in) :: data
    real(wp), intent(in) :: feas_tol
    type(watchdog), intent(inout) :: watch
    integer :: i, j

    call form_tableau(s%tableau, data%n, s%l, data%at, watch)
    s%feas_tol = feas_tol
    s%iterations = 0
    s%floor(:) = least_pivot*s%diagonal + tiny(feas_tol)
    do i = 1, s%count
      j = s%tracked(i)
      s%output(i) = s%values(j)
      s%length(i) = 1
      if (j > data%n) s%length(i) = normal_length(data%at(:, j - data%n))
      call set_free(s, data, i)
    end do
    do i = s%count + 1, s%order
      s%output(i) = 0
      s%least(i) = 0
      s%most(i) = 0
      s%side(i) = 0
    end do
  end subroutine start_tableau

  !> Tracked constraint i is a member, with the multiplier `lambda`.
  pure subroutine hold(s, i, state, lambda)
    type(tableau_state), intent(inout) :: s
    integer, intent(in) :: i, state
    real(wp), intent(in) :: lambda

    s%state(s%tracked(i)) = state
    s%output(i) = -lambda
    s%least(i) = -infinity
    s%most(i) = infinity
    s%side(i) = merge(1, 0, state == state_at_lower) - merge(1, 0, state == state_at_upper)
  end subroutine hold

  pure subroutine set_free(s, data, i)
    type(tableau_state), intent(inout) :: s
    type(qp_data), intent(in) :: data
    integer, intent(in) :: i
    real(wp) :: tolerance

    tolerance = allowed_violation(s%feas_tol, s%length(i))
    s%state(s%tracked(i)) = state_free
    s%least(i) = data%lower(s%tracked(i)) - tolerance
    s%most(i) = data%upper(s%tracked(i)) + tolerance
    s%side(i) = 0
  end subroutine set_free

  !> Subtract `output` from the members' multipliers, and move x to the minimiser of the new Lagrangian. The `first`
  !> move starts from zero, since the unconstrained minimiser may be far away.
  pure subroutine move_to_minimiser(s, data, output, first)
    type(tableau_state), intent(inout) :: s
    type(qp_data), intent(in) :: data
    real(wp), intent(in) :: output(s%count)
    logical, intent(in) :: first
    integer :: i

    s%change(:) = 0
    do i = 1, s%count
      s%change(s%tracked(i)) = merge(0.0_wp, -output(i), s%state(s%tracked(i)) == state_free)
    end do
    s%lambda(:) = s%lambda + s%change
    if (first) s%values(:data%n) = 0
    if (first .and. associated(data%c)) s%change(:data%n) = s%change(:data%n) - data%c
    if (data%m > 0) call add_product(data%n, data%m, 1.0_wp, data%at, data%n, s%change(data%n + 1:), s%change(:data%n))
    call add_solution(s, data)
  end subroutine move_to_minimiser

  !> x = x + H^-1 change, with A x to match.
  pure subroutine add_solution(s, data)
    type(tableau_state), intent(inout) :: s
    type(qp_data), intent(in) :: data

    associate (n => data%n)
      call solve_lower(n, s%l, n, s%change)
      call solve_lower_transposed(n, s%l, n, s%change)
      s%values(:n) = s%values(:n) + s%change(:n)
      if (data%m > 0) call transposed_product(n, data%m, data%at, n, s%values(:n), s%values(n + 1:))
    end associate
  end subroutine add_solution

end module activeset_tableau_state
