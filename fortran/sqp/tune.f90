module activeset_tune
  use activeset_kinds, only: wp
  implicit none
  private
  public :: tune
contains
  pure real(wp) function tune(k, default)
    integer, intent(in) :: k
    real(wp), intent(in) :: default
    tune = default
  end function tune
end module activeset_tune
