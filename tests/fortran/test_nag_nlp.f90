!> nag_nlp_sol: the documented examples, reports and error codes, and the effect of every control component.
module nag_nlp_cases
  use activeset, only: wp
  use captured_output, only: transcript, start_capture, end_capture
  use documented_problems, only: script, call_record, calls, play, obj_fun, con_fun, hs71, hs74
  use nag_nlp, only: nag_nlp_sol, nag_nlp_cntrl_dp, nag_error, nag_set_error
  implicit none
  private
  public :: solution, solved, quiet

  type :: solution
    real(wp) :: x(4) = 0, f = 0, g(4) = 0, r(4, 4) = 0, x_lambda(4) = 0
    real(wp), allocatable :: c(:), jac(:, :), nlin_lambda(:)
    integer :: x_state(4) = 0, major = 0, minor = 0
    integer, allocatable :: lin_state(:), nlin_state(:)
    type(nag_error) :: error
    type(transcript) :: output
    type(call_record) :: calls
  end type solution

contains

  !> The problem that `chosen` names, by default 71, from its documented start, `x0`, or an `earlier` solution.
  type(solution) function solved(control, chosen, x0, earlier, lin_lower) result(s)
    type(nag_nlp_cntrl_dp), intent(in) :: control
    type(script), intent(in), optional :: chosen
    real(wp), intent(in), optional :: x0(4), lin_lower(2)
    type(solution), intent(in), optional :: earlier
    type(nag_nlp_cntrl_dp) :: redirected
    type(script) :: used
    real(wp), allocatable :: lower(:), upper(:), a(:, :), row_lower(:), c_lower(:), c_upper(:)
    integer :: m

    if (present(chosen)) used = chosen
    select case (used%problem)
    case (hs71)
      s%x = [1, 5, 5, 1]
      lower = [1, 1, 1, 1]
      upper = 5*lower
      c_lower = [40, 25]
      c_upper = [40.0_wp, 1.0e25_wp]
    case (hs74)
      lower = [0.0_wp, 0.0_wp, -0.55_wp, -0.55_wp]
      upper = [1200.0_wp, 1200.0_wp, 0.55_wp, 0.55_wp]
      a = reshape([0, 0, 0, 0, -1, 1, 1, -1], [2, 4])
      row_lower = [-0.55_wp, -0.55_wp]
      if (present(lin_lower)) row_lower = lin_lower
      s%lin_state = [0, 0]
      c_lower = [-894.8_wp, -894.8_wp, -1294.8_wp]
      c_upper = c_lower
    case default
      s%x(:2) = [-1.2_wp, 1.0_wp]
      upper = [1.0e4_wp, 1.0e4_wp, 1.0e4_wp, 1.0e4_wp]
      allocate (c_lower(0), c_upper(0))
    end select
    m = size(c_lower)
    allocate (s%c(m), s%jac(m, 4), s%nlin_lambda(m), s%nlin_state(m))
    if (present(earlier)) s = earlier
    if (present(x0)) s%x = x0
    redirected = control
    redirected%unit = 41
    s%error = quiet()
    call play(used)
    call start_capture(41)
    call nag_nlp_sol(obj_fun, s%x, s%f, obj_deriv=used%first_gradient == 1, obj_grad=s%g, x_lower=lower, x_upper=upper, &
                     a=a, lin_lower=row_lower, num_nlin_con=m, con_fun=con_fun, con_deriv=used%first_jacobian == 1, &
                     con_f=s%c, con_jac=s%jac, nlin_lower=c_lower, nlin_upper=c_upper, cold_start=.not. present(earlier), &
                     x_state=s%x_state, lin_state=s%lin_state, nlin_state=s%nlin_state, x_lambda=s%x_lambda, &
                     nlin_lambda=s%nlin_lambda, r=s%r, major_iter=s%major, minor_iter=s%minor, control=redirected, &
                     error=s%error)
    s%output = end_capture(41)
    s%calls = calls
  end function solved

  type(nag_error) function quiet()
    call nag_set_error(quiet, print_level=4)
  end function quiet

end module nag_nlp_cases

program test_nag_nlp
  use activeset, only: wp
  use documented_problems, only: script, obj_fun, con_fun, play, hs74, slope, valley
  use nag_nlp, only: nag_nlp_sol, nag_nlp_cntrl_init, options => nag_nlp_cntrl_dp, nag_error
  use nag_nlp_cases, only: solution, solved, quiet
  use testing, only: check, check_close, finish
  implicit none
  type(solution) :: usual

  call documented_examples()
  call print_levels()
  call derivatives()
  call limits_and_tolerances()
  call bad_calls()
  call finish()

