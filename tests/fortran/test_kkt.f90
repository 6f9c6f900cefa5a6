!> A nonlinear problem whose Hessian has the wrong order.
module misshapen_hessian
  use activeset_kinds, only: wp
  use activeset_nlp_problem, only: sparse_nlp_problem
  use activeset_sparse_matrix, only: sparse_matrix, empty_matrix
  implicit none
  private
  public :: misshapen_problem

  type, extends(sparse_nlp_problem) :: misshapen_problem
  contains
    procedure :: objective, hessian
  end type misshapen_problem

contains

  subroutine objective(self, x, f, g)
    class(misshapen_problem), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: f
    real(wp), intent(inout), optional :: g(:)

    f = sum(x**2)
    if (present(g)) g = 2*x
  end subroutine objective

  subroutine hessian(self, x, weights, h)
    class(misshapen_problem), intent(inout) :: self
    real(wp), intent(in) :: x(:), weights(:)
    type(sparse_matrix), intent(inout) :: h

    h = empty_matrix(size(x) + 1, size(x) + 1)
  end subroutine hessian

end module misshapen_hessian

!> The KKT method with what only the SQP gives it: a low-rank Hessian and elastic rows.
program test_kkt
  use activeset, only: nlp_result, solve_nlp, sparse_control
  use activeset_bounds, only: state_free
  use activeset_kinds, only: wp, infinity
  use activeset_kkt_method, only: kkt_method
  use activeset_sparse_form, only: sparse_form, sparse_point, sparse_settings
  use activeset_sparse_matrix, only: matrix_from_dense
  use activeset_watchdog, only: watchdog, interrupt_source
  use misshapen_hessian, only: misshapen_problem
  use testing, only: check, check_close, finish, seed_random
  implicit none
  type(misshapen_problem) :: misshapen
  type(nlp_result) :: result
  integer :: trial

  call seed_random(5)
  do trial = 1, 10
    call solve_elastic(n=8 + 3*trial, m=4*trial)
  end do
  misshapen%x0 = [1.0_wp, 2.0_wp]
  misshapen%exact_hessian = .true.
  call solve_nlp(misshapen, sparse_control(), result)
  call check(result%code > 300 .and. index(result%message, "Hessian") > 0, "a misshapen Hessian is named")
  call finish()

contains

  !> Every row is an elastic equality, and the first is beyond the reach of the box.
  subroutine solve_elastic(n, m)
    integer, intent(in) :: n, m
    class(interrupt_source), pointer :: nobody
    type(kkt_method) :: method
    type(sparse_form) :: qp
    type(sparse_point) :: point
    type(watchdog) :: clock
    real(wp) :: a(m, n), b(m), gradient(n)
    integer :: j

    nobody => null()
    call clock%start(infinity, nobody)
    allocate (qp%c(n), qp%h%vectors(n, 4))
    call random_number(a)
    call random_number(b)
    call random_number(qp%c)
    call random_number(qp%h%vectors)
    a = merge(a, 0.0_wp, a > 0.7_wp)
    b(1) = n + 1
    qp%n = n
    qp%m = m
    qp%a = matrix_from_dense(a)
    qp%lower = [spread(-1.0_wp, 1, n), b]
    qp%upper = [spread(1.0_wp, 1, n), b]
    qp%weight = spread(3.0_wp, 1, m)
    qp%h%diagonal = spread(1.0_wp, 1, n)
    qp%h%variables = [(j, j=1, n)]
    qp%h%signs = [2.0_wp, 2.0_wp, -0.4_wp/n, -0.4_wp/n]
    qp%h%rank = 4
    qp%h%convex = .true.
    point%x = spread(0.0_wp, 1, n)
    call method%solve(qp, sparse_settings(), point, clock)
    call check(point%ok() .and. point%state(n + 1) < state_free, "a row out of reach is left violated")
    call qp%h%times(point%x(:n), gradient)
    associate (y => point%lambda(n + 1:), residual => matmul(a, point%x(:n)) - b)
      call check_close(gradient + qp%c, point%lambda(:n) + matmul(y, a), 1.0e-8_wp, "stationary")
      call check(all(abs(y) <= 3 + 1.0e-8_wp), "no multiplier exceeds its weight")
      call check_close(-y*residual, 3*abs(residual), 1.0e-7_wp, "a violated row pays its whole weight")
    end associate
    call check_close(-point%lambda(:n)*point%x(:n), abs(point%lambda(:n)), 1.0e-12_wp, "bounds are complementary")
    call method%solve(qp, sparse_settings(), point, clock)
    call check(point%ok() .and. point%iterations == 1, "a restart costs one factorization")
  end subroutine solve_elastic

end program test_kkt
