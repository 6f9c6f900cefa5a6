!> The primal method's updated factors against fresh ones, and the options that only other solvers use.
program test_primal
  use activeset_bounds, only: state_free, state_at_lower, violation_of
  use activeset_kinds, only: wp, infinity
  use activeset_primal_curvature, only: pending_direction, accept_pending
  use activeset_primal_working_set, only: transform_normal, add_constraint, delete_constraint
  use activeset_qp_control, only: qp_control
  use activeset_qp_data, only: qp_data, qp_point, reset_point
  use activeset_qp_load, only: qp_storage, load_qp
  use activeset_qp_primal, only: primal_workspace, solve_primal
  use activeset_qp_problem, only: qp_problem
  use activeset_status, only: status_infeasible
  use activeset_watchdog, only: watchdog
  use testing, only: check, check_close, finish, seed_random
  implicit none
  type(qp_storage), target :: storage
  type(primal_workspace), target :: work
  type(qp_control) :: control
  type(qp_data) :: data
  type(qp_point) :: point
  type(watchdog) :: watch

  call seed_random(1)
  call test_updates(12, 9, factored=.false., density=1.0_wp)
  call test_updates(12, 9, factored=.true., density=1.0_wp)
  call test_updates(60, 40, factored=.false., density=0.1_wp)
  call test_updates(60, 40, factored=.true., density=0.1_wp)
  call test_firm_rows()
  call test_kept_factors()
  call finish()

