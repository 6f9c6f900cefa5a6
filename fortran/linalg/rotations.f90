!> Plane rotations. The rotation (c, s) maps a pair (x, y) to (c x + s y, c y - s x).
module activeset_rotations
  use activeset_kinds, only: wp
  implicit none
  private
  public :: make_rotation, rotate_rows_of_triangle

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

  !> For i = first, ..., n - 1 in turn, apply (c(i), s(i)) to the rows (i + 1, i) of a lower triangle of order n. That fills
  !> its superdiagonal. It goes down four columns at a time, so that memory is read in order.
  pure subroutine rotate_rows_of_triangle(first, n, c, s, l, ld)
    integer, intent(in) :: first, n, ld
    real(wp), intent(in) :: c(n), s(n)
    real(wp), intent(inout) :: l(ld, n)
    real(wp) :: carried(4), below
    integer :: i, j, k, top, width

    if (first >= n) return
    do j = 1, n, 4
      width = min(4, n - j + 1)
      top = max(first, j - 1)
      do k = 1, width
        l(top:j + k - 2, j + k - 1) = 0
        carried(k) = l(top, j + k - 1)
      end do
      do i = top, n - 1
        do k = 1, 4
          if (k > width) exit
          below = l(i + 1, j + k - 1)
          l(i, j + k - 1) = c(i)*carried(k) - s(i)*below
          carried(k) = c(i)*below + s(i)*carried(k)
        end do
      end do
      l(n, j:j + width - 1) = carried(:width)
    end do
  end subroutine rotate_rows_of_triangle

end module activeset_rotations
