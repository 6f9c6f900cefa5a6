!> A Hessian known by its products, each of which also runs a solve of its own.
module nested_product
  use activeset, only: wp, hessian_product, qp_problem, qp_control, qp_result, solve_qp
  implicit none
  private
  public :: stored_product

  type, extends(hessian_product) :: stored_product
    real(wp), allocatable :: h(:, :)
  contains
    procedure :: multiply
  end type stored_product

contains

  !> H x minimises |y - H x|.
  subroutine multiply(self, column, x, hx)
    class(stored_product), intent(inout) :: self
    integer, intent(in) :: column
    real(wp), intent(in) :: x(:)
    real(wp), intent(inout) :: hx(:)
    type(qp_problem) :: inner
    type(qp_result) :: result
    integer :: j

    allocate (inner%m(size(x), size(x)), source=0.0_wp)
    do j = 1, size(x)
      inner%m(j, j) = 1
    end do
    inner%b = matmul(self%h, x)
    call solve_qp(inner, qp_control(), result)
    hx = result%x
  end subroutine multiply

end module nested_product

!> The dense LP and QP solver through the public module.
program test_qp
  use activeset, only: wp, qp_problem, qp_control, qp_result, solve_qp, status_infeasible, status_unbounded
  use activeset_kinds, only: not_a_number
  use nested_product, only: stored_product
  use testing, only: check, check_close, finish, seed_random
  implicit none
  real(wp), parameter :: none = 1.0e25_wp
  type(qp_result) :: result

  call test_documented_examples()
  call test_forms_of_the_objective()
  call test_certificates()
  call test_bad_input()
  call finish()

