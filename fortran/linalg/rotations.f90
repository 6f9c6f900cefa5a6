!> Plane rotations. The rotation (c, s) maps a pair (x, y) to (c x + s y, c y - s x).
module activeset_rotations
  use activeset_kinds, only: wp
  implicit none
  private
  public :: make_rotation

contains

  !> The rotation that maps (x, y) to (r, 0); x becomes r and y becomes 0. If y is 0, it is the identity.
  pure subroutine make_rotation(x, y, c, s)
    real(wp), intent(inout) :: x, y
    real(wp), intent(out) :: c, s
    real(wp) :: r

    c = 1
    s = 0
    if (y == 0) return
    r = sqrt(x*x + y*y)
    if (r < 1.0e-150_wp .or. r > 1.0e150_wp) r = hypot(x, y)
    c = x/r
    s = y/r
    x = r
    y = 0
  end subroutine make_rotation

end module activeset_rotations
