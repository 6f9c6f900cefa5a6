!> The last stage of a sparse elimination, when what remains is nearly full.
module activeset_lu_dense
  use activeset_kinds, only: wp
  use activeset_line_store, only: line_store
  use activeset_lu_elimination, only: elimination, column_waiting, column_rejected
  use activeset_memory, only: require_memory, report_no_memory
  use activeset_status, only: outcome_type
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: eliminate_dense

contains

  !> LU with partial pivoting of the waiting `columns`, one column at a time. Unlike LAPACK's, it passes over
  !> a dependent column without spending a row on it, and skips the zeros that remain.
  subroutine eliminate_dense(e, columns, outcome, clock)
    type(elimination), intent(inout) :: e
    type(line_store), intent(in) :: columns
    class(outcome_type), intent(inout) :: outcome
    type(watchdog), intent(inout), optional :: clock
    real(wp), allocatable :: a(:, :)
    integer :: rows, done, i, k, p, fault

    rows = e%m - e%pivots
    call require_memory(real(rows, wp)**2, outcome)
    if (.not. outcome%ok()) return
    allocate (a(rows, rows), stat=fault)
    if (fault /= 0) then
      call report_no_memory(real(rows, wp)**2, outcome)
      return
    end if
    associate (row_at => e%queue, place_of => e%row_sum)
      k = 0
      do i = 1, e%m
        if (e%u%rank(i) /= 0) cycle
        k = k + 1
        row_at(k) = i
        place_of(i) = k
      end do
      done = 0
      do p = 1, e%m
        if (e%pivot_row(p) /= column_waiting) cycle
        a(:, done + 1) = 0
        do k = columns%first(p), columns%first(p) + columns%length(p) - 1
          a(place_of(columns%index(k)), done + 1) = columns%value(k)
        end do
        call apply_multipliers(a(:, :done), a(:, done + 1))
        k = done + max(1, maxloc(abs(a(done + 1:, done + 1)), dim=1))
        if (.not. abs(a(k, done + 1)) > e%floor(p)) then
          e%pivot_row(p) = column_rejected
          cycle
        end if
        done = done + 1
        call swap_rows(a(:, :done), k, done)
        row_at([k, done]) = row_at([done, k])
        place_of(row_at(k)) = k
        place_of(row_at(done)) = done
        call e%record_pivot(row_at(done), p, a(done, done))
        a(done + 1:, done) = a(done + 1:, done)/a(done, done)
        do k = 1, done - 1
          if (a(k, done) /= 0) call e%u%rows%push(row_at(k), p, a(k, done))
        end do
        call e%l%columns%widen(row_at(done), rows - done)
        do k = done + 1, rows
          if (a(k, done) /= 0) call e%l%columns%push(row_at(done), row_at(k), a(k, done))
        end do
        e%counts%merit = e%counts%merit + real(rows - done, wp)**2
        if (present(clock) .and. rows > 100) then
          if (clock%expired()) call clock%explain(outcome)
        end if
        if (e%failed() .or. .not. outcome%ok()) return
      end do
    end associate
    e%work = e%work + real(rows, wp)**2*(4 + rows/12)
  end subroutine eliminate_dense

  !> x := L^-1 x for the unit lower trapezoid L.
  pure subroutine apply_multipliers(l, x)
    real(wp), contiguous, intent(in) :: l(:, :)
    real(wp), contiguous, intent(inout) :: x(:)
    integer :: k

    do k = 1, size(l, 2)
      if (x(k) /= 0) x(k + 1:) = x(k + 1:) - x(k)*l(k + 1:, k)
    end do
  end subroutine apply_multipliers

  pure subroutine swap_rows(a, i, k)
    real(wp), contiguous, intent(inout) :: a(:, :)
    integer, intent(in) :: i, k
    real(wp) :: held
    integer :: j

    do j = 1, size(a, 2)
      held = a(i, j)
      a(i, j) = a(k, j)
      a(k, j) = held
    end do
  end subroutine swap_rows

end module activeset_lu_dense