contains

  subroutine test_documented_examples()
    type(qp_problem) :: problem
    type(stored_product), target :: product
    integer :: j

    problem%a = transpose(reshape([100, 100, 100, 100, 100, 100, 100, 15, 4, 2, 4, 2, 1, 3, 3, 5, 8, 2, 6, 1, 0, &
                                   2, 4, 1, 2, 2, 0, 0, 2, 3, 0, 0, 1, 0, 0, 70, 75, 80, 75, 80, 97, 0, &
                                   2, 6, 8, 12, 2, 1, 97]/100.0_wp, [7, 7]))
    problem%x_lower = -[1, 10, 1, 4, 10, 1, 1]/100.0_wp
    problem%x_upper = [[1, 15, 3, 2, 5]/100.0_wp, none, none]
    problem%lin_lower = -[0.13_wp, none, none, none, none, 0.0992_wp, 0.003_wp]
    problem%lin_upper = [-0.13_wp, -0.0049_wp, -0.0064_wp, -0.0037_wp, -0.0012_wp, none, 0.002_wp]
    problem%x0 = [-1, -3, 0, -1, -10, 2, 1]/100.0_wp
    call solve_qp(problem, qp_control(), result)
    call check(result%success .and. result%fun == 0 .and. result%violation < 1.0e-15_wp, "a feasible point")

    problem%c = [-2, -20, -20, -20, -20, 4, 4]/100.0_wp
    call solve_qp(problem, qp_control(), result)
    call check_close(result%fun, 0.02359648_wp, 1.0e-8_wp, "the LP's objective")
    call check(all([result%x_state, result%lin_state] == [1, 1, 2, 2, 0, 0, 0, 3, 0, 0, 0, 0, 1, 1]), "the LP's states")
    call check_close(result%lin_lambda, [-1431, 0, 0, 0, 0, 1501, 1517]/1000.0_wp, 1.0e-3_wp, "the LP's multipliers")

    allocate (product%h(7, 7), source=0.0_wp)
    do j = 1, 5
      product%h(j, j) = 2
    end do
    product%h(3:4, 3:4) = 2
    product%h(6:7, 6:7) = -2
    problem%h_product => product
    call solve_qp(problem, qp_control(), result)
    call check_documented_qp("implicit H")
    problem%h_product => null()
    problem%h = product%h
    problem%h(7, 1) = not_a_number
    call solve_qp(problem, qp_control(), result)
    call check_documented_qp("the upper triangle of H")
    call problem%warm_start(result)
    call solve_qp(problem, qp_control(), result)
    call check(result%success .and. result%nit <= 1, "a warm start at the solution")
  end subroutine test_documented_examples

  subroutine check_documented_qp(form)
    character(len=*), intent(in) :: form

    call check_close([result%fun, result%x], [0.03703165_wp, -0.01_wp, -0.06986465_wp, 0.01825915_wp, -0.02426081_wp, &
                                              -0.06200564_wp, 0.01380544_wp, 0.004066496_wp], 1.0e-8_wp, form//": x")
    call check(all([result%x_state, result%lin_state] == [1, 0, 0, 0, 0, 0, 0, 3, 0, 2, 0, 0, 1, 1]), form//": states")
    call check_close(result%lin_lambda, [-19080, 0, -3144, 0, 0, 19550, 19720]/1.0e4_wp, 1.0e-3_wp, form//": multipliers")
  end subroutine check_documented_qp

  !> R'R, R and a least-squares M = R are one objective, whatever the rank of R.
  subroutine test_forms_of_the_objective()
    integer, parameter :: n = 30, m = 12
    type(qp_problem) :: problem, forms(3)
    real(wp), allocatable :: r(:, :)
    real(wp) :: first(n)
    integer :: rank, j, form

    call seed_random(2)
    allocate (problem%a(m, n), problem%c(n))
    problem%x_lower = spread(-1.0_wp, 1, n)
    problem%x_upper = -problem%x_lower
    problem%lin_lower = spread(1.0_wp, 1, m)
    do rank = 0, n, 5
      allocate (r(rank, n))
      call random_number(r)
      call random_number(problem%a)
      call random_number(problem%c)
      do j = 1, rank
        r(j + 1:, j) = 0
      end do
      forms = problem
      forms(1)%h = matmul(transpose(r), r)
      forms(2)%h_factor = r
      forms(3)%m = r
      do form = 1, 3
        call solve_qp(forms(form), qp_control(method="primal"), result)
        if (form == 1) first = result%x
        call check(result%success .and. all(result%lin_lambda >= 0) .and. all(result%lin_values > 1 - 1.0e-9_wp), "solved")
        call check_close(problem%c + matmul(forms(1)%h, result%x), result%x_lambda + matmul(result%lin_lambda, problem%a), &
                         1.0e-9_wp, "stationary")
        call check_close(result%x, first, 1.0e-8_wp, "the same x from every form")
      end do
      deallocate (r)
    end do
  end subroutine test_forms_of_the_objective

  subroutine test_certificates()
    type(qp_problem) :: problem

    problem = qp_problem(c=[-1.0_wp, 0.0_wp], a=reshape([1.0_wp, -2.0_wp], [1, 2]), lin_lower=[1.0_wp], lin_upper=[1.0_wp])
    call solve_qp(problem, qp_control(), result)
    call check(result%status == status_unbounded .and. result%code == 201 .and. .not. result%success, "unbounded")
    call check_close(result%ray, [1.0_wp, 0.5_wp], 1.0e-15_wp, "the ray")
    problem%x_lower = [-none, 0.0_wp]
    problem%x_upper = [0.0_wp, none]
    call solve_qp(problem, qp_control(), result)
    call check(result%status == status_infeasible .and. index(result%message, "lin_lower(1), x_upper(1)") > 0, "infeasible")
    call check_close(result%farkas, [-0.5_wp, 1.0_wp, 0.5_wp], 1.0e-15_wp, "the Farkas multipliers")
  end subroutine test_certificates

  subroutine test_bad_input()
    real(wp), parameter :: pair(2) = 1, square(2, 2) = 1

    call expect(qp_problem(), 305, "number of variables")
    call expect(qp_problem(c=pair, x0=[1.0_wp]), 303, "c has size 2")
    call expect(qp_problem(c=[1.0_wp, not_a_number]), 301, "c(2) = nan")
    call expect(qp_problem(h=square, m=square), 304, "only one")
    call expect(qp_problem(h=square(:1, :)), 303, "column of h")
    call expect(qp_problem(h_factor=square(:, :1)), 302, "more rows")
    call expect(qp_problem(m=square, b=[1.0_wp]), 303, "b has size 1")
    call expect(qp_problem(c=pair, b=pair), 304, "without m")
    call expect(qp_problem(c=pair, lin_upper=pair), 304, "without a")
    call expect(qp_problem(x_lower=pair, x_upper=-pair), 301, "x_lower(1) = 1 exceeds")
    call expect(qp_problem(c=pair, x_state=[0, 5]), 301, "x_state(2) = 5")
  end subroutine test_bad_input

  subroutine expect(problem, code, words)
    type(qp_problem), intent(in) :: problem
    integer, intent(in) :: code
    character(len=*), intent(in) :: words

    call solve_qp(problem, qp_control(), result)
    call check(result%code == code .and. index(result%message, words) > 0, words//": "//result%message)
  end subroutine expect

end program test_qp
