!> The Euclidean length, at the speed of a dot product, and a cheap measure of a factor's condition.
module activeset_norms
  use activeset_kernels, only: dot
  use activeset_kinds, only: wp
  implicit none
  private
  public :: length_of, spread_of

contains

  !> Only if the squares overflow or underflow does it take a slower, scaled sum.
  pure real(wp) function length_of(vector) result(length)
    real(wp), intent(in), contiguous :: vector(:)
    real(wp) :: largest

    length = sqrt(dot(size(vector), vector, vector))
    if (length > 1.0e-140_wp .and. length < 1.0e140_wp) return
    largest = maxval(abs(vector))
    if (largest > 0) length = largest*norm2(vector/largest)
  end function length_of

  !> The ratio of a triangular factor's largest and least diagonals, a lower bound on its condition.
  pure real(wp) function spread_of(diagonal)
    real(wp), intent(in) :: diagonal(:)

    spread_of = 1
    if (size(diagonal) > 0) spread_of = maxval(abs(diagonal))/max(minval(abs(diagonal)), 1.0e-150_wp)
  end function spread_of

end module activeset_norms