contains

  function random_matrix(rows, columns, density) result(matrix)
    integer, intent(in) :: rows, columns
    real(wp), intent(in) :: density
    real(wp) :: matrix(rows, columns), chance(rows, columns)

    call random_number(matrix)
    call random_number(chance)
    matrix = merge(2*matrix - 1, 0.0_wp, chance <= density)
  end function random_matrix

  subroutine solve(problem, firm_rows)
    type(qp_problem), intent(in) :: problem
    integer, intent(in) :: firm_rows

    control = qp_control(scale=firm_rows >= 0)
    call load_qp(problem, control, watch, storage, data, point)
    data%firm_rows = firm_rows
    call solve_primal(data, control, work, watch, point)
  end subroutine solve

  !> Factorize without constraints, then add and delete them at random.
  subroutine test_updates(n, m, factored, density)
    integer, intent(in) :: n, m
    logical, intent(in) :: factored
    real(wp), intent(in) :: density
    type(qp_problem) :: problem
    real(wp) :: r(n, n), chance
    integer :: j, change, sense

    r = random_matrix(n, n, 1.0_wp)
    do j = 1, n
      r(j, j) = 3
      r(j + 1:, j) = 0
    end do
    if (factored) problem%h_factor = r
    if (.not. factored) problem%h = matmul(transpose(r), r)
    problem%a = random_matrix(m, n, density)
    call solve(problem, -1)
    call check(work%order == n, "the first factor takes all of a definite Hessian")
    do change = 1, 400
      call random_number(chance)
      j = 1 + int(chance*(n + m))
      if (work%state(j) == state_free) then
        call transform_normal(work, j)
        if (norm2(work%tq%zv(:work%tq%n_null)) > 0.1_wp) call add_constraint(work, j, state_at_lower)
      else
        call delete_constraint(work, j)
        call pending_direction(work, sense)
        call accept_pending(work)
      end if
    end do
    call compare_factors(problem%a, r, factored)
    call compare_edges(problem%a)
  end subroutine test_updates

  subroutine compare_factors(a, r, factored)
    real(wp), intent(in) :: a(:, :), r(:, :)
    logical, intent(in) :: factored
    real(wp), allocatable :: w(:, :), rz(:, :), l(:, :)

    associate (tq => work%tq, free => work%tq%variable(:work%tq%n_free), nz => work%tq%n_null, ny => work%tq%n_rows)
      call check(nz > 0 .and. ny > 0 .and. size(free) < size(r, 2) .and. work%order == nz, "the working set is mixed")
      call check(tq%orthogonality_error() < 1.0e-13_wp, "Q stays orthogonal")
      w = a(work%row(:ny), free)
      call check(maxval(abs(matmul(w, tq%z(:size(free), :nz)))) < 1.0e-13_wp, "W Z = 0")
      call check(maxval(abs(matmul(w, tq%y(:size(free), :ny)) - lower_triangle(tq%t, ny))) < 1.0e-13_wp, "W Y = T")
      rz = matmul(r(:, free), tq%z(:size(free), :nz))
      l = lower_triangle(work%l, nz)
      call check(maxval(abs(matmul(transpose(rz), rz) - matmul(l, transpose(l)))) < 1.0e-11_wp, "Z'H Z = L L'")
      if (factored) call check(maxval(abs(rz - matmul(work%p(:, :nz), transpose(l)))) < 1.0e-12_wp, "R Z = P L'")
    end associate
  end subroutine compare_factors

  !> The edge off a member is the direction that its deletion frees, scaled to change that member by 1.
  subroutine compare_edges(a)
    real(wp), intent(in) :: a(:, :)
    real(wp) :: updated(sum(shape(a))), fresh(sum(shape(a)))
    integer :: j

    updated = work%edge
    fresh = updated
    work%order = 0
    do j = 1, size(fresh)
      if (work%state(j) == state_free) cycle
      call delete_constraint(work, j)
      call transform_normal(work, j)
      fresh(j) = 1/work%tq%zv(1)**2
      call add_constraint(work, j, state_at_lower)
    end do
    call check_close(updated, fresh, 1.0e-6_wp, "the updated edges have their true lengths")
  end subroutine compare_edges

  function lower_triangle(matrix, order) result(triangle)
    real(wp), intent(in) :: matrix(:, :)
    integer, intent(in) :: order
    real(wp) :: triangle(order, order)
    integer :: j

    triangle = 0
    do j = 1, order
      triangle(j:, j) = matrix(j:order, j)
    end do
  end function lower_triangle

  !> With 0 <= x <= 1 and x1 <= x2, the rows 10 x1 >= 30 and 5 x2 <= -5 would rather break the others than be broken.
  subroutine test_firm_rows()
    type(qp_problem) :: problem

    problem%a = reshape([1, 10, 0, -1, 0, 5]*1.0_wp, [3, 2])
    problem%lin_lower = [-infinity, 30.0_wp, -infinity]
    problem%lin_upper = [0.0_wp, infinity, -5.0_wp]
    problem%x_lower = [0.0_wp, 0.0_wp]
    problem%x_upper = [1.0_wp, 1.0_wp]
    problem%x0 = [3.0_wp, -1.0_wp]
    call solve(problem, -1)
    call check_close(point%values(:2), [3.0_wp, -1.0_wp], 1.0e-12_wp, "the least sum may break any constraint")
    call solve(problem, 0)
    call check_close(point%values(:2), [1.0_wp, 0.0_wp], 1.0e-12_wp, "firm bounds hold")
    call solve(problem, 1)
    call check_close(point%values(:2), [1.0_wp, 1.0_wp], 1.0e-12_wp, "a firm row holds")
    call check(point%status == status_infeasible, "the rest is infeasible")
    call check_close(sum(violation_of(point%values, data%lower, data%upper)), 30.0_wp, 1.0e-12_wp, "and least so")
  end subroutine test_firm_rows

  subroutine test_kept_factors()
    type(qp_problem) :: problem
    type(primal_workspace), target :: fresh_work
    type(qp_point) :: fresh
    real(wp) :: shift(20, 1)
    integer :: round

    problem%m = random_matrix(8, 20, 1.0_wp)
    problem%a = random_matrix(15, 20, 1.0_wp)
    problem%c = spread(1.0_wp, 1, 20)
    problem%x_lower = -problem%c
    problem%x_upper = problem%c
    problem%lin_upper = spread(0.5_wp, 1, 15)
    call solve(problem, -1)
    do round = 1, 5
      shift = random_matrix(20, 1, 1.0_wp)
      storage%c(:) = storage%c + shift(:, 1)
      storage%upper(21:) = storage%upper(21:) + shift(:15, 1)/10
      call reset_point(point, 20, 15)
      point%warm = .true.
      work%same_matrices = .true.
      call solve_primal(data, control, work, watch, point)
      call reset_point(fresh, 20, 15)
      call solve_primal(data, control, fresh_work, watch, fresh)
      call check_close(point%values, fresh%values, 1.0e-9_wp, "kept factors give a cold start's answer")
    end do
  end subroutine test_kept_factors

end program test_primal
