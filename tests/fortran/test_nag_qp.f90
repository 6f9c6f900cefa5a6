!> nag_qp_sol: the documented examples, reports and error codes, and the effect of every control component.
module nag_qp_cases
  use activeset, only: wp
  use captured_output, only: transcript, start_capture, end_capture
  use nag_qp, only: nag_qp_sol, nag_qp_cntrl_dp, nag_error, nag_set_error
  implicit none
  private
  public :: solution, example, quiet, multiply, a, c, h, x_start, x_lower, x_upper, ax_lower, ax_upper

  real(wp), parameter :: big = 1.0e25_wp
  real(wp), parameter :: a(7, 7) = transpose(reshape([100, 100, 100, 100, 100, 100, 100, 15, 4, 2, 4, 2, 1, 3, &
    3, 5, 8, 2, 6, 1, 0, 2, 4, 1, 2, 2, 0, 0, 2, 3, 0, 0, 1, 0, 0, 70, 75, 80, 75, 80, 97, 0, 2, 6, 8, 12, 2, 1, 97], &
    [7, 7]))/100.0_wp
  real(wp), parameter :: h(7, 7) = reshape([2, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 2, 2, 0, 0, 0, &
    0, 0, 2, 2, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, -2, -2, 0, 0, 0, 0, 0, -2, -2], [7, 7])
  real(wp), parameter :: c(7) = [-2, -20, -20, -20, -20, 4, 4]/100.0_wp, x_start(7) = [-1, -3, 0, -1, -10, 2, 1]/100.0_wp
  real(wp), parameter :: x_lower(7) = [-1, -10, -1, -4, -10, -1, -1]/100.0_wp
  real(wp), parameter :: x_upper(7) = [[1, 15, 3, 2, 5]/100.0_wp, big, big]
  real(wp), parameter :: ax_lower(7) = [-0.13_wp, -big, -big, -big, -big, -0.0992_wp, -0.003_wp]
  real(wp), parameter :: ax_upper(7) = [-0.13_wp, -0.0049_wp, -0.0064_wp, -0.0037_wp, -0.0012_wp, big, 0.002_wp]

  type :: solution
    real(wp) :: x(7) = x_start, f = 0, ax(7) = 0, lambda(14) = 0
    integer :: state(14) = 0, iter = 0
    type(nag_error) :: error
    type(transcript) :: output
  end type solution

contains

  !> Example 1, 2, 3 or 4; warm if there is an `earlier` solution.
  type(solution) function example(number, control, earlier) result(s)
    integer, intent(in) :: number
    type(nag_qp_cntrl_dp), intent(in) :: control
    type(solution), intent(in), optional :: earlier
    type(nag_qp_cntrl_dp) :: redirected
    real(wp), allocatable :: cost(:), hessian(:, :)

    if (present(earlier)) s = earlier
    if (number > 1) cost = c
    if (number == 3) hessian = h
    redirected = control
    redirected%unit = 41
    call start_capture(41)
    s%error = quiet()
    if (number == 4) then
      call nag_qp_sol(s%x, s%f, "s", x_lower, x_upper, a, ax_lower, ax_upper, c, qp_hx=multiply, x_state=s%state(:7), &
                      ax_state=s%state(8:), x_lambda=s%lambda(:7), ax_lambda=s%lambda(8:), iter=s%iter, ax=s%ax, &
                      control=redirected, error=s%error)
    else
      call nag_qp_sol(s%x, s%f, "FLS" (number:number), x_lower, x_upper, a, ax_lower, ax_upper, cost, hessian, &
                      cold_start=.not. present(earlier), x_state=s%state(:7), ax_state=s%state(8:), &
                      x_lambda=s%lambda(:7), ax_lambda=s%lambda(8:), iter=s%iter, ax=s%ax, control=redirected, error=s%error)
    end if
    s%output = end_capture(41)
  end function example

  type(nag_error) function quiet()
    call nag_set_error(quiet, print_level=4)
  end function quiet

  subroutine multiply(col, x, hx)
    integer, intent(in) :: col
    real(wp), intent(in) :: x(:)
    real(wp), intent(inout) :: hx(:)

    hx = hx + matmul(h, x)
    if (col > 0) hx = h(:, col)
  end subroutine multiply

