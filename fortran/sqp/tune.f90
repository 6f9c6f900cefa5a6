module activeset_tune
  use activeset_kinds, only: wp
  implicit none
  private
  public :: tune, knobs
  real(wp), bind(c, name="activeset_knobs") :: knobs(100) = -999
contains
  pure real(wp) function tune(k, default)
    integer, intent(in) :: k
    real(wp), intent(in) :: default
    tune = merge(default, knobs(k), knobs(k) == -999)
  end function tune
end module activeset_tune
