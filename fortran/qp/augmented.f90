!> A problem whose H is positive definite only along the equalities has a strictly convex twin. Adding
!> rho |a'x - b|^2/2 for each equality a'x = b changes neither the objective at a feasible point nor the multipliers.
module activeset_qp_augmented
  use activeset_blocked, only: add_lower_outer
  use activeset_dual_rows, only: normal_length
  use activeset_kernels, only: add_multiple
  use activeset_kinds, only: wp
  use activeset_memory, only: require_memory
  use activeset_qp_data, only: qp_data, objective_symmetric
  use activeset_status, only: outcome_type
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: augmented_objective, may_be_augmented, augment

  type :: augmented_objective
    real(wp), allocatable :: h(:, :), c(:)
  end type augmented_objective

contains

  !> Each equality can supply the curvature of only one variable that has none.
  pure logical function may_be_augmented(data)
    type(qp_data), intent(in) :: data
    integer :: j, equalities, flat

    may_be_augmented = data%objective == objective_symmetric
    if (.not. may_be_augmented) return
    equalities = count(data%lower == data%upper)
    flat = 0
    do j = 1, data%n
      if (data%h(j, j) <= 0) flat = flat + 1
    end do
    may_be_augmented = equalities >= max(1, flat)
  end function may_be_augmented

  !> Make `twin`, with its objective in `kept`. Its `h` stays null if the memory is not there.
  subroutine augment(data, watch, kept, twin)
    type(qp_data), intent(in) :: data
    type(watchdog), intent(inout) :: watch
    type(augmented_objective), target, intent(out) :: kept
    type(qp_data), intent(out) :: twin
    real(wp), allocatable :: normals(:, :)
    type(outcome_type) :: memory
    real(wp) :: root, factor
    integer :: j, k, n, fault

    n = data%n
    k = count(data%lower == data%upper)
    call require_memory(real(n, wp)*(n + k), memory)
    fault = memory%code
    if (fault == 0) allocate (kept%h(n, n), kept%c(n), normals(n, k), stat=fault)
    if (fault /= 0) return
    twin = data
    twin%h => kept%h
    twin%c => kept%c
    kept%h(:, :) = data%h
    kept%c(:) = 0
    if (associated(data%c)) kept%c(:) = data%c
    root = 0
    do j = 1, n
      root = max(root, sqrt(abs(data%h(j, j))))
    end do
    k = 0
    do j = 1, n + data%m
      if (data%lower(j) /= data%upper(j)) cycle
      k = k + 1
      normals(:, k) = 0
      if (j <= n) normals(j, k) = 1
      if (j > n) normals(:, k) = data%at(:, j - n)
      factor = root/normal_length(normals(:, k))
      normals(:, k) = factor*normals(:, k)
      call add_multiple(n, -factor*data%lower(j), normals(:, k), kept%c)
      twin%constant = twin%constant + (factor*data%lower(j))**2/2
    end do
    call add_lower_outer(n, n, k, 1.0_wp, normals, normals, n, kept%h, n, watch)
    do j = 2, n
      kept%h(:j - 1, j) = kept%h(j, :j - 1)
    end do
  end subroutine augment

end module activeset_qp_augmented
