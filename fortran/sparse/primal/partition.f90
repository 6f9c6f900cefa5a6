!> The state of the reduced-gradient method: the variables of A x - s = 0, split into basic, superbasic and nonbasic
!> ones, with the factors of the basis B, and the values and reduced gradients that follow from them.
module activeset_partition
  use activeset_basis_factors, only: basis_factors
  use activeset_bounds, only: state_free, state_at_lower, state_at_upper, state_equality, state_temporary
  use activeset_indexed_vector, only: indexed_vector
  use activeset_kinds, only: wp, infinity, is_finite
  use activeset_memory, only: require_memory, report_no_memory
  use activeset_reduced_hessian, only: reduced_hessian
  use activeset_sparse_form, only: sparse_form, sparse_settings, demand_first, demand_frequency, demand_growth, &
    demand_instability
  use activeset_sparse_matrix, only: sparse_matrix, add_times, transpose_into
  use activeset_status, only: outcome_type
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: partition, no_demand, column_dot

  integer, parameter :: no_demand = -1

  type :: partition
    integer :: n = -1, m = -1, superbasics = 0
    !> Whether the objective is being minimised, and not the sum of infeasibilities; and whether it has a Hessian too.
    logical :: feasible = .false., curved = .false.
    !> The values and working bounds of all variables. An elastic slack's are those of the piece that it is on.
    real(wp), allocatable :: x(:), lower(:), upper(:)
    !> The slope of each variable's penalty: that on infeasibility, or later that on an elastic row's violation.
    real(wp), allocatable :: penalty(:)
    !> c + H x, with zeros for the slacks; all zeros until the point is feasible.
    real(wp), allocatable :: gradient(:)
    !> B'pi = (gradient + penalty)_B, and d = gradient + penalty - [A -I]'pi.
    real(wp), allocatable :: pi(:), d(:)
    !> Whether `pi`, and whether all of `d`, belong to the current point.
    logical :: pi_known = .false., d_known = .false.
    integer, allocatable :: basis(:), superbasic(:), state(:)
    !> The position in `basis`, or minus that in `superbasic`, or 0.
    integer, allocatable :: place(:)
    !> Nonbasic variables that are to become superbasic once the point is feasible.
    logical, allocatable :: parked(:)
    !> The size of H's diagonal, by which rounding errors in curvature are judged.
    real(wp), allocatable :: h_size(:)
    type(sparse_matrix) :: by_row
    type(basis_factors) :: factors
    type(reduced_hessian) :: r
    !> Why B must be factorized before the next iteration, if it must.
    integer :: demand = demand_first
    integer :: factor_frequency = 0
    !> The number of swaps between B and S, and the variable that the last one took out of B.
    integer :: swaps = 0, swapped = 0
    !> Work vectors: a column and a row of B^-1, and a direction over all variables with its product with H.
    type(indexed_vector) :: column, row, p
    real(wp), allocatable :: hp(:), short(:)
  contains
    procedure, non_overridable :: create
    procedure, non_overridable :: factorize
    procedure, non_overridable :: correct_basics
    procedure, non_overridable :: find_gradient
    procedure, non_overridable :: find_duals
    procedure, non_overridable :: find_reduced_gradients
    procedure, non_overridable :: solve_column
    procedure, non_overridable :: replace_basic
    procedure, non_overridable :: make_nonbasic
    procedure, non_overridable :: park_superbasics
    procedure, non_overridable :: choose_piece
  end type partition

