!> The superbasic variables, and the directions that they span: the columns of Z = [-B^-1 S; I; 0].
module activeset_superbasics
  use activeset_bounds, only: state_free, state_temporary
  use activeset_kinds, only: wp, eps
  use activeset_partition, only: partition, no_demand, column_dot
  use activeset_sparse_form, only: sparse_form
  use activeset_sparse_matrix, only: add_times
  use activeset_status, only: outcome_type
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: add_superbasic, drop_superbasic, remove_superbasic, revive_superbasics, swap_parked, expand_direction
  public :: swap_newcomer, measure_curvature, choose_replacement

  !> A basic and a parked variable change places if that multiplies |det B| by more than this.
  real(wp), parameter :: worth_swapping = 20
  !> The same for a superbasic variable, for which R must be formed again.
  real(wp), parameter :: worth_rebuilding = 1.0e4_wp

contains

  !> Make variable j superbasic, and border R with its column of Z'HZ.
  subroutine add_superbasic(w, qp, j, outcome)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: j
    class(outcome_type), intent(inout) :: outcome
    real(wp) :: curvature, noise
    integer :: k

    if (w%curved) then
      call expand_direction(w, qp, [j], [1.0_wp])
      call measure_curvature(w, qp, curvature, noise)
      if (w%superbasics > 0) then
        call w%row%load(w%hp(w%basis))
        call w%factors%solve_transposed(w%row)
      end if
      do k = 1, w%superbasics
        w%short(k) = w%hp(w%superbasic(k)) - column_dot(qp%a, w%superbasic(k), w%row%value)
      end do
      call w%r%append(w%short, curvature, noise, outcome)
      if (.not. outcome%ok()) return
    end if
    w%superbasics = w%superbasics + 1
    w%superbasic(w%superbasics) = j
    w%place(j) = -w%superbasics
    w%state(j) = state_free
    w%parked(j) = .false.
  end subroutine add_superbasic

  !> Make the k-th superbasic variable nonbasic at its value.
  pure subroutine drop_superbasic(w, k)
    type(partition), intent(inout) :: w
    integer, intent(in) :: k

    call w%make_nonbasic(w%superbasic(k))
    if (w%curved) call w%r%remove(k)
    call remove_superbasic(w, k)
  end subroutine drop_superbasic

  !> Close the gap that the k-th superbasic variable leaves in their list.
  pure subroutine remove_superbasic(w, k)
    type(partition), intent(inout) :: w
    integer, value, intent(in) :: k
    integer :: i

    w%superbasics = w%superbasics - 1
    do i = k, w%superbasics
      w%superbasic(i) = w%superbasic(i + 1)
      w%place(w%superbasic(i)) = -i
    end do
  end subroutine remove_superbasic

  !> Make superbasic as many parked variables, up to `limit`, as keep Z'HZ positive definite.
  subroutine revive_superbasics(w, qp, limit, clock, outcome)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: limit
    type(watchdog), intent(inout) :: clock
    class(outcome_type), intent(inout) :: outcome
    integer :: j

    do j = 1, w%n + w%m
      if (.not. w%parked(j) .or. w%state(j) /= state_temporary) cycle
      if (.not. (w%curved .and. outcome%ok()) .or. w%superbasics >= limit) exit
      if (clock%expired()) return
      call add_superbasic(w, qp, j, outcome)
      if (w%r%singular) call drop_superbasic(w, w%superbasics)
    end do
    w%parked = .false.
    w%pi_known = .false.
  end subroutine revive_superbasics

  !> Bring parked variables into the basis in place of the `unwanted` ones, or else wherever that makes B much better
  !> conditioned, so that the elements of Z stay small. The point does not move.
  subroutine swap_parked(w, qp, clock, outcome, unwanted)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    type(watchdog), intent(inout) :: clock
    class(outcome_type), intent(inout) :: outcome
    logical, intent(in), optional :: unwanted(:)
    integer :: j, k

    do j = 1, merge(w%n + w%m, 0, w%m > 0)
      if (.not. w%parked(j) .or. w%place(j) /= 0) cycle
      if (w%state(j) /= state_temporary .and. .not. present(unwanted)) cycle
      if (clock%expired()) return
      call w%solve_column(qp, j)
      k = place_to_swap(w, unwanted)
      if (k == 0) cycle
      call swap(w, k, j)
      if (w%demand /= no_demand) call w%factorize(qp, clock, outcome)
      if (.not. outcome%ok()) return
    end do
  end subroutine swap_parked

  !> If the column of Z that was added last is huge, B is nearly singular. Park the superbasic variables, and put that
  !> one in the place of a basic variable that is well within its bounds.
  subroutine swap_newcomer(w, swapped)
    type(partition), intent(inout) :: w
    logical, intent(out) :: swapped
    real(wp) :: largest
    integer :: i, j, k, best

    best = 0
    largest = worth_rebuilding
    do i = 1, w%column%count
      k = w%column%index(i)
      j = w%basis(k)
      if (abs(w%column%value(k)) <= largest .or. min(w%x(j) - w%lower(j), w%upper(j) - w%x(j)) <= 1.0e-5_wp) cycle
      best = k
      largest = abs(w%column%value(k))
    end do
    swapped = best > 0
    if (.not. swapped) return
    j = w%superbasic(w%superbasics)
    call w%park_superbasics()
    call swap(w, best, j)
  end subroutine swap_newcomer

  !> Put j, the subject of the last `solve_column`, in place k of the basis, and park the variable that leaves.
  subroutine swap(w, k, j)
    type(partition), intent(inout) :: w
    integer, intent(in) :: k, j

    w%swapped = w%basis(k)
    w%swaps = w%swaps + 1
    call w%replace_basic(k, j)
    call w%make_nonbasic(w%swapped)
    w%parked(w%swapped) = w%state(w%swapped) == state_temporary
    w%d_known = .false.
  end subroutine swap

  pure integer function place_to_swap(w, unwanted) result(best)
    type(partition), intent(in) :: w
    logical, intent(in), optional :: unwanted(:)
    real(wp) :: largest, threshold
    integer :: i, k

    best = 0
    if (w%column%count == 0) return
    largest = maxval(abs(w%column%value(w%column%index(:w%column%count))))
    threshold = merge(1.0e-3_wp*max(largest, 1.0e-3_wp), max(worth_swapping, 0.5_wp*largest), present(unwanted))
    do i = 1, w%column%count
      k = w%column%index(i)
      if (.not. abs(w%column%value(k)) > threshold) cycle
      if (present(unwanted)) then
        if (.not. unwanted(w%basis(k))) cycle
      end if
      best = k
      threshold = abs(w%column%value(k))
    end do
  end function place_to_swap

  !> w%p = the direction in which `variables` move at the given `rates`, and the basic ones keep A x - s = 0.
  pure subroutine expand_direction(w, qp, variables, rates)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: variables(:)
    real(wp), intent(in) :: rates(:)
    real(wp) :: factor
    integer :: i, k, listed

    call w%p%clear()
    listed = size(variables)
    w%p%index(:listed) = variables
    w%p%value(variables) = rates
    if (listed == 1) then
      factor = -rates(1)
      call w%solve_column(qp, variables(1))
    else
      factor = 1
      w%column%value(:) = w%p%value(w%n + 1:)
      call add_times(qp%a, -1.0_wp, w%p%value(:w%n), w%column%value)
      call w%column%relist()
      call w%factors%solve(w%column)
    end if
    do i = 1, w%column%count
      k = w%column%index(i)
      w%p%index(listed + i) = w%basis(k)
      w%p%value(w%basis(k)) = factor*w%column%value(k)
    end do
    w%p%count = listed + w%column%count
  end subroutine expand_direction

  !> w%hp = H p, the curvature p'Hp, and the most that rounding errors in H p and in p itself could make of none.
  subroutine measure_curvature(w, qp, curvature, noise)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    real(wp), intent(out) :: curvature, noise
    real(wp) :: largest, stiffest
    integer :: j, k

    call qp%h%times(w%p%value(:w%n), w%hp(:w%n))
    curvature = 0
    noise = 0
    largest = 0
    stiffest = 0
    do k = 1, w%p%count
      j = w%p%index(k)
      largest = max(largest, abs(w%p%value(j)))
      if (j > w%n) cycle
      curvature = curvature + w%p%value(j)*w%hp(j)
      noise = noise + w%h_size(j)*w%p%value(j)**2
      stiffest = max(stiffest, w%h_size(j))
    end do
    noise = 20*eps*noise + stiffest*(1.0e-12_wp*largest)**2
  end subroutine measure_curvature

  !> The superbasic variable to take place k of the basis: the one with the largest element in row k of B^-1 S, but
  !> if possible not the one that brings negative curvature. That row is left in w%short, and B^-T e_k in w%row.
  pure subroutine choose_replacement(w, qp, k, best)
    type(partition), intent(inout) :: w
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: k
    integer, intent(out) :: best
    integer :: i, last

    last = w%superbasics
    call w%factors%solve_row(k, w%row)
    do i = 1, last
      w%short(i) = column_dot(qp%a, w%superbasic(i), w%row%value)
    end do
    best = max(1, maxloc(abs(w%short(:last)), dim=1))
    if (w%r%defect == 0 .or. best < last .or. last == 1) return
    i = max(1, maxloc(abs(w%short(:last - 1)), dim=1))
    if (abs(w%short(i)) >= 0.05_wp*abs(w%short(last))) best = i
  end subroutine choose_replacement

end module activeset_superbasics
