!> The sparse LU: residuals of fresh and updated factors, repair of singular bases, and each tolerance.
program test_basis_factors
  use activeset_basis_factors, only: basis_factors, lu_statistics
  use activeset_indexed_vector, only: indexed_vector
  use activeset_kinds, only: wp
  use activeset_status, only: outcome_type
  use testing, only: check, check_close, finish, seed_random
  implicit none
  real(wp), allocatable :: full(:, :), value(:)
  integer, allocatable :: start(:), row(:), basis(:)
  integer :: trial

  call seed_random(4)
  do trial = 1, 24
    call exchange_columns(m=1 + mod(37*trial, 150), per_column=1.5_wp + mod(trial, 5))
  end do
  call repair_singular_bases()
  call obey_tolerances()
  call finish()

contains

  !> A random m by 2m matrix, as `full` = [A, -I] and in compressed columns.
  subroutine generate(m, per_column)
    integer, intent(in) :: m
    real(wp), intent(in) :: per_column
    real(wp) :: a(m, 2*m), chance(m, 2*m)

    call random_number(a)
    call random_number(chance)
    call compress(merge(sign(0.2_wp, a - 0.5_wp) + a - 0.5_wp, 0.0_wp, chance*m < per_column))
  end subroutine generate

  subroutine compress(a)
    real(wp), intent(in) :: a(:, :)
    integer :: i, j, m

    m = size(a, 1)
    full = reshape([a, [((merge(-1.0_wp, 0.0_wp, i == j), i=1, m), j=1, m)]], [m, size(a, 2) + m])
    value = pack(a, a /= 0)
    row = pack(spread([(i, i=1, m)], 2, size(a, 2)), a /= 0)
    start = [(1 + count(a(:, :j) /= 0), j=0, size(a, 2))]
    basis = [(j, j=1, m)]
  end subroutine compress

  !> The larger relative residual of a solve with B and one with B'.
  real(wp) function residual(lu)
    type(basis_factors), intent(inout) :: lu
    real(wp) :: b(size(basis)), x(size(basis)), y(size(basis)), matrix(size(basis), size(basis))

    call random_number(b)
    x = b
    y = b
    call lu%solve(x)
    call lu%solve_transposed(y)
    matrix = full(:, basis)
    residual = max(maxval(abs(matmul(matrix, x) - b))/maxval(abs(x)), maxval(abs(matmul(y, matrix) - b))/maxval(abs(y)))
  end function residual

  logical function well_listed(v)
    type(indexed_vector), intent(in) :: v

    well_listed = count(v%value /= 0) == v%count .and. all(v%value(v%index(:v%count)) /= 0)
  end function well_listed

  subroutine exchange_columns(m, per_column)
    integer, intent(in) :: m
    real(wp), intent(in) :: per_column
    type(basis_factors) :: lu, fresh
    type(indexed_vector) :: v, w
    type(outcome_type) :: outcome
    real(wp) :: draw, updated(3*m), renewed(3*m), x(m)
    integer :: step, p, q
    logical :: stable, listed

    call generate(m, per_column)
    call v%create(m, outcome)
    call w%create(m, outcome)
    call lu%factorize(start, row, value, basis, outcome)
    call check(residual(lu) < 1.0e-11_wp .and. outcome%ok(), "fresh factors solve")
    listed = .true.
    do step = 1, 80
      call random_number(draw)
      q = 1 + int(3*m*draw)
      call v%load_column(start, row, value, q)
      call lu%solve_entering(v)
      if (any(basis == q) .or. maxval(abs(v%value)) < 0.01_wp) cycle
      p = maxloc(abs(v%value), dim=1)
      if (mod(step, 2) == 0) then
        call lu%solve_row(p, w)
        listed = listed .and. abs(dot_product(w%value, full(:, q))/v%value(p) - 1) < 1.0e-8_wp
      end if
      listed = listed .and. well_listed(v) .and. well_listed(w)
      call lu%update(p, v%value(p), stable)
      basis(p) = q
      if (.not. stable) call lu%factorize(start, row, value, basis, outcome)
    end do
    call check(listed, "sparse solves agree and list their nonzeros")
    call check(residual(lu) < 1.0e-9_wp .and. lu%factorizations <= 3, "updated factors solve")
    updated = 0
    renewed = 0
    x = 1
    call lu%solve(x)
    updated(basis) = x
    call fresh%factorize(start, row, value, basis, outcome)
    x = 1
    call fresh%solve(x)
    renewed(basis) = x
    call check_close(updated, renewed, 1.0e-7_wp, "updated factors agree with fresh ones")
  end subroutine exchange_columns

  subroutine repair_singular_bases()
    type(basis_factors) :: lu
    type(outcome_type) :: outcome
    real(wp) :: a(30, 30)
    integer :: pass

    call random_number(a)
    a(:, 7) = a(:, 3) - 2*a(:, 20)
    a(:, 11) = 0
    do pass = 1, 2
      call compress(a)
      basis(15) = 0
      lu%density_tol = merge(0.0_wp, 1.0_wp, pass == 1)
      call lu%factorize(start, row, value, basis, outcome)
      call check(lu%n_rejected == 2 .and. count(basis > 30) == 3, "slacks replace a hole and dependent columns")
      call check(residual(lu) < 1.0e-11_wp .and. any(lu%rejected(:2) == 11), "the repaired basis solves")
    end do
    basis = 31
    call lu%factorize(start, row, value, basis, outcome)
    call check(residual(lu) == 0 .and. lu%n_rejected == 29, "a repeated slack")
    call lu%factorize([1, 1], row(:0), value(:0), basis(:0), outcome)
    call lu%solve(value(:0))
    call check(outcome%ok(), "a basis without rows")
  end subroutine repair_singular_bases

  subroutine obey_tolerances()
    type(basis_factors) :: lu
    type(lu_statistics) :: loose, tight
    type(indexed_vector) :: v
    type(outcome_type) :: outcome
    logical :: stable(2)
    integer :: pass

    call generate(120, 6.0_wp)
    call lu%factorize(start, row, value, basis, outcome)
    loose = lu%statistics()
    lu%factor_tol = 1.5_wp
    lu%density_tol = 0.2_wp
    call lu%factorize(start, row, value, basis, outcome)
    tight = lu%statistics()
    call check(tight%l_max <= 1.5_wp .and. loose%l_max > 1.5_wp .and. loose%l_max <= 100, "factor_tol bounds L")
    call check(tight%columns_at_dense > loose%columns_at_dense, "density_tol starts the dense method")
    call compress(reshape([1.0_wp, 1.0_wp, 1.0_wp, 1.000001_wp], [2, 2]))
    call lu%factorize(start, row, value, basis, outcome)
    call check(lu%n_rejected == 0, "an ill-conditioned basis is kept")
    lu%singular_tol = 1.0e-5_wp
    call lu%factorize(start, row, value, basis, outcome)
    call check(lu%n_rejected == 1, "singular_tol rejects it")
    call v%create(2, outcome)
    do pass = 1, 2
      call compress(reshape([1.0_wp, 0.0_wp, 1000.0_wp, 1.0_wp, 1.0_wp, 1.0_wp], [2, 3]))
      lu%update_tol = merge(10, 2, pass == 1)
      call lu%factorize(start, row, value, basis, outcome)
      call v%load_column(start, row, value, 3)
      call lu%solve_entering(v)
      call lu%update(1, v%value(1), stable(pass))
    end do
    call check(stable(1) .and. .not. stable(2), "update_tol refuses a large multiplier")
  end subroutine obey_tolerances

end program test_basis_factors
