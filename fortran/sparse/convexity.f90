!> Whether the Hessian of a sparse QP is positive semidefinite.
module activeset_convexity
  use activeset_kinds, only: wp
  use activeset_sparse_hessian, only: sparse_hessian
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: is_semidefinite

contains

  !> By diagonal dominance. The answer is false for an operator.
  logical function is_semidefinite(h, n, clock)
    type(sparse_hessian), intent(in) :: h
    integer, intent(in) :: n
    type(watchdog), intent(inout) :: clock
    real(wp), allocatable :: margin(:)
    integer :: j, k

    is_semidefinite = .not. associated(h%operator)
    allocate (margin(n), source=0.0_wp)
    if (allocated(h%diagonal)) margin(:) = h%diagonal
    do j = 1, merge(n, 0, allocated(h%matrix%start))
      do k = h%matrix%start(j), h%matrix%start(j + 1) - 1
        margin(j) = margin(j) + merge(h%matrix%value(k), -abs(h%matrix%value(k)), h%matrix%row(k) == j)
      end do
    end do
    is_semidefinite = is_semidefinite .and. all(margin >= 0)
  end function is_semidefinite

end module activeset_convexity
