!> Sobol points in any number of dimensions, each computed from its index alone.
!>
!> Dimension j > 1 takes the (j - 1)th primitive polynomial over GF(2), in ascending order. Up to dimension 53 the
!> first direction numbers are those of S. Joe and F. Y. Kuo, "Constructing Sobol sequences with better
!> two-dimensional projections", SIAM J. Sci. Comput. 30 (2008). Beyond it they are fixed pseudo-random odd numbers.
module activeset_sobol
  use, intrinsic :: iso_fortran_env, only: int64
  use activeset_kinds, only: wp
  implicit none
  private
  public :: sobol_sequence, next_random

  !> The sequence has 2**bits points.
  integer, parameter :: bits = 32

  !> For each polynomial of degree d <= 8 in turn, its d first direction numbers.
  integer, parameter :: joe_kuo(*) = [ &
    1, 1, 3, 1, 3, 1, 1, 1, 1, 1, 1, 3, 3, 1, 3, 5, 13, 1, 1, 5, 5, 17, 1, 1, 5, 5, 5, 1, 1, 7, 11, 19, 1, 1, 5, 1, 1, &
    1, 1, 1, 3, 11, 1, 3, 5, 5, 31, 1, 3, 3, 9, 7, 49, 1, 1, 1, 15, 21, 21, 1, 3, 1, 13, 27, 49, 1, 1, 1, 15, 7, 5, 1, &
    3, 1, 15, 13, 25, 1, 1, 5, 5, 19, 61, 1, 3, 7, 11, 23, 15, 103, 1, 3, 7, 13, 13, 15, 69, 1, 1, 3, 13, 7, 35, 63, &
    1, 3, 5, 9, 1, 25, 53, 1, 3, 1, 13, 9, 35, 107, 1, 3, 1, 5, 27, 61, 31, 1, 1, 5, 11, 19, 41, 61, 1, 3, 5, 3, 3, &
    13, 69, 1, 1, 7, 13, 1, 19, 1, 1, 3, 7, 5, 13, 19, 59, 1, 1, 3, 9, 25, 29, 41, 1, 3, 5, 13, 23, 1, 55, 1, 3, 7, 3, &
    13, 59, 17, 1, 3, 1, 3, 5, 53, 69, 1, 1, 5, 5, 23, 33, 13, 1, 1, 7, 7, 1, 61, 123, 1, 1, 7, 9, 13, 61, 49, 1, 3, &
    3, 5, 3, 55, 33, 1, 3, 1, 15, 31, 13, 49, 245, 1, 3, 5, 15, 31, 59, 63, 97, 1, 3, 1, 11, 11, 11, 77, 249, 1, 3, 1, &
    11, 27, 43, 71, 9, 1, 1, 7, 15, 21, 11, 81, 45, 1, 3, 7, 3, 25, 31, 65, 79, 1, 3, 1, 1, 19, 11, 3, 205, 1, 1, 5, &
    9, 19, 21, 29, 157, 1, 3, 7, 11, 1, 33, 89, 185, 1, 3, 3, 3, 15, 9, 79, 71, 1, 3, 7, 11, 15, 39, 119, 27, 1, 1, 3, &
    1, 11, 31, 97, 225, 1, 1, 1, 3, 23, 43, 57, 177, 1, 3, 7, 7, 17, 17, 37, 71, 1, 3, 1, 5, 27, 63, 123, 213, 1, 1, &
    3, 5, 11, 43, 53, 133]

  type :: sobol_sequence
    !> direction(j, k) is the kth direction number of dimension j, times 2**bits.
    integer(int64), allocatable :: direction(:, :)
  contains
    procedure, non_overridable :: create
    procedure, non_overridable :: point
  end type sobol_sequence

