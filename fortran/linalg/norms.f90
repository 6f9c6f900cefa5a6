!> The Euclidean length, at the speed of a dot product.
module activeset_norms
  use activeset_kernels, only: dot
  use activeset_kinds, only: wp
  implicit none
  private
  public :: length_of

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

end module activeset_norms
