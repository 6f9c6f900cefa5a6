!> The dense QP methods agree with each other, and so do qp_solver and solve_qp_batch with solve_qp.
program test_qp_solver
  use activeset, only: wp, qp_problem, qp_control, qp_result, qp_solver, solve_qp, solve_qp_batch, outcome_type, &
    status_infeasible, status_time_limit
  use testing, only: check, check_close, finish, noise, seed_random
  implicit none
  integer :: trial

  call seed_random(3)
  do trial = 1, 30
    call methods_agree(1 + mod(7*trial, 23), mod(5*trial, 31))
  end do
  call methods_agree(90, 8)
  call methods_agree(85, 120)
  call sequence_matches_fresh_solves(12, 9)
  call sequence_matches_fresh_solves(82, 30)
  call faults_change_nothing()
  call batch_matches_single_solves()
  call finish()

contains

  !> A strictly convex problem at which zero is feasible.
  type(qp_problem) function drawn(n, m) result(problem)
    integer, intent(in) :: n, m
    real(wp) :: factor(2*n, n)

    factor = reshape(noise(2*n*n), [2*n, n])
    problem = qp_problem(h=matmul(transpose(factor), factor)/n, c=2*noise(n), a=reshape(noise(m*n), [m, n]), &
                         x_lower=-abs(noise(n)), x_upper=abs(noise(n)), lin_lower=-abs(noise(m)), lin_upper=abs(noise(m)))
    problem%lin_lower(:min(m, n/4)) = 0
    problem%lin_upper(:min(m, n/4)) = 0
  end function drawn

  subroutine check_same(result, expected, label)
    type(qp_result), intent(in) :: result, expected
    character(len=*), intent(in) :: label

    call check(result%success .and. expected%success, label//" succeeds")
    if (.not. (result%success .and. expected%success)) return
    call check_close([result%x, result%x_lambda, result%lin_lambda], [expected%x, expected%x_lambda, expected%lin_lambda], &
                     1.0e-8_wp, label//" has the same point and multipliers")
    call check(all([result%x_state, result%lin_state] == [expected%x_state, expected%lin_state]), &
               label//" has the same states")
  end subroutine check_same

  subroutine methods_agree(n, m)
    integer, intent(in) :: n, m
    character(len=5), parameter :: methods(3) = ["auto ", "dual ", "block"]
    type(qp_problem) :: cold, warm
    type(qp_result) :: result, expected
    integer :: i

    cold = drawn(n, m)
    call solve_qp(cold, qp_control(method="primal"), expected)
    warm = cold
    call warm%warm_start(expected)
    do i = 1, size(methods)
      call solve_qp(cold, qp_control(method=methods(i)), result)
      call check_same(result, expected, methods(i))
      call solve_qp(warm, qp_control(method=methods(i)), result)
      call check_same(result, expected, "warm "//methods(i))
      call check(result%nit == 0, "a start from the solution needs no iteration")
    end do
  end subroutine methods_agree

  subroutine sequence_matches_fresh_solves(n, m)
    integer, intent(in) :: n, m
    type(qp_problem) :: problem, other
    type(qp_solver) :: solver, copy
    type(qp_result) :: result, expected
    type(outcome_type) :: outcome
    integer :: step

    problem = drawn(n, m)
    call solver%create(problem, qp_control(), outcome)
    do step = 1, 8
      call solver%solve(result)
      call solve_qp(problem, qp_control(), expected)
      call check_same(result, expected, "a re-solve")
      other = drawn(n, m)
      select case (mod(step, 4))
      case (0)
        problem%h = other%h
        other%h(n, 1) = huge(1.0_wp)
        call solver%update(outcome, h=other%h)
      case (1)
        problem%a = other%a
        call solver%update(outcome, a=problem%a)
      case (2)
        problem%c = other%c
        problem%x_lower = other%x_lower
        call solver%update(outcome, c=problem%c, x_lower=problem%x_lower)
      case default
        problem%lin_upper = other%lin_upper
        call solver%update(outcome, lin_upper=problem%lin_upper)
      end select
      call check(outcome%ok(), "the update is accepted")
    end do
    call solver%solve(expected)
    copy = solver
    call solver%create(drawn(n, m), qp_control(), outcome)
    call copy%solve(result)
    call check_same(result, expected, "a copy")
    call check(result%nit == 0, "a copy keeps the working set")
  end subroutine sequence_matches_fresh_solves

  subroutine faults_change_nothing()
    type(qp_solver) :: solver
    type(qp_result) :: result, expected
    type(outcome_type) :: outcome

    call solver%solve(result)
    call solver%update(outcome, c=noise(3))
    call check(result%code == 305 .and. outcome%code == 305, "a solver must be created first")
    call solver%create(drawn(3, 2), qp_control(), outcome)
    call solver%solve(expected)
    call solver%update(outcome, c=noise(3), x_lower=[0.0_wp, 5.0_wp, 0.0_wp])
    call check(index(outcome%message, "x_lower(2)") > 0, "a crossed bound is named")
    call solver%update(outcome, c=noise(3), a=reshape(noise(6), [3, 2]))
    call check(outcome%code == 303, "a misshapen matrix is refused")
    call solver%solve(result)
    call check_same(result, expected, "the untouched problem")
  end subroutine faults_change_nothing

  subroutine batch_matches_single_solves()
    integer, parameter :: n = 6, m = 4, count = 40
    type(qp_problem) :: shared, single
    type(qp_result) :: results(count), expected
    real(wp) :: c(n, count), lin_lower(m, count)
    integer :: k

    shared = drawn(n, m)
    shared%lin_upper(m) = 100
    c = reshape(noise(n*count), [n, count])
    lin_lower = spread(shared%lin_lower, 2, count)
    lin_lower(m, count) = 99
    call solve_qp_batch(shared, qp_control(), results, c=c, lin_lower=lin_lower, workers=3)
    single = shared
    do k = 1, count - 1
      single%c = c(:, k)
      call solve_qp(single, qp_control(), expected)
      call check_same(results(k), expected, "a problem of the batch")
    end do
    call check(results(count)%status == status_infeasible, "each problem has its own status")
    call solve_qp_batch(shared, qp_control(time_limit=0.0_wp), results, c=c)
    call check(all(results%status == status_time_limit), "the time limit covers the batch")
    call solve_qp_batch(shared, qp_control(), results, c=c(:, 2:))
    call check(all(results%code == 303), "a stack of the wrong length is refused")
  end subroutine batch_matches_single_solves

end program test_qp_solver
