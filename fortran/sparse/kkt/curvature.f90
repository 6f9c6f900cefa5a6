!> A direction of negative curvature on a working set, by inverse iteration with the least shift that gives the
!> KKT matrix the inertia of a minimum.
module activeset_kkt_curvature
  use activeset_kinds, only: wp
  use activeset_kkt_search, only: kkt_search
  use activeset_kkt_working_set, only: factorize_working_set
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: find_negative_curvature

  !> Curvature that is smaller than this in the equilibrated problem may be a rounding error.
  real(wp), parameter :: negligible = 1.0e-7_wp

contains

  !> d keeps the constraints of `state`, and `curvature` = d'H d < 0, both in the caller's units. If there is no
  !> such direction they stay as they are. `search` must allow shifts, and have no elastic rows.
  subroutine find_negative_curvature(search, state, d, curvature, clock)
    type(kkt_search), intent(inout) :: search
    integer, intent(in) :: state(:)
    real(wp), intent(inout) :: d(:), curvature
    type(watchdog), intent(inout) :: clock
    real(wp), allocatable :: u(:), b(:), weight(:)
    real(wp) :: bend, error
    integer :: step, j

    if (.not. search%shifting) return
    associate (form => search%form, factors => search%factors, n => search%form%n)
      call factorize_working_set(form, factors, state, negligible, clock)
      if (factors%convex) return
      search%first_shift = 0
      call search%make_convex(state, clock)
      allocate (u(size(state)), b(size(state)), source=0.0_wp)
      u(:n) = [(sin(real(j, wp)**2), j=1, n)]
      do step = 1, 60
        if (clock%expired()) return
        b(:n) = search%metric*u(:n)
        b(n + 1:) = 0
        call factors%solve(form, b, u)
        weight = spread(1/max(maxval(abs(u(:n))), tiny(bend)), 1, size(u))
        call factors%refine(form, b, weight, 1.0e-12_wp, 3, u, error, clock)
        u(:n) = u(:n)*weight(:n)
        u(n + 1:) = 0
        call form%times(u, b)
        bend = dot_product(u(:n), b(:n) - search%shift*search%metric*u(:n))
        if (step < 4 .or. .not. bend < -negligible*sum(u(:n)**2)) cycle
        if (maxval(abs(b(n + 1:)*factors%kept(n + 1:))) > 1.0e-9_wp) return
        d = u(:n)*form%unit(:n)
        curvature = bend/form%factor
        return
      end do
    end associate
  end subroutine find_negative_curvature

end module activeset_kkt_curvature
