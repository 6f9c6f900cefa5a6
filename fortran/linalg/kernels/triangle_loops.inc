! Solves and products with a lower triangle, four columns at a time. activeset_kernels documents each routine.
! The solves multiply by reciprocals, so that no division waits for the one before it.

pure subroutine solve_lower(n, l, ld, x)
  integer, value, intent(in) :: n, ld
  real(wp), intent(in) :: l(ld, *)
  real(wp), intent(inout) :: x(n)
  real(wp) :: s1, s2, s3, s4
  integer :: j, first

  do first = 1, n
    if (x(first) /= 0) exit
  end do
  do j = first, n - 3, 4
    s1 = x(j)*(1/l(j, j))
    s2 = (x(j + 1) - s1*l(j + 1, j))*(1/l(j + 1, j + 1))
    s3 = ((x(j + 2) - s1*l(j + 2, j)) - s2*l(j + 2, j + 1))*(1/l(j + 2, j + 2))
    s4 = ((x(j + 3) - s1*l(j + 3, j) - s2*l(j + 3, j + 1)) - s3*l(j + 3, j + 2))*(1/l(j + 3, j + 3))
    x(j:j + 3) = [s1, s2, s3, s4]
    if (j + 3 == n) exit
    call add_four(n - j - 3, l(j + 4, j), l(j + 4, j + 1), l(j + 4, j + 2), l(j + 4, j + 3), -s1, -s2, -s3, -s4, x(j + 4))
  end do
  do j = n - mod(n - first + 1, 4) + 1, n
    s1 = x(j)*(1/l(j, j))
    x(j) = s1
    if (j + 1 <= n) x(j + 1) = x(j + 1) - s1*l(j + 1, j)
    if (j + 2 <= n) x(j + 2) = x(j + 2) - s1*l(j + 2, j)
  end do
end subroutine solve_lower

pure subroutine solve_lower_transposed(n, l, ld, x)
  integer, value, intent(in) :: n, ld
  real(wp), intent(in) :: l(ld, *)
  real(wp), intent(inout) :: x(n)
  real(wp) :: s1, s2, s3, s4
  integer :: j

  do j = n, n - mod(n, 4) + 1, -1
    s1 = x(j)
    if (j + 2 <= n) s1 = s1 - l(j + 2, j)*x(j + 2)
    if (j + 1 <= n) s1 = s1 - l(j + 1, j)*x(j + 1)
    x(j) = s1*(1/l(j, j))
  end do
  do j = n - mod(n, 4) - 3, 1, -4
    call dots_below(n, l, ld, j, x, s1, s2, s3, s4)
    s4 = (x(j + 3) - s4)*(1/l(j + 3, j + 3))
    s3 = ((x(j + 2) - s3) - s4*l(j + 3, j + 2))*(1/l(j + 2, j + 2))
    s2 = ((x(j + 1) - s2 - s4*l(j + 3, j + 1)) - s3*l(j + 2, j + 1))*(1/l(j + 1, j + 1))
    s1 = ((x(j) - s1 - s4*l(j + 3, j) - s3*l(j + 2, j)) - s2*l(j + 1, j))*(1/l(j, j))
    x(j:j + 3) = [s1, s2, s3, s4]
  end do
end subroutine solve_lower_transposed

! The products of x with columns j to j + 3 of L, over the rows below j + 3.
pure subroutine dots_below(n, l, ld, j, x, s1, s2, s3, s4)
  integer, value, intent(in) :: n, ld, j
  real(wp), intent(in) :: l(ld, *), x(n)
  real(wp), intent(out) :: s1, s2, s3, s4
  integer :: i

  i = min(j + 4, n)
  call four_dots(n - j - 3, l(i, j), l(i, j + 1), l(i, j + 2), l(i, j + 3), x(i), s1, s2, s3, s4)
end subroutine dots_below

! Elements j to j + 3 of L'x.
pure subroutine four_transposed(n, l, j, x, s1, s2, s3, s4)
  integer, value, intent(in) :: n, j
  real(wp), intent(in) :: l(n, n), x(n)
  real(wp), intent(out) :: s1, s2, s3, s4

  call dots_below(n, l, n, j, x, s1, s2, s3, s4)
  s1 = s1 + l(j, j)*x(j) + l(j + 1, j)*x(j + 1) + l(j + 2, j)*x(j + 2) + l(j + 3, j)*x(j + 3)
  s2 = s2 + l(j + 1, j + 1)*x(j + 1) + l(j + 2, j + 1)*x(j + 2) + l(j + 3, j + 1)*x(j + 3)
  s3 = s3 + l(j + 2, j + 2)*x(j + 2) + l(j + 3, j + 2)*x(j + 3)
  s4 = s4 + l(j + 3, j + 3)*x(j + 3)
end subroutine four_transposed

