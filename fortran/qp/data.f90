!> The validated problem that every dense method works on, and the point that it improves.
module activeset_qp_data
  use activeset_blas, only: dgemv, dtrmv
  use activeset_kinds, only: wp, not_a_number
  use activeset_qp_problem, only: hessian_product
  use activeset_status, only: outcome_type, status_optimal
  implicit none
  private
  public :: qp_data, qp_point, reset_point, multiply_hessian, multiply_factor, evaluate_objective, evaluate_rows

  !> No objective; c'x; c'x + x'Hx/2 with H explicit; c'x + |R x - d|^2/2; c'x + x'Hx/2 with H a product.
  integer, parameter, public :: objective_none = 0, objective_linear = 1, objective_symmetric = 2
  integer, parameter, public :: objective_factor = 3, objective_product = 4

  !> It owns nothing: the pointers lead into a `qp_storage`, a solver's workspace or numpy's arrays. No method writes there.
  type :: qp_data
    integer :: n = 0, m = 0
    integer :: objective = objective_none
    !> The normals, (n, m), and the bounds on (x, A x), (n + m), with infinities for absent ones.
    real(wp), pointer, contiguous :: at(:, :) => null(), lower(:) => null(), upper(:) => null()
    !> Null if zero.
    real(wp), pointer, contiguous :: c(:) => null()
    !> H with both triangles, (n, n); or R, (k, n) with k <= n, upper trapezoidal with zeros below its diagonal.
    real(wp), pointer, contiguous :: h(:, :) => null()
    !> Goes with R; null if zero.
    real(wp), pointer, contiguous :: d(:) => null()
    !> If R and d come from a least-squares problem: its M transposed, and b. They give the objective's final value.
    real(wp), pointer, contiguous :: mt(:, :) => null(), b(:) => null()
    class(hessian_product), pointer :: product => null()
    !> If not negative, a least sum of infeasibilities keeps the bounds and this many leading rows satisfied.
    integer :: firm_rows = -1
  end type qp_data

  !> A method starts from `values(:n)` and, if `warm`, from `state`. It leaves `values(:n)`, `state`, `lambda`, `nit` and the
  !> outcome (with no message if plainly optimal), and then `verify_point` fills the rest.
  type, extends(outcome_type) :: qp_point
    logical :: warm = .false.
    !> (x, A x), their multipliers and their states. At an infeasible end, the multipliers are the sum of infeasibilities'.
    real(wp), allocatable :: values(:), lambda(:)
    integer, allocatable :: state(:)
    integer :: nit = 0
    !> Allocated only as the proof of an infeasible or an unbounded end; see `qp_result`.
    real(wp), allocatable :: farkas(:), ray(:)
    logical :: success = .false.
    real(wp) :: fun = not_a_number, violation = not_a_number, optimality = not_a_number
    !> The gradients of the objective and of the Lagrangian.
    real(wp), allocatable :: gradient(:), residual(:)
  end type qp_point

contains

  !> Forget the last outcome. A point of another size becomes a cold start from zero; one of this size keeps its start.
  pure subroutine reset_point(point, n, m)
    type(qp_point), intent(inout) :: point
    integer, intent(in) :: n, m

    point%status = status_optimal
    point%code = 0
    point%nit = 0
    point%success = .false.
    if (allocated(point%message)) deallocate (point%message)
    if (allocated(point%farkas)) deallocate (point%farkas)
    if (allocated(point%ray)) deallocate (point%ray)
    if (allocated(point%values)) then
      if (size(point%gradient) == n .and. size(point%values) == n + m) return
      deallocate (point%values, point%lambda, point%state, point%gradient, point%residual)
    end if
    allocate (point%values(n + m), point%lambda(n + m), point%state(n + m), point%gradient(n), point%residual(n))
    point%values = 0
    point%lambda = 0
    point%state = 0
    point%warm = .false.
  end subroutine reset_point

  !> ax = A x.
  subroutine evaluate_rows(data, x, ax)
    type(qp_data), intent(in) :: data
    real(wp), intent(in) :: x(data%n)
    real(wp), intent(out) :: ax(data%m)

    if (data%m > 0) call dgemv("T", data%n, data%m, 1.0_wp, data%at, data%n, x, 1, 0.0_wp, ax, 1)
  end subroutine evaluate_rows

  !> v(:k) = R v or, with `trans` = "T", v = R'v(:k), for an upper trapezoidal R of k rows.
  subroutine multiply_factor(trans, r, v)
    character(len=1), intent(in) :: trans
    real(wp), intent(in), contiguous :: r(:, :)
    real(wp), intent(inout), contiguous :: v(:)
    integer :: k, n

    k = size(r, 1)
    n = size(r, 2)
    if (k == 0) then
      v = 0
    else if (trans == "T") then
      if (k < n) call dgemv("T", k, n - k, 1.0_wp, r(:, k + 1:), k, v(:k), 1, 0.0_wp, v(k + 1:), 1)
      call dtrmv("U", "T", "N", k, r, k, v, 1)
    else
      call dtrmv("U", "N", "N", k, r, k, v, 1)
      if (k < n) call dgemv("N", k, n - k, 1.0_wp, r(:, k + 1:), k, v(k + 1:), 1, 1.0_wp, v(:k), 1)
    end if
  end subroutine multiply_factor

  !> hx = H x, whatever the form of H.
  subroutine multiply_hessian(data, x, hx)
    type(qp_data), intent(in) :: data
    real(wp), intent(in) :: x(data%n)
    real(wp), intent(out) :: hx(data%n)

    select case (data%objective)
    case (objective_symmetric)
      call dgemv("T", data%n, data%n, 1.0_wp, data%h, data%n, x, 1, 0.0_wp, hx, 1)
    case (objective_factor)
      hx = x
      call multiply_factor("N", data%h, hx)
      call multiply_factor("T", data%h, hx)
    case (objective_product)
      hx = 0
      call data%product%multiply(0, x, hx)
    case default
      hx = 0
    end select
  end subroutine multiply_hessian

  !> The objective and its gradient at x.
  subroutine evaluate_objective(data, x, fun, gradient)
    type(qp_data), intent(in) :: data
    real(wp), intent(in) :: x(data%n)
    real(wp), intent(out) :: fun, gradient(data%n)
    real(wp) :: residual
    integer :: i, k

    if (associated(data%mt)) then
      fun = 0
      gradient = 0
      do i = 1, size(data%mt, 2)
        residual = dot_product(data%mt(:, i), x) - data%b(i)
        fun = fun + residual**2/2
        gradient = gradient + residual*data%mt(:, i)
      end do
    else if (data%objective == objective_factor) then
      k = size(data%h, 1)
      gradient = x
      call multiply_factor("N", data%h, gradient)
      if (associated(data%d)) gradient(:k) = gradient(:k) - data%d
      fun = sum(gradient(:k)**2)/2
      call multiply_factor("T", data%h, gradient)
    else
      call multiply_hessian(data, x, gradient)
      fun = dot_product(x, gradient)/2
    end if
    if (.not. associated(data%c)) return
    fun = fun + dot_product(data%c, x)
    gradient = gradient + data%c
  end subroutine evaluate_objective

end module activeset_qp_data
