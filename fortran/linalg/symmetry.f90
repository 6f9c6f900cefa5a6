!> Tests of a square matrix's symmetry.
module activeset_symmetry
  use activeset_kinds, only: wp
  implicit none
  private
  public :: is_exactly_symmetric, find_asymmetry

  !> A difference of this fraction of the elements' size is more than rounding, even in a computed inverse.
  real(wp), parameter :: beyond_rounding = 1.0e-8_wp
  !> Square tiles keep the strided half of a comparison in the cache.
  integer, parameter :: tile = 32

contains

  !> False also if an element is not finite, since its difference from anything is then not zero.
  pure logical function is_exactly_symmetric(n, h)
    integer, intent(in) :: n
    real(wp), intent(in) :: h(n, n)
    integer :: first_row, first_column, i, j, differences

    differences = 0
    do first_column = 1, n, tile
      do first_row = first_column, n, tile
        do j = first_column, min(first_column + tile - 1, n)
          do i = max(first_row, j), min(first_row + tile - 1, n)
            if (h(i, j) - h(j, i) /= 0) differences = differences + 1
          end do
        end do
      end do
      if (differences > 0) exit
    end do
    is_exactly_symmetric = differences == 0
  end function is_exactly_symmetric

  !> A pair with h(i, j) and h(j, i) further apart than rounding explains, given the largest elements of their
  !> columns; or i = j = 0.
  pure subroutine find_asymmetry(h, i, j)
    real(wp), intent(in), contiguous :: h(:, :)
    integer, intent(out) :: i, j
    real(wp), allocatable :: size_of(:)

    allocate (size_of(size(h, 2)))
    do j = 1, size(h, 2)
      size_of(j) = sqrt(beyond_rounding*maxval(abs(h(:, j))))
      do i = 1, j - 1
        if (abs(h(i, j) - h(j, i)) > size_of(i)*size_of(j)) return
      end do
    end do
    i = 0
    j = 0
  end subroutine find_asymmetry

end module activeset_symmetry