! Add to y the combination s of columns j to j + 3 of L.
pure subroutine add_four_columns(n, l, j, s1, s2, s3, s4, y)
  integer, value, intent(in) :: n, j
  real(wp), intent(in) :: l(n, n)
  real(wp), value, intent(in) :: s1, s2, s3, s4
  real(wp), intent(inout) :: y(n)
  integer :: i

  y(j) = y(j) + s1*l(j, j)
  y(j + 1) = y(j + 1) + s1*l(j + 1, j) + s2*l(j + 1, j + 1)
  y(j + 2) = y(j + 2) + s1*l(j + 2, j) + s2*l(j + 2, j + 1) + s3*l(j + 2, j + 2)
  i = j + 3
  call add_four(n - j - 2, l(i, j), l(i, j + 1), l(i, j + 2), l(i, j + 3), s1, s2, s3, s4, y(i))
end subroutine add_four_columns

pure subroutine lower_product(n, l, x, y)
  integer, value, intent(in) :: n
  real(wp), intent(in) :: l(n, n), x(n)
  real(wp), intent(out) :: y(n)
  integer :: j

  y = 0
  do j = 1, n - 3, 4
    call add_four_columns(n, l, j, x(j), x(j + 1), x(j + 2), x(j + 3), y)
  end do
  do j = n - mod(n, 4) + 1, n
    y(j:) = y(j:) + x(j)*l(j:, j)
  end do
end subroutine lower_product

pure subroutine lower_transposed_product(n, l, x, y)
  integer, value, intent(in) :: n
  real(wp), intent(in) :: l(n, n), x(n)
  real(wp), intent(out) :: y(n)
  integer :: j

  do j = 1, n - 3, 4
    call four_transposed(n, l, j, x, y(j), y(j + 1), y(j + 2), y(j + 3))
  end do
  do j = n - mod(n, 4) + 1, n
    y(j) = sum(l(j:, j)*x(j:))
  end do
end subroutine lower_transposed_product

pure subroutine lower_gram_product(n, l, x, y)
  integer, value, intent(in) :: n
  real(wp), intent(in) :: l(n, n), x(n)
  real(wp), intent(out) :: y(n)
  real(wp) :: s1, s2, s3, s4
  integer :: j

  y = 0
  do j = 1, n - 3, 4
    call four_transposed(n, l, j, x, s1, s2, s3, s4)
    call add_four_columns(n, l, j, s1, s2, s3, s4, y)
  end do
  do j = n - mod(n, 4) + 1, n
    s1 = sum(l(j:, j)*x(j:))
    y(j:) = y(j:) + s1*l(j:, j)
  end do
end subroutine lower_gram_product

! Subtract from y the first `count` columns of X, combined by a row of L.
pure subroutine subtract_columns(rows, count, x, ldx, l, ldl, y)
  integer, value, intent(in) :: rows, count, ldx, ldl
  real(wp), intent(in) :: x(ldx, *), l(ldl, *)
  real(wp), intent(inout) :: y(rows)
  integer :: i

  do i = 1, count - 3, 4
    call add_four(rows, x(1, i), x(1, i + 1), x(1, i + 2), x(1, i + 3), &
                  -l(1, i), -l(1, i + 1), -l(1, i + 2), -l(1, i + 3), y)
  end do
  i = count - mod(count, 4) + 1
  select case (mod(count, 4))
  case (1)
    y = y - l(1, i)*x(:rows, i)
  case (2)
    y = y - l(1, i)*x(:rows, i) - l(1, i + 1)*x(:rows, i + 1)
  case (3)
    y = y - l(1, i)*x(:rows, i) - l(1, i + 1)*x(:rows, i + 1) - l(1, i + 2)*x(:rows, i + 2)
  case default
  end select
end subroutine subtract_columns

pure subroutine narrow_cholesky(rows, columns, l, ld, definite)
  integer, value, intent(in) :: rows, columns, ld
  real(wp), intent(inout) :: l(ld, *)
  logical, intent(out) :: definite
  integer :: j

  definite = .true.
  do j = 1, columns
    call subtract_columns(rows - j + 1, j - 1, l(j, 1), ld, l(j, 1), ld, l(j, j))
    definite = l(j, j) > 0
    if (.not. definite) return
    l(j:rows, j) = (1/sqrt(l(j, j)))*l(j:rows, j)
  end do
end subroutine narrow_cholesky

pure subroutine narrow_solve(rows, columns, l, ldl, x, ldx)
  integer, value, intent(in) :: rows, columns, ldl, ldx
  real(wp), intent(in) :: l(ldl, *)
  real(wp), intent(inout) :: x(ldx, *)
  integer :: j

  do j = 1, columns
    call subtract_columns(rows, j - 1, x, ldx, l(j, 1), ldl, x(1, j))
    x(:rows, j) = (1/l(j, j))*x(:rows, j)
  end do
end subroutine narrow_solve

pure subroutine symmetric_product(n, l, x, y)
  integer, value, intent(in) :: n
  real(wp), intent(in) :: l(n, n), x(n)
  real(wp), intent(out) :: y(n)
  real(wp) :: s(4)
  integer :: i, j

  y = 0
  do j = 1, n - 3, 4
    call four_transposed(n, l, j, x, s(1), s(2), s(3), s(4))
    call add_four_columns(n, l, j, x(j), x(j + 1), x(j + 2), x(j + 3), y)
    y(j:j + 3) = y(j:j + 3) + s - [(l(i, i)*x(i), i=j, j + 3)]
  end do
end subroutine symmetric_product