contains

  subroutine documented_examples()
    type(options) :: control
    type(solution) :: s

    control%major_iter_lim = 1
    call nag_nlp_cntrl_init(control)
    usual = solved(control)
    s = usual
    call check(s%error%code == 0 .and. s%major <= 7, "example 1 ends well and in time")
    call check(all([s%x_state, s%nlin_state] == [1, 0, 0, 0, 3, 1]), "example 1's states")
    call check_close(s%x, [1.0_wp, 4.74300_wp, 3.82115_wp, 1.37941_wp], 4.0e-6_wp, "example 1's x")
    call check_close(matmul(s%nlin_lambda, s%jac) + s%x_lambda, s%g, 1.0e-5_wp, "example 1's derivatives and multipliers")
    call check(s%output%has("V 1 LL 1.00000 1.00000 5.00000 1.088 .") .and. s%output%has("V 3 FR 3.82115") .and. &
               s%output%has("N 1 EQ 40.0000 40.0000 40.0000 -0.1615") .and. s%output%has("25.0000 None 0.5523") .and. &
               s%output%has("Exit nag_nlp_sol - Optimal solution found.") .and. &
               s%output%has("Final objective value = 17.01402"), "example 1's table")
    call check(s%output%has("nlin_feas_tol 1.49E-08 optim_tol 5.36E-12") .and. s%output%has("fun_prec 8.16E-15") .and. &
               s%output%has("major_iter_lim 50 minor_iter_lim 50") .and. s%output%has("Jacobian seems to be ok.") .and. &
               s%output%has("objective gradients seem to be ok."), "example 1's parameters and checks")
    call check(s%calls%constraints_came_first .and. s%calls%first_objective == 1 .and. s%calls%first_constraints == 1, &
               "each callback has one first call, the constraints' first")
    s = solved(control, earlier=usual)
    call check(s%error%code <= 101 .and. s%major <= 1, "a warm start")

    s = solved(options(major_iter_lim=25, minor_iter_lim=10, step_limit=5, initial_x=.true.), script(hs74))
    call check(s%error%code == 0 .and. s%major <= 15, "example 2 ends well and in time")
    call check(s%output%has("V 1 FR 679.945 . 1200.00 . 520.1") .and. s%output%has("V 2 FR 1026.07") .and. &
               s%output%has("V 3 FR 0.118876") .and. s%output%has("V 4 FR -0.396234") .and. &
               s%output%has("L 1 FR -0.515110 -0.550000 None . 3.4890E-02") .and. s%output%has("-894.800 -4.387") .and. &
               s%output%has("-894.800 -4.106") .and. s%output%has("-1294.80 -5.463") .and. &
               s%output%has("Final objective value = 5126.498"), "example 2's table")
    call check(s%jac(1, 1) == -1 .and. s%jac(2, 2) == -1, "constants set on the first call stay")
  end subroutine documented_examples

  subroutine print_levels()
    integer, parameter :: levels(*) = [0, 1, 5, 10, 20, 30]
    type(solution) :: s
    logical :: long
    integer :: k

    do k = 0, 2*size(levels) - 1
      long = k >= size(levels)
      associate (level => levels(1 + mod(k, size(levels))))
        s = solved(options(list=long, lt80_char=.not. long, major_print_level=level))
        call check(s%output%has("Parameters") .eqv. long, "list")
        call check(s%output%has("Verification") .eqv. level > 0, "the check")
        call check(s%output%has("Merit Function Norm Gz Violtn") .eqv. level >= 5, "the log")
        call check(s%output%has("Nz Bnd Lin Nln Penalty Cond H Cond Hz Cond T Conv") .eqv. (long .and. level >= 5), &
                   "the long log")
        call check(s%output%has("N Con State") .eqv. (level == 1 .or. level >= 10), "the table")
        call check(s%output%has("Values of the nonlinear constraints") .eqv. (long .and. level >= 20), "the vectors")
        call check(s%output%has("Diagonals of T") .eqv. (long .and. level >= 30), "the diagonals")
        call check(all([s%output%widest() <= merge(132, 79, long), s%x == usual%x]), "the width, and the same solution")

        s = solved(options(list=.false., lt80_char=.not. long, major_print_level=0, minor_print_level=level))
        call check(s%output%has("Sinf/Objective") .eqv. level >= 5, "the minor log")
        call check(s%output%has("Norm Gz Norm Gf Cond T Cond Rz") .eqv. (long .and. level >= 5), "the long minor log")
        call check(s%output%count("L Con State") > s%major .eqv. (level == 1 .or. level >= 10), "the subproblems' tables")
        call check(s%output%has("Multipliers of the bounds") .eqv. (long .and. level >= 20), "the minor vectors")
        call check(s%output%has("Diagonals of R") .eqv. (long .and. level >= 30), "the minor diagonals")
        call check(s%output%widest() <= merge(132, 79, long), "the minor width")
      end associate
    end do
  end subroutine print_levels

  subroutine derivatives()
    type(script), parameter :: bad_gradient = script(wrong_gradient=2), bad_jacobian = script(wrong_jacobian=2)
    type(script), parameter :: partial = script(first_gradient=3, first_jacobian=2)
    type(solution) :: s, other

    s = solved(options(cheap_test=.false.))
    call check(s%error%code == 0 .and. s%output%count(" OK") == 12, "cheap_test")
    s = solved(options(cheap_test=.false.), bad_gradient)
    call check(s%error%code == 205 .and. s%output%count("BAD?") == 1, "a wrong gradient")
    s = solved(options(), bad_jacobian)
    call check(s%error%code == 205 .and. s%output%has("Jacobian seems to be incorrect"), "a wrong Jacobian")
    call check(escapes(options(obj_verify=.false.), bad_gradient), "obj_verify")
    call check(escapes(options(start_obj_check=3), bad_gradient), "start_obj_check")
    call check(escapes(options(stop_obj_check=1), bad_gradient), "stop_obj_check")
    call check(escapes(options(con_verify=.false.), bad_jacobian), "con_verify")
    call check(escapes(options(start_con_check=3), bad_jacobian), "start_con_check")
    call check(escapes(options(stop_con_check=1), bad_jacobian), "stop_con_check")
    s = solved(options(), x0=[0.5_wp, 5.0_wp, 5.0_wp, 1.0_wp])
    other = solved(options(initial_x=.true.), x0=[0.5_wp, 5.0_wp, 5.0_wp, 1.0_wp])
    call check(s%calls%first_x(1) >= 1 .and. other%calls%first_x(1) == 0.5_wp, "initial_x")

    s = solved(options(), partial)
    call check(s%error%code == 0 .and. s%output%has("nlin_feas_tol 6.83E-06"), "missing derivatives")
    call check_close(s%x, usual%x, 1.0e-5_wp, "their solution")
    other = solved(options(diff_int=1.0e-3_wp), partial)
    call check(other%calls%checksum /= s%calls%checksum, "diff_int")
    s = solved(options(diff_int=1.0e-3_wp, cent_diff_int=0.1_wp), script(valley, first_gradient=3))
    other = solved(options(diff_int=1.0e-3_wp, cent_diff_int=1.0e-6_wp), script(valley, first_gradient=3))
    call check(other%f < s%f .and. any(index(other%output%lines, " C", back=.true.) == len_trim(other%output%lines) - 1), &
               "cent_diff_int, and the flag of central differences")
  end subroutine derivatives

  !> Whether a wrong element passes a check by elements.
  logical function escapes(control, chosen)
    type(options), intent(in) :: control
    type(script), intent(in) :: chosen
    type(options) :: checking
    type(solution) :: s

    checking = control
    checking%cheap_test = .false.
    checking%major_iter_lim = 0
    s = solved(checking, chosen)
    escapes = s%error%code == 102 .and. s%output%has(" OK")
  end function escapes

  subroutine limits_and_tolerances()
    type(solution) :: s, other

    s = solved(options(major_iter_lim=2))
    call check(s%error%code == 102 .and. s%major == 2, "major_iter_lim")
    s = solved(options(minor_iter_lim=1, crash_tol=0))
    other = solved(options(crash_tol=0))
    call check(s%minor /= other%minor .or. s%calls%checksum /= other%calls%checksum, "minor_iter_lim")
    s = solved(options(crash_tol=0.9_wp), x0=[2.0_wp, 4.0_wp, 4.0_wp, 2.0_wp])
    other = solved(options(), x0=[2.0_wp, 4.0_wp, 4.0_wp, 2.0_wp])
    call check(s%minor /= other%minor .or. s%calls%checksum /= other%calls%checksum, "crash_tol")
    s = solved(options(optim_tol=1.0e-2_wp))
    other = solved(options(optim_tol=1.0e-2_wp, nlin_feas_tol=0.1_wp))
    call check(other%error%code == 0 .and. other%major < s%major, "nlin_feas_tol")
    other = solved(options(), script(valley))
    s = solved(options(optim_tol=1.0e-3_wp), script(valley))
    call check(s%major < other%major, "optim_tol")
    s = solved(options(fun_prec=1.0e-4_wp), script(valley))
    call check(s%major < other%major .and. s%output%has("optim_tol 6.31E-04"), "fun_prec")
    s = solved(options(linesearch_tol=0.01_wp), script(valley))
    call check(s%error%code == 0 .and. s%major < other%major, "linesearch_tol")
    s = solved(options(step_limit=0.01_wp))
    call check(s%error%code == 0 .and. s%calls%checksum /= usual%calls%checksum, "step_limit")
    s = solved(options(hessian=.false.))
    call check(all(s%x == usual%x) .and. any(abs(s%r - usual%r) > 1.0e-3_wp), "hessian")
    call check_close(sum(s%r**2), sum(usual%r**2), 1.0e-10_wp, "an orthogonal transformation keeps the trace")

    s = solved(options(), script(slope))
    call check(s%error%code <= 101 .and. s%x(1) == 1.0e4_wp, "a far bound")
    s = solved(options(inf_bound=1.0e4_wp), script(slope))
    other = solved(options(inf_bound=1.0e4_wp, inf_step=1.0e4_wp), script(slope))
    call check(s%x(1) > 1.0e4_wp, "inf_bound")
    call check(other%error%code == 204 .and. other%x(1) < s%x(1), "inf_step")

    ! x4 - x3 >= -0.515 and x3 - x4 >= 0.5151 miss each other by 1e-4.
    s = solved(options(), script(hs74), lin_lower=[-0.515_wp, 0.5151_wp])
    other = solved(options(lin_feas_tol=1.0e-3_wp), script(hs74), lin_lower=[-0.515_wp, 0.5151_wp])
    call check(s%error%code == 202 .and. s%calls%objective == 0 .and. other%error%code /= 202, "lin_feas_tol")
    s = solved(options(), script(hs74), lin_lower=[0.5_wp, -0.55_wp])
    call check(s%error%code == 203 .and. s%output%has(" I "), "infeasible nonlinear constraints")
    s = solved(options(), script(last_call=4))
    call check(s%error%code == 201 .and. s%calls%objective == 4, "finish")
    s = solved(options(), script(valley), x0=[-1.0e200_wp, 0.0_wp, 0.0_wp, 0.0_wp])
    call check(s%error%code == 204 .and. s%output%has("functions are undefined"), "overflow at the start")
  end subroutine limits_and_tolerances

  subroutine bad_calls()
    type(nag_error) :: e(13)
    real(wp) :: x(4), f, pair(2), r(4, 4)
    integer :: state(4)

    e = quiet()
    x = 2
    r = 0
    state = 0
    call play(script())
    call nag_nlp_sol(obj_fun, x, f, x_lower=x + 1, x_upper=x - 1, error=e(1))
    call nag_nlp_sol(obj_fun, x, f, num_nlin_con=-1, con_fun=con_fun, error=e(2))
    call nag_nlp_sol(obj_fun, x, f, control=options(step_limit=0), error=e(3))
    call nag_nlp_sol(obj_fun, x(:0), f, error=e(4))
    call nag_nlp_sol(obj_fun, x, f, r=r(:2, :), error=e(5))
    call nag_nlp_sol(obj_fun, x, f, obj_grad=pair, error=e(6))
    call nag_nlp_sol(obj_fun, x, f, a=r(:, :3), error=e(7))
    call nag_nlp_sol(obj_fun, x, f, num_nlin_con=2, con_fun=con_fun, nlin_lower=r(:, 1), error=e(8))
    call nag_nlp_sol(obj_fun, x, f, con_fun=con_fun, error=e(9))
    call nag_nlp_sol(obj_fun, x, f, num_nlin_con=2, error=e(10))
    call nag_nlp_sol(obj_fun, x, f, lin_lower=pair, error=e(11))
    call nag_nlp_sol(obj_fun, x, f, con_f=pair, error=e(12))
    call nag_nlp_sol(obj_fun, x, f, cold_start=.false., x_state=state, error=e(13))
    call check(all(e%code == [301, 301, 301, 302, 302, 303, 303, 303, 305, 305, 305, 305, 305]), "the codes")
    call check(all(e%level == 3) .and. all(x == 2), "x is untouched")
    call check(e(13)%message == "r must be present with cold_start = .false.", "a message")
  end subroutine bad_calls

end program test_nag_nlp
