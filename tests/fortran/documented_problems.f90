!> Hock and Schittkowski's problems 71 and 74 and the hexagon, in the callbacks of both older NLP interfaces.
!> They keep a record of their calls, and can be made to misbehave.
module documented_problems
  use activeset, only: wp
  implicit none
  private
  public :: script, call_record, calls, play, obj_fun, con_fun, funobj, funcon

  !> Two problems for the tests of limits: -x(1), and a steep valley.
  integer, parameter, public :: hs71 = 71, hs74 = 74, hexagon = 6, slope = 1, valley = 2

  type :: script
    integer :: problem = hs71
    !> The column in which a derivative is wrong, and the first of the gradient and the Jacobian that is supplied.
    integer :: wrong_gradient = 0, wrong_jacobian = 0, first_gradient = 1, first_jacobian = 1
    !> The call of the objective that asks for a stop.
    integer :: last_call = 0
  end type script

  type :: call_record
    integer :: objective = 0, constraints = 0, first_objective = 0, first_constraints = 0, values_only = 0
    logical :: constraints_came_first = .false.
    real(wp) :: first_x(2) = 0
    !> Changes if any point of evaluation does.
    real(wp) :: checksum = 0
  end type call_record

  type(script) :: playing
  type(call_record) :: calls

contains

  subroutine play(chosen)
    type(script), intent(in) :: chosen

    playing = chosen
    calls = call_record()
  end subroutine play

  subroutine obj_fun(first_call, x, finish, obj_f, obj_grad)
    logical, intent(in) :: first_call
    real(wp), intent(in) :: x(:)
    logical, intent(inout) :: finish
    real(wp), intent(out) :: obj_f
    real(wp), intent(inout), optional :: obj_grad(:)
    real(wp) :: g(size(x))
    integer :: last

    calls%objective = calls%objective + 1
    calls%checksum = calls%checksum + sum(abs(x))
    if (first_call) calls%first_objective = calls%first_objective + 1
    if (first_call) calls%first_x = x(:2)
    if (first_call) calls%constraints_came_first = calls%constraints > 0
    finish = calls%objective == playing%last_call
    last = size(x)
    select case (playing%problem)
    case (hs71)
      obj_f = x(1)*x(4)*sum(x(:3)) + x(3)
      g = [x(4)*(x(1) + sum(x(:3))), x(1)*x(4), x(1)*x(4) + 1, x(1)*sum(x(:3))]
    case (hs74)
      obj_f = 3*x(1) + 1.0e-6_wp*x(1)**3 + 2*x(2) + 2.0e-6_wp/3*x(2)**3
      g = [3 + 3.0e-6_wp*x(1)**2, 2 + 2.0e-6_wp*x(2)**2, 0.0_wp, 0.0_wp]
      if (.not. first_call) last = 2
    case (hexagon)
      obj_f = -x(2)*x(6) + (x(1) - x(3))*x(7) + (x(3) - x(5))*x(8) + x(4)*x(9)
      g = [x(7), -x(6), x(8) - x(7), x(9), -x(8), -x(2), x(1) - x(3), x(3) - x(5), x(4)]
    case (slope)
      obj_f = -x(1)
      g = 0
      g(1) = -1
    case default
      obj_f = 100*(x(2) - x(1)**2)**2 + (1 - x(1))**2
      g = 0
      g(:2) = [-400*x(1)*(x(2) - x(1)**2) - 2*(1 - x(1)), 200*(x(2) - x(1)**2)]
    end select
    if (playing%wrong_gradient > 0) g(playing%wrong_gradient) = 50 - g(playing%wrong_gradient)
    if (present(obj_grad)) obj_grad(playing%first_gradient:last) = g(playing%first_gradient:last)
  end subroutine obj_fun

  !> Problem 74 sets its constant columns on the first call alone, and the hexagon never sets its zeros.
  subroutine con_fun(first_call, x, finish, needc, con_f, con_jac)
    logical, intent(in) :: first_call
    real(wp), intent(in) :: x(:)
    logical, intent(inout) :: finish
    integer, intent(in) :: needc(:)
    real(wp), intent(inout) :: con_f(:)
    real(wp), intent(inout), optional :: con_jac(:, :)
    real(wp) :: c(size(con_f)), jac(size(con_f), size(x))
    logical :: given(size(con_f), size(x))

    calls%constraints = calls%constraints + 1
    if (first_call) calls%first_constraints = calls%first_constraints + 1
    given = spread(needc > 0, 2, size(x))
    given(:, :playing%first_jacobian - 1) = .false.
    select case (playing%problem)
    case (hs71)
      c = [sum(x**2), product(x)]
      jac(1, :) = 2*x
      jac(2, :) = product(x)/x
    case (hs74)
      call power_balances(x, c, jac)
      if (.not. first_call) given(:, :2) = .false.
    case default
      call distances(x, c, jac, given)
    end select
    if (playing%wrong_jacobian > 0) jac(1, playing%wrong_jacobian) = 50 - jac(1, playing%wrong_jacobian)
    where (needc > 0) con_f = c
    if (present(con_jac)) where (given) con_jac = jac
  end subroutine con_fun

  pure subroutine power_balances(x, c, jac)
    real(wp), intent(in) :: x(4)
    real(wp), intent(out) :: c(3), jac(3, 4)
    real(wp), parameter :: one(3, 2) = reshape([-1, 1, 0, 0, 0, 1], [3, 2])
    real(wp), parameter :: other(3, 2) = reshape([0, 1, -1, -1, -1, 1], [3, 2])
    real(wp) :: u(3), v(3)

    u = matmul(one, x(3:)) - 0.25_wp
    v = matmul(other, x(3:)) - 0.25_wp
    jac(:, :2) = reshape([-1, 0, 0, 0, -1, 0], [3, 2])
    jac(:, 3:) = 1000*(spread(cos(u), 2, 2)*one + spread(cos(v), 2, 2)*other)
    c = 1000*(sin(u) + sin(v)) + matmul(jac(:, :2), x(:2))
  end subroutine power_balances

  !> Squared distances between the vertices, numbered from the origin.
  pure subroutine distances(x, c, jac, given)
    real(wp), intent(in) :: x(9)
    real(wp), intent(out) :: c(14), jac(14, 9)
    logical, intent(inout) :: given(14, 9)
    integer, parameter :: from(14) = [1, 2, 3, 1, 1, 2, 3, 4, 2, 4, 5, 4, 4, 5]
    integer, parameter :: to(14) = [0, 1, 1, 4, 5, 0, 2, 2, 5, 3, 3, 0, 5, 0]
    integer, parameter :: height(0:5) = [0, 6, 7, 0, 8, 9]
    real(wp) :: across(9), up(9)
    integer :: i, j

    do i = 1, 14
      across = [(merge(1, 0, j == from(i)) - merge(1, 0, j == to(i)), j=1, 9)]
      up = [(merge(1, 0, j == height(from(i))) - merge(1, 0, j == height(to(i))), j=1, 9)]
      c(i) = sum(across*x)**2 + sum(up*x)**2
      jac(i, :) = 2*(sum(across*x)*across + sum(up*x)*up)
      given(i, :) = given(i, :) .and. (across /= 0 .or. up /= 0)
    end do
  end subroutine distances

  subroutine funobj(mode, n, x, f, g, nstate)
    integer, intent(inout) :: mode
    integer, intent(in) :: n, nstate
    real(wp), intent(in) :: x(n)
    real(wp), intent(inout) :: f, g(n)
    logical :: finish

    if (mode == 0) calls%values_only = calls%values_only + 1
    if (mode == 0) call obj_fun(nstate == 1, x, finish, f)
    if (mode > 0) call obj_fun(nstate == 1, x, finish, f, g)
    if (finish) mode = -7
  end subroutine funobj

  subroutine funcon(mode, ncnln, n, ldj, needc, x, c, cjac, nstate)
    integer, intent(inout) :: mode
    integer, intent(in) :: ncnln, n, ldj, needc(ncnln), nstate
    real(wp), intent(in) :: x(n)
    real(wp), intent(inout) :: c(ncnln), cjac(ldj, n)
    logical :: finish

    if (mode == 0) calls%values_only = calls%values_only + 1
    if (mode == 0) call con_fun(nstate == 1, x, finish, needc, c)
    if (mode > 0) call con_fun(nstate == 1, x, finish, needc, c, cjac(:ncnln, :))
  end subroutine funcon

end module documented_problems