end module nag_qp_cases

program test_nag_qp
  use activeset, only: wp
  use captured_output, only: transcript, start_capture, end_capture
  use nag_qp, only: nag_qp_sol, nag_qp_cntrl_init, options => nag_qp_cntrl_dp, nag_error, nag_set_error
  use nag_qp_cases, only: solution, example, quiet, multiply, a, c, h, x_start, x_lower, x_upper, ax_lower, ax_upper
  use testing, only: check, check_close, finish
  implicit none
  type(options), parameter :: silent = options(list=.false., print_level=0)

  call documented_examples()
  call print_levels()
  call components_on_the_example()
  call components_on_small_problems()
  call bad_calls()
  call finish()

contains

  subroutine documented_examples()
    type(options) :: control
    type(solution) :: s, warm
    integer :: number

    control%feas_tol = 1
    call nag_qp_cntrl_init(control)
    s = example(1, control)
    call check(s%error%code == 0 .and. s%f == 0 .and. s%iter <= 3, "example 1 ends well and in time")
    call check(all([s%x, s%ax] >= [x_lower, ax_lower] - 1.0e-8_wp .and. [s%x, s%ax] <= [x_upper, ax_upper] + 1.0e-8_wp), &
               "example 1 is feasible")
    call check(s%output%has("prob_type F (feasible point problem)") .and. s%output%has("feas_phase_iter_lim 70") .and. &
               s%output%has("0 0.0E+00 3 1.038000E-01") .and. s%output%has("L 1 A EQ -0.130000") .and. &
               s%output%has("Exit nag_qp_sol - Feasible point found."), "example 1's report")

    s = example(2, control)
    call check(s%error%code == 0 .and. s%iter <= 10, "example 2 ends well and in time")
    call check(all(s%state == [1, 1, 2, 2, 0, 0, 0, 3, 0, 0, 0, 0, 1, 1]), "example 2's states")
    call check_close(s%x(5:), [-6.748534e-2_wp, -2.280130e-3_wp, -2.345277e-4_wp], 5.0e-9_wp, "example 2's x")
    call check_close(s%lambda([1, 2, 3, 4, 8, 13, 14]), [0.3301_wp, 1.4384e-2_wp, -9.0997e-2_wp, -7.6612e-2_wp, -1.431_wp, &
                                                         1.501_wp, 1.517_wp], 5.0e-4_wp, "example 2's multipliers")
    call check(s%output%has("V 3 UL 3.000000E-02 -1.000000E-02 3.000000E-02 -9.0997E-02 .") .and. &
               s%output%has("L 2 FR -5.479544E-03 None -4.900000E-03 . 5.7954E-04") .and. &
               s%output%has("Final LP objective value = 0.2359648E-01"), "example 2's report")

    do number = 4, 3, -1
      s = example(number, control)
      call check(s%error%code == 0 .and. s%iter <= 10, "examples 3 and 4 end well and in time")
      call check(all(s%state == [1, 0, 0, 0, 0, 0, 0, 3, 0, 2, 0, 0, 1, 1]), "their states")
      call check_close(s%x, [-0.01_wp, -6.986465e-2_wp, 1.825915e-2_wp, -2.426081e-2_wp, -6.200564e-2_wp, 1.380544e-2_wp, &
                             4.066496e-3_wp], 5.0e-9_wp, "their x")
      call check_close(s%lambda([1, 8, 10, 13, 14]), [0.47_wp, -1.908_wp, -0.3144_wp, 1.955_wp, 1.972_wp], 5.0e-4_wp, &
                       "their multipliers")
      call check(s%output%has("-- Feasible point found.") .and. s%output%has("Optimal QP solution.") .and. &
                 s%output%has("Final QP objective value = 0.3703165E-01") .and. s%output%widest() < 80, "their report")
    end do
    warm = example(3, control, s)
    call check(warm%error%code == 0 .and. warm%iter <= 1 .and. warm%output%has("cold_start .false."), "a warm start")
  end subroutine documented_examples

  !> Which of the parameters, log, table, vectors and diagonals appear.
  subroutine print_levels()
    integer, parameter :: levels(*) = [0, 1, 5, 10, 20, 30]
    type(solution) :: s
    logical :: long
    integer :: k

    do k = 0, 2*size(levels) - 1
      long = k >= size(levels)
      associate (level => levels(1 + mod(k, size(levels))))
        s = example(3, options(list=long, lt80_char=.not. long, print_level=level))
        call check(s%output%has("Parameters") .eqv. long, "list")
        call check(s%output%has("Sinf/Objective") .eqv. level >= 5, "the log")
        call check(s%output%has("Jdel Jadd Step Ninf Sinf/Objective Bnd Lin Art Zr Norm Gz NOpt Min Lm Cond T Cond Rz Rzz") &
                   .eqv. (long .and. level >= 5), "the long log")
        call check(s%output%has("Varbl State") .eqv. (level == 1 .or. level >= 10), "the table")
        call check(s%output%has("Multipliers of the bounds") .eqv. (long .and. level >= 20), "the vectors")
        call check(s%output%has("Diagonals of R") .eqv. (long .and. level >= 30), "the diagonals")
        call check(s%output%widest() <= merge(120, 79, long), "the width")
      end associate
    end do
  end subroutine print_levels

  subroutine components_on_the_example()
    type(solution) :: usual, s

    usual = example(3, options(list=.false., lt80_char=.false.))
    s = example(3, options(list=.false., lt80_char=.false., crash_tol=0))
    call check(s%error%code == 0 .and. .not. s%output%same_as(usual%output), "crash_tol changes the first working set")
    ! Both recompute values that are otherwise updated, which shows in the roundoff.
    s = example(3, options(list=.false., lt80_char=.false., check_freq=1))
    call check(s%error%code == 0 .and. .not. s%output%same_as(usual%output), "check_freq")
    s = example(3, options(list=.false., lt80_char=.false., expand_freq=1))
    call check(s%error%code == 0 .and. .not. s%output%same_as(usual%output), "expand_freq")
    s = example(3, options(feas_phase_iter_lim=0))
    call check(s%error%code == 102 .and. s%iter == 0 .and. s%output%has("Parameters"), "feas_phase_iter_lim")
    s = example(3, options(opt_phase_iter_lim=1))
    call check(s%error%code == 102 .and. s%error%level == 1 .and. all(s%state >= 0), "opt_phase_iter_lim")
    s = example(3, options(max_deg_free=1))
    call check(s%error%code == 203 .and. s%error%level == 2, "max_deg_free")
    s = example(1, options(feas_tol=0.5_wp))
    call check(s%error%code == 0 .and. s%iter == 0, "feas_tol")
    s = example(3, options(check_freq=0))
    call check(s%error%code == 301 .and. all(s%x == x_start) .and. index(s%error%message, "check_freq") > 0, "a range")
  end subroutine components_on_the_example

  subroutine components_on_small_problems()
    real(wp), parameter :: ones(3, 1) = 1, flat(2, 2) = reshape([1.0_wp, 0.0_wp, 0.0_wp, 1.0e-6_wp], [2, 2])
    type(options) :: control
    type(nag_error) :: error
    real(wp) :: x(1), pair(2), f
    integer :: iter, usual

    error = quiet()
    x = 0
    call nag_qp_sol(x, f, "L", c=[-1.0_wp], x_upper=[1.0e3_wp], control=silent, error=error)
    call check(error%code == 0 .and. x(1) == 1.0e3_wp, "a finite bound")
    control = silent
    control%inf_bound = 1.0e3_wp
    x = 0
    call nag_qp_sol(x, f, "L", c=[-1.0_wp], x_upper=[1.0e3_wp], control=control, error=error)
    call check(error%code == 201, "inf_bound")

    x = 0
    call nag_qp_sol(x, f, "L", c=[-1.0_wp], a=1.0e-2_wp*ones(:1, :), ax_upper=[1.0e2_wp], control=control, error=error)
    call check(error%code == 0, "a long step")
    control%inf_step = 1.0e3_wp
    x = 0
    call nag_qp_sol(x, f, "L", c=[-1.0_wp], a=1.0e-2_wp*ones(:1, :), ax_upper=[1.0e2_wp], control=control, error=error)
    call check(error%code == 201, "inf_step")

    ! x <= 0 once, and x >= 1 twice.
    control = silent
    x = -1
    call nag_qp_sol(x, f, a=ones, ax_lower=[-1.0e20_wp, 1.0_wp, 1.0_wp], ax_upper=[0.0_wp, 1.0e20_wp, 1.0e20_wp], &
                    control=control, error=error)
    call check(error%code == 202 .and. f > 1.5_wp, "an infeasible problem stops early")
    control%min_sum_of_infeas = .true.
    call nag_qp_sol(x, f, a=ones, ax_lower=[-1.0e20_wp, 1.0_wp, 1.0_wp], ax_upper=[0.0_wp, 1.0e20_wp, 1.0e20_wp], &
                    control=control, error=error)
    call check(error%code == 202 .and. abs(f - 1) < 1.0e-7_wp, "min_sum_of_infeas")

    pair = 1
    call nag_qp_sol(pair, f, "S", h=flat, iter=usual, control=silent, error=error)
    control%rank_tol = 1.0e-3_wp
    pair = 1
    call nag_qp_sol(pair, f, "S", h=flat, iter=iter, control=control, error=error)
    call check(iter > usual .or. error%code == 101, "rank_tol")

    ! Only the upper trapezoid counts, and one row suffices for two free variables.
    pair = 0
    call nag_qp_sol(pair, f, "T", h=reshape([1.0_wp, 1.0_wp], [1, 2]), c=[-1.0_wp, -2.0_wp], x_upper=[9.0_wp, 3.0_wp], &
                    control=silent, error=error)
    call check_close([pair, f, real(error%code, wp)], [-2.0_wp, 3.0_wp, -3.5_wp, 0.0_wp], 1.0e-10_wp, "type T")
    pair = 0
    call nag_qp_sol(pair, f, "L", c=[1.0_wp, 0.0_wp], x_lower=[0.0_wp, 0.0_wp], control=silent, error=error)
    call check(error%code == 101 .and. error%level == 1, "a solution that is not unique")
  end subroutine components_on_small_problems

  subroutine bad_calls()
    type(nag_error) :: e(16)
    type(transcript) :: output
    real(wp) :: x(7), f, short(3)
    integer :: state(7)

    e = quiet()
    x = x_start
    state = 5
    call nag_qp_sol(x, f, "Q", error=e(1))
    call nag_qp_sol(x, f, a=a, ax_lower=ax_upper + 1, ax_upper=ax_upper, error=e(2))
    call nag_qp_sol(x, f, cold_start=.false., x_state=state, error=e(3))
    call nag_qp_sol(x, f, control=options(unit=-77), error=e(4))
    call nag_qp_sol(x(:0), f, error=e(5))
    call nag_qp_sol(x, f, "S", h=h(:3, :), error=e(6))
    call nag_qp_sol(x, f, a=a(:, :3), error=e(7))
    call nag_qp_sol(x, f, a=a, ax=short, error=e(8))
    call nag_qp_sol(x, f, "S", h=h(:3, :3), error=e(9))
    call nag_qp_sol(x, f, c=c, error=e(10))
    call nag_qp_sol(x, f, "L", c=c, qp_hx=multiply, error=e(11))
    call nag_qp_sol(x, f, "S", h=h, qp_hx=multiply, error=e(12))
    call nag_qp_sol(x, f, ax_lower=ax_lower, error=e(13))
    call nag_qp_sol(x, f, "L", error=e(14))
    call nag_qp_sol(x, f, "T", error=e(15))
    call start_capture(42)
    call nag_set_error(e(16), unit=42)
    call nag_qp_sol(x, f, cold_start=.false., error=e(16))
    output = end_capture(42)
    call check(all(e%code == [301, 301, 301, 301, 302, 302, 303, 303, 303, 304, 304, 304, 304, 305, 305, 305]), "the codes")
    call check(all(e%level == 3) .and. all(x == x_start) .and. all(state == 5), "the arguments are untouched")
    call check(index(e(2)%message, "ax_lower(1) = 0.87 exceeds ax_upper(1)") == 1, "a message uses the caller's names")
    call check(output%has("nag_qp_sol: level = 3, code = 305") .and. output%has("needs x_state"), "a printed error")
  end subroutine bad_calls

end program test_nag_qp