contains

  !> Make room for a problem, keeping the arrays of the last one if it had the same size.
  subroutine create(w, qp, settings, outcome)
    class(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    type(sparse_settings), intent(in) :: settings
    class(outcome_type), intent(inout) :: outcome

    if (w%n /= qp%n .or. w%m /= qp%m) call allocate_arrays(w, qp%n, qp%m, outcome)
    if (.not. outcome%ok()) return
    call transpose_into(qp%a, w%by_row)
    w%h_size = qp%h%diagonal_size(qp%n)
    w%factors%factor_tol = settings%lu_factor_tol
    w%factors%update_tol = settings%lu_update_tol
    w%factors%density_tol = settings%lu_density_tol
    w%factors%singular_tol = settings%lu_singularity_tol
    w%factors%room = settings%lu_room
    w%factor_frequency = settings%factor_frequency
    w%lower(:) = qp%lower
    w%upper(:) = qp%upper
    w%penalty = 0
    w%gradient = 0
    w%hp = 0
    w%pi = 0
    w%d = 0
    w%feasible = .false.
    w%curved = .false.
    w%superbasics = 0
    w%swaps = 0
    w%swapped = 0
    w%demand = demand_first
    call w%r%truncate(0)
  end subroutine create

  subroutine allocate_arrays(w, n, m, outcome)
    type(partition), intent(out) :: w
    integer, intent(in) :: n, m
    class(outcome_type), intent(inout) :: outcome
    integer :: fault

    call require_memory(16.0_wp*n + 22.0_wp*m, outcome)
    if (.not. outcome%ok()) return
    allocate (w%x(n + m), w%lower(n + m), w%upper(n + m), w%penalty(n + m), w%gradient(n + m), w%d(n + m), w%hp(n + m), &
              w%state(n + m), w%place(n + m), w%parked(n + m), w%pi(m), w%basis(m), w%superbasic(n), w%short(n), stat=fault)
    if (fault /= 0) call report_no_memory(16.0_wp*n + 22.0_wp*m, outcome)
    call w%column%create(m, outcome)
    call w%row%create(m, outcome)
    call w%p%create(n + m, outcome)
    if (.not. outcome%ok()) return
    w%n = n
    w%m = m
  end subroutine allocate_arrays

  !> Factorize B. Where it is singular, slacks come in, and the variables that they displace are parked.
  subroutine factorize(w, qp, clock, outcome)
    class(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    type(watchdog), intent(inout) :: clock
    class(outcome_type), intent(inout) :: outcome
    integer :: j, k

    call w%factors%factorize(qp%a%start, qp%a%row, qp%a%value, w%basis, outcome, clock)
    if (.not. outcome%ok()) return
    w%demand = no_demand
    w%pi_known = .false.
    w%d_known = .false.
    if (w%factors%n_rejected > 0) call w%park_superbasics()
    do k = 1, w%factors%n_rejected
      j = w%factors%rejected(k)
      w%x(j) = min(max(w%x(j), w%lower(j)), w%upper(j))
      call w%make_nonbasic(j)
      w%parked(j) = w%state(j) == state_temporary
    end do
    do k = 1, w%m
      w%place(w%basis(k)) = k
      w%state(w%basis(k)) = state_free
      w%parked(w%basis(k)) = .false.
    end do
  end subroutine factorize

  !> x_B = x_B - B^-1 (A x - s). `residual` is the largest element of A x - s before that.
  subroutine correct_basics(w, qp, residual)
    class(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    real(wp), intent(out) :: residual
    real(wp), allocatable :: change(:)

    allocate (change, source=w%x(w%n + 1:))
    call add_times(qp%a, -1.0_wp, w%x(:w%n), change)
    residual = max(0.0_wp, maxval(abs(change)))
    if (residual == 0) return
    call w%factors%solve(change)
    w%x(w%basis) = w%x(w%basis) + change
  end subroutine correct_basics

  subroutine find_gradient(w, qp)
    class(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp

    w%gradient(:w%n) = 0
    if (w%curved) call qp%h%times(w%x(:w%n), w%gradient(:w%n))
    if (w%feasible) w%gradient(:w%n) = w%gradient(:w%n) + qp%c
    w%pi_known = .false.
    w%d_known = .false.
  end subroutine find_gradient

  !> pi, and the reduced gradients of the superbasic variables.
  subroutine find_duals(w, qp)
    class(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer :: j, k

    if (w%pi_known) return
    do k = 1, w%m
      w%pi(k) = w%gradient(w%basis(k)) + w%penalty(w%basis(k))
    end do
    call w%factors%solve_transposed(w%pi)
    w%pi_known = .true.
    do k = 1, w%superbasics
      j = w%superbasic(k)
      w%d(j) = w%gradient(j) + w%penalty(j) - column_dot(qp%a, j, w%pi)
    end do
  end subroutine find_duals

  !> d for the nonbasic variables from `first` to `last`, given pi.
  pure subroutine find_reduced_gradients(w, qp, first, last)
    class(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: first, last
    integer :: j

    do j = first, last
      if (w%place(j) == 0) w%d(j) = w%gradient(j) + w%penalty(j) - column_dot(qp%a, j, w%pi)
    end do
  end subroutine find_reduced_gradients

  !> The product of column j of [A -I] with y.
  pure real(wp) function column_dot(a, j, y) result(total)
    type(sparse_matrix), intent(in) :: a
    integer, intent(in) :: j
    real(wp), intent(in) :: y(a%rows)
    integer :: k

    if (j > a%columns) then
      total = -y(j - a%columns)
      return
    end if
    total = 0
    do k = a%start(j), a%start(j + 1) - 1
      total = total + a%value(k)*y(a%row(k))
    end do
  end function column_dot

  !> `column` = B^-1 times column j of [A -I], ready for `replace_basic`.
  pure subroutine solve_column(w, qp, j)
    class(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: j

    call w%column%load_column(qp%a%start, qp%a%row, qp%a%value, j)
    call w%factors%solve_entering(w%column)
  end subroutine solve_column

  !> Put j, the subject of the last `solve_column`, in place k of the basis. The caller relocates the variable that leaves.
  subroutine replace_basic(w, k, j)
    class(partition), intent(inout) :: w
    integer, intent(in) :: k, j
    logical :: stable

    call w%factors%update(k, w%column%value(k), stable)
    w%basis(k) = j
    w%place(j) = k
    w%state(j) = state_free
    w%parked(j) = .false.
    w%pi_known = .false.
    if (.not. stable) then
      w%demand = demand_instability
    else if (w%factors%updates >= w%factor_frequency) then
      w%demand = demand_frequency
    else if (w%factors%is_worn()) then
      w%demand = demand_growth
    end if
  end subroutine replace_basic

  !> Hold variable j at its value.
  pure subroutine make_nonbasic(w, j)
    class(partition), intent(inout) :: w
    integer, intent(in) :: j

    w%place(j) = 0
    if (w%lower(j) == w%upper(j)) then
      w%state(j) = state_equality
    else if (w%x(j) <= w%lower(j)) then
      w%state(j) = state_at_lower
    else if (w%x(j) >= w%upper(j)) then
      w%state(j) = state_at_upper
    else
      w%state(j) = state_temporary
    end if
  end subroutine make_nonbasic

  !> Make the superbasic variables nonbasic for the time being, and forget R.
  pure subroutine park_superbasics(w)
    class(partition), intent(inout) :: w
    integer :: k

    do k = 1, w%superbasics
      call w%make_nonbasic(w%superbasic(k))
      w%parked(w%superbasic(k)) = .true.
    end do
    w%superbasics = 0
    call w%r%truncate(0)
  end subroutine park_superbasics

  !> Put slack j on the piece of its penalty that lies below (-1), within (0) or above (1) its row's bounds.
  pure subroutine choose_piece(w, qp, j, piece)
    class(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: j, piece

    w%d(j) = w%d(j) - w%penalty(j)
    w%penalty(j) = 0
    w%lower(j) = qp%lower(j)
    w%upper(j) = qp%upper(j)
    if (piece < 0 .and. is_finite(qp%lower(j))) then
      w%lower(j) = -infinity
      w%upper(j) = qp%lower(j)
      w%penalty(j) = -qp%weight(j - w%n)
    else if (piece > 0 .and. is_finite(qp%upper(j))) then
      w%lower(j) = qp%upper(j)
      w%upper(j) = infinity
      w%penalty(j) = qp%weight(j - w%n)
    end if
    w%d(j) = w%d(j) + w%penalty(j)
  end subroutine choose_piece

end module activeset_partition
