!> Elimination of the part of a basis that is not triangular, by Markowitz's rule with threshold pivoting.
module activeset_lu_markowitz
  use activeset_kinds, only: wp, eps
  use activeset_lu_active_matrix, only: active_matrix, enlist, delist, gather, choose_pivot
  use activeset_lu_dense, only: eliminate_dense
  use activeset_lu_elimination, only: elimination, lu_tolerances, column_rejected
  use activeset_memory, only: report_no_memory
  use activeset_status, only: outcome_type
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: eliminate_bump

  !> A sum this much smaller than its terms is rounding error.
  real(wp), parameter :: cancellation = 8*eps
  real(wp), parameter :: work_between_polls = 1.0e6_wp

contains

  !> Find a pivot for each waiting column, or reject it.
  subroutine eliminate_bump(e, a, tolerances, outcome, clock)
    type(elimination), intent(inout) :: e
    type(active_matrix), intent(inout) :: a
    type(lu_tolerances), intent(in) :: tolerances
    class(outcome_type), intent(inout) :: outcome
    type(watchdog), intent(inout), optional :: clock
    integer :: i, p
    real(wp) :: area, next_poll

    call gather(e, a)
    next_poll = e%work + work_between_polls
    do while (a%waiting > 0 .and. .not. (a%columns%failed .or. a%rows%failed .or. e%failed()))
      area = real(a%waiting, wp)*(e%m - e%pivots)
      if (e%counts%columns_at_thick == 0 .and. a%entries >= 0.3_wp*area) e%counts%columns_at_thick = a%waiting
      if (a%entries > tolerances%density_tol*area) then
        e%counts%columns_at_dense = a%waiting
        call eliminate_dense(e, a%columns, outcome, clock)
        exit
      end if
      call choose_pivot(e, a, 1/tolerances%factor_tol, i, p)
      if (p == 0) exit
      if (i == 0) then
        call reject_column(e, a, p)
      else
        call eliminate(e, a, i, p)
      end if
      if (e%work < next_poll .or. .not. present(clock)) cycle
      next_poll = e%work + work_between_polls
      if (clock%expired()) call clock%explain(outcome)
      if (.not. outcome%ok()) exit
    end do
    e%counts%compressions = a%columns%compressions + a%rows%compressions
    if (a%columns%failed .or. a%rows%failed) call report_no_memory(6.0_wp*a%entries, outcome)
  end subroutine eliminate_bump

  pure subroutine reject_column(e, a, p)
    type(elimination), intent(inout) :: e
    type(active_matrix), intent(inout) :: a
    integer, intent(in) :: p
    integer :: i, k
    real(wp) :: unused

    do k = a%columns%first(p), a%columns%first(p) + a%columns%length(p) - 1
      i = a%columns%index(k)
      call a%rows%remove(i, p, unused)
      call delist(a%row_lists, i)
      call enlist(a%row_lists, i, a%rows%length(i))
    end do
    call retire_column(a, p)
    e%pivot_row(p) = column_rejected
  end subroutine reject_column

  pure subroutine retire_column(a, p)
    type(active_matrix), intent(inout) :: a
    integer, intent(in) :: p

    call delist(a%column_lists, p)
    a%entries = a%entries - a%columns%length(p)
    a%waiting = a%waiting - 1
    a%columns%length(p) = 0
    a%columns%room(p) = 0
  end subroutine retire_column

  !> One step of elimination: the pivot's column goes to L, its row to U, and their product is subtracted.
  subroutine eliminate(e, a, row, column)
    type(elimination), intent(inout) :: e
    type(active_matrix), intent(inout) :: a
    integer, intent(in) :: row, column
    integer :: i, k, p, height, width, low
    real(wp) :: element

    call a%columns%remove(column, row, element)
    call e%record_pivot(row, column, element)
    call a%rows%remove(row, column, element)
    call delist(a%row_lists, row)
    height = a%columns%length(column)
    width = a%rows%length(row)
    call e%l%columns%widen(row, height)
    call e%u%rows%widen(row, width)
    if (e%failed()) return
    low = e%l%columns%first(row)
    do k = 0, height - 1
      i = a%columns%index(a%columns%first(column) + k)
      a%multiplier(i) = a%columns%value(a%columns%first(column) + k)*e%u%inverse(row)
      if (.not. abs(a%multiplier(i)) > 0) a%multiplier(i) = tiny(element)
      a%visit(i) = 0
      e%l%columns%index(low + k) = i
      e%l%columns%value(low + k) = a%multiplier(i)
      call a%rows%remove(i, column, element)
    end do
    e%l%columns%length(row) = height
    call retire_column(a, column)
    do k = 0, width - 1
      p = a%rows%index(a%rows%first(row) + k)
      call a%columns%remove(p, row, element)
      e%u%rows%index(e%u%rows%first(row) + k) = p
      e%u%rows%value(e%u%rows%first(row) + k) = element
      if (height > 0) call update_column(a, p, element, e%l%columns%index(low:low + height - 1))
      if (a%columns%failed .or. a%rows%failed) return
      a%largest(p) = -1
      call delist(a%column_lists, p)
      call enlist(a%column_lists, p, a%columns%length(p))
      e%work = e%work + 2*a%columns%length(p) + 20
    end do
    e%u%rows%length(row) = width
    a%entries = a%entries - width - 1
    a%rows%length(row) = 0
    a%rows%room(row) = 0
    do k = low, low + height - 1
      i = e%l%columns%index(k)
      a%multiplier(i) = 0
      call delist(a%row_lists, i)
      call enlist(a%row_lists, i, a%rows%length(i))
    end do
    e%counts%merit = e%counts%merit + real(height, wp)*width
    e%work = e%work + 20*height + 100
  end subroutine eliminate

  !> Column p := column p - `element` times the multipliers, which are nonzero in the rows `touched`.
  subroutine update_column(a, p, element, touched)
    type(active_matrix), intent(inout) :: a
    integer, value :: p
    real(wp), value :: element
    integer, contiguous, intent(in) :: touched(:)
    integer :: i, k, met, cancelled, place
    real(wp) :: unused

    place = a%columns%first(p)
    call subtract_met(a%columns%length(p), a%columns%index(place:), a%columns%value(place:), a%multiplier, element, &
                      p, a%visit, met, cancelled)
    if (cancelled > 0) then
      do k = place + a%columns%length(p) - 1, place, -1
        if (a%columns%value(k) /= 0) cycle
        i = a%columns%index(k)
        if (a%multiplier(i) == 0) cycle
        call a%rows%remove(i, p, unused)
        call a%columns%remove(p, i, unused)
        a%entries = a%entries - 1
      end do
    end if
    if (met == size(touched)) return
    k = a%columns%length(p) + size(touched) - met
    if (k > a%columns%room(p)) call a%columns%widen(p, k + k/2 + 4)
    if (a%columns%failed) return
    place = a%columns%first(p) + a%columns%length(p)
    do k = 1, size(touched)
      i = touched(k)
      if (a%visit(i) == p) cycle
      a%columns%index(place) = i
      a%columns%value(place) = -element*a%multiplier(i)
      place = place + 1
      call a%rows%push(i, p, 0.0_wp)
      a%entries = a%entries + 1
    end do
    a%columns%length(p) = place - a%columns%first(p)
  end subroutine update_column

  !> The part of a column's update that falls on its existing entries, without a branch.
  pure subroutine subtract_met(length, index, value, multiplier, element, stamp, visit, met, cancelled)
    integer, value :: length, stamp
    integer, intent(in) :: index(length)
    real(wp), intent(inout) :: value(length)
    real(wp), contiguous, intent(in) :: multiplier(:)
    real(wp), value :: element
    integer, contiguous, intent(inout) :: visit(:)
    integer, intent(out) :: met, cancelled
    integer :: k
    real(wp) :: updated

    met = 0
    cancelled = 0
    do k = 1, length
      met = met + merge(1, 0, abs(multiplier(index(k))) > 0)
      visit(index(k)) = stamp
      updated = value(k) - element*multiplier(index(k))
      if (abs(updated) <= cancellation*abs(value(k))) then
        updated = 0
        cancelled = cancelled + 1
      end if
      value(k) = updated
    end do
  end subroutine subtract_met

end module activeset_lu_markowitz
