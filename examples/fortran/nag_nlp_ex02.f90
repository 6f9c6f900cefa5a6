!> Hock and Schittkowski's problem 74: every kind of constraint, constant derivatives, and a control structure.
!> Run it as: nag_nlp_ex02 < examples/data/nag_nlp_ex02.dat
module problem_74
  use, intrinsic :: iso_fortran_env, only: wp => real64
  implicit none
  private
  public :: wp, objective, constraints

contains

  subroutine objective(first_call, x, finish, obj_f, obj_grad)
    logical, intent(in) :: first_call
    real(wp), intent(in) :: x(:)
    logical, intent(inout) :: finish
    real(wp), intent(out) :: obj_f
    real(wp), intent(inout), optional :: obj_grad(:)
    real(wp), parameter :: linear(2) = [3, 2], cubic(2) = [1.0e-6_wp, 2.0e-6_wp/3]

    obj_f = sum(linear*x(:2) + cubic*x(:2)**3)
    if (.not. present(obj_grad)) return
    if (first_call) obj_grad = 0
    obj_grad(:2) = linear + 3*cubic*x(:2)**2
  end subroutine objective

  !> The first two columns of the Jacobian are constant, so only the first call sets them.
  subroutine constraints(first_call, x, finish, needc, con_f, con_jac)
    logical, intent(in) :: first_call
    real(wp), intent(in) :: x(:)
    logical, intent(inout) :: finish
    integer, intent(in) :: needc(:)
    real(wp), intent(inout) :: con_f(:)
    real(wp), intent(inout), optional :: con_jac(:, :)
    real(wp) :: angles(3, 2), slopes(3, 2)

    angles(:, 1) = [-x(3), x(3), x(4)] - 0.25_wp
    angles(:, 2) = [-x(4), x(3) - x(4), x(4) - x(3)] - 0.25_wp
    con_f = 1000*sum(sin(angles), dim=2) - [x(1), x(2), 0.0_wp]
    if (.not. present(con_jac)) return
    if (first_call) con_jac(:, :2) = reshape([-1, 0, 0, 0, -1, 0], [3, 2])
    slopes = 1000*cos(angles)
    con_jac(:, 3) = [-1, 1, 0]*slopes(:, 1) + [0, 1, -1]*slopes(:, 2)
    con_jac(:, 4) = [0, 0, 1]*slopes(:, 1) + [-1, -1, 1]*slopes(:, 2)
  end subroutine constraints

end module problem_74

program nag_nlp_ex02
  use problem_74, only: wp, objective, constraints
  use nag_examples_io, only: nag_std_in, nag_std_out
  use nag_nlp, only: nag_nlp_sol, nag_nlp_cntrl_dp, nag_nlp_cntrl_init
  implicit none
  real(wp) :: x(4), lower(4), upper(4), a(2, 4), row_lower(2), c_lower(3), c_upper(3), f
  type(nag_nlp_cntrl_dp) :: control

  write (nag_std_out, "(a)") " Example Program Results for nag_nlp_ex02"
  read (nag_std_in, *)
  read (nag_std_in, *) a(1, :), a(2, :)
  read (nag_std_in, *) row_lower
  read (nag_std_in, *) lower
  read (nag_std_in, *) upper
  read (nag_std_in, *) c_lower
  read (nag_std_in, *) c_upper
  read (nag_std_in, *) x

  call nag_nlp_cntrl_init(control)
  control%initial_x = .true.
  control%step_limit = 5
  control%major_iter_lim = 25
  control%minor_iter_lim = 10
  call nag_nlp_sol(objective, x, f, x_lower=lower, x_upper=upper, a=a, lin_lower=row_lower, control=control, &
                   con_fun=constraints, num_nlin_con=3, nlin_lower=c_lower, nlin_upper=c_upper)
end program nag_nlp_ex02