contains

  subroutine create(self, dimensions)
    class(sobol_sequence), intent(out) :: self
    integer, intent(in) :: dimensions
    integer(int64) :: m(bits), polynomial, random
    integer :: j, k, used

    allocate (self%direction(dimensions, bits))
    m = 1
    polynomial = 1
    random = 1
    used = 0
    do j = 1, dimensions
      if (j > 1) then
        polynomial = next_primitive(polynomial)
        do k = 1, degree(polynomial)
          used = used + 1
          random = next_random(random)
          m(k) = ior(ishft(random, k - 31), 1_int64)
          if (used <= size(joe_kuo)) m(k) = joe_kuo(used)
        end do
        call extend(polynomial, m)
      end if
      self%direction(j, :) = [(ishft(m(k), bits - k), k=1, bits)]
    end do
  end subroutine create

  !> The point of the unit cube with the given `index`, counted from 0 in Gray-code order.
  pure subroutine point(self, index, u)
    class(sobol_sequence), intent(in) :: self
    integer(int64), intent(in) :: index
    real(wp), intent(out) :: u(:)
    integer(int64) :: digits(size(u)), gray
    integer :: k

    gray = ieor(index, ishft(index, -1))
    digits = 0
    do k = 1, bits
      if (btest(gray, k - 1)) digits = ieor(digits, self%direction(:, k))
    end do
    u = real(digits, wp)*0.5_wp**bits
  end subroutine point

  !> Lehmer's generator modulo 2**31 - 1, which takes 0 to 0.
  pure integer(int64) function next_random(state)
    integer(int64), intent(in) :: state

    next_random = modulo(950706376_int64*state, 2147483647_int64)
  end function next_random

  !> m(k) = m(k - d) xor the 2**i m(k - i) for which the polynomial, of degree d, has a term in x**(d - i).
  pure subroutine extend(polynomial, m)
    integer(int64), intent(in) :: polynomial
    integer(int64), intent(inout) :: m(:)
    integer :: d, i, k

    d = degree(polynomial)
    do k = d + 1, size(m)
      m(k) = m(k - d)
      do i = 1, d
        if (btest(polynomial, d - i)) m(k) = ieor(m(k), ishft(m(k - i), i))
      end do
    end do
  end subroutine extend

  !> Bit i of a polynomial is its coefficient of x**i.
  pure integer function degree(polynomial)
    integer(int64), intent(in) :: polynomial

    degree = int(bit_size(polynomial)) - 1 - leadz(polynomial)
  end function degree

  pure integer(int64) function next_primitive(previous) result(polynomial)
    integer(int64), intent(in) :: previous

    polynomial = previous + 2
    do while (.not. is_primitive(polynomial))
      polynomial = polynomial + 2
    end do
  end function next_primitive

  !> A polynomial of degree d is primitive if x has the order 2**d - 1 modulo it, and not a divisor of that.
  pure logical function is_primitive(polynomial)
    integer(int64), intent(in) :: polynomial
    integer(int64) :: order, factor

    order = 2_int64**degree(polynomial) - 1
    ! With an even number of terms it has the factor x + 1.
    is_primitive = poppar(polynomial) == 1 .or. order == 1
    if (is_primitive) is_primitive = power_of_x(order, polynomial) == 1
    factor = 3
    do while (is_primitive .and. factor**2 <= order)
      if (mod(order, factor) == 0) then
        is_primitive = power_of_x(factor, polynomial) /= 1 .and. power_of_x(order/factor, polynomial) /= 1
      end if
      factor = factor + 2
    end do
  end function is_primitive

  !> x**exponent modulo the polynomial, by repeated squaring. Over GF(2) a square only spreads the bits apart.
  pure integer(int64) function power_of_x(exponent, polynomial) result(power)
    integer(int64), intent(in) :: exponent, polynomial
    integer(int64) :: square
    integer :: d, i, k

    d = degree(polynomial)
    power = 1
    do k = degree(exponent), 0, -1
      square = 0
      do i = 0, d - 1
        square = ior(square, ishft(iand(power, ishft(1_int64, i)), i))
      end do
      power = merge(2*square, square, btest(exponent, k))
      do while (degree(power) >= d)
        power = ieor(power, ishft(polynomial, degree(power) - d))
      end do
    end do
  end function power_of_x

end module activeset_sobol
