!> Checks the compressed columns and the states that a caller gives to the sparse solvers.
module activeset_sparse_structure
  use activeset_bounds, only: require_size, state_below_lower, state_temporary
  use activeset_kinds, only: is_finite
  use activeset_sparse_matrix, only: sparse_matrix
  use activeset_status, only: outcome_type, code_bad_shape, code_missing_argument
  use activeset_text, only: text, element
  implicit none
  private
  public :: require_matrix, require_columns, copy_states

contains

  !> A well-formed matrix of finite values, with `columns` columns. The values of a `pattern_only` are not needed.
  pure subroutine require_matrix(name, matrix, columns, outcome, pattern_only)
    character(len=*), intent(in) :: name
    type(sparse_matrix), intent(in) :: matrix
    integer, intent(in) :: columns
    class(outcome_type), intent(inout) :: outcome
    logical, intent(in), optional :: pattern_only
    integer :: j, k
    logical :: valued

    valued = .true.
    if (present(pattern_only)) valued = .not. pattern_only
    if (.not. (allocated(matrix%start) .and. allocated(matrix%row) .and. (allocated(matrix%value) .or. .not. valued))) then
      call outcome%reject(name//" lacks start, row or value, or was made from triplets that are out of range or differ "// &
                          "in number", code_missing_argument)
    end if
    if (matrix%rows < 0) call outcome%reject(name//" has a negative number of rows", code_bad_shape)
    call require_size("a row of "//name, matrix%columns, columns, outcome)
    if (outcome%ok()) call require_size(name//"%start", size(matrix%start), columns + 1, outcome)
    if (.not. outcome%ok()) return
    call require_columns(name, name//"%start", name//"%row", matrix%rows, matrix%start, &
                         matrix%row(:max(0, min(size(matrix%row), matrix%nonzeros()))), outcome)
    if (.not. (outcome%ok() .and. valued)) return
    call require_size(name//"%value", min(size(matrix%value), matrix%nonzeros()), matrix%nonzeros(), outcome)
    if (.not. outcome%ok()) return
    do j = 1, columns
      do k = matrix%start(j), matrix%start(j + 1) - 1
        if (is_finite(matrix%value(k))) cycle
        call outcome%reject(trim(element(name, matrix%row(k), j))//" = "//trim(text(matrix%value(k)))//" is not finite")
        return
      end do
    end do
  end subroutine require_matrix

  !> `start` runs from 1 to size(row) + 1 without falling, and no column has a row out of range or twice.
  pure subroutine require_columns(name, start_name, row_name, rows, start, row, outcome)
    character(len=*), intent(in) :: name, start_name, row_name
    integer, intent(in) :: rows, start(:), row(:)
    class(outcome_type), intent(inout) :: outcome
    integer, allocatable :: last_seen(:)
    integer :: j, k

    if (start(1) /= 1) call outcome%reject(trim(element(start_name, 1))//" = "//trim(text(start(1)))//" must be 1")
    j = findloc(start(2:) < start(:size(start) - 1), .true., dim=1)
    if (j > 0) then
      call outcome%reject(trim(element(start_name, j + 1))//" = "//trim(text(start(j + 1)))//" is less than the one before")
    end if
    if (start(size(start)) /= size(row) + 1) then
      call outcome%reject(trim(element(start_name, size(start)))//" = "//trim(text(start(size(start))))// &
                          " must be one more than the number of entries, "//trim(text(size(row))))
    end if
    if (.not. outcome%ok()) return
    allocate (last_seen(rows), source=0)
    do j = 1, size(start) - 1
      do k = start(j), start(j + 1) - 1
        if (row(k) < 1 .or. row(k) > rows) then
          call outcome%reject(trim(element(row_name, k))//" = "//trim(text(row(k)))//" must be from 1 to "//trim(text(rows)))
        else if (last_seen(row(k)) == j) then
          call outcome%reject("duplicate entry: "//trim(element(name, row(k), j))//" is given twice")
        end if
        if (.not. outcome%ok()) return
        last_seen(row(k)) = j
      end do
    end do
  end subroutine require_columns

  pure subroutine copy_states(name, given, states, outcome)
    character(len=*), intent(in) :: name
    integer, intent(in) :: given(:)
    integer, intent(inout) :: states(:)
    class(outcome_type), intent(inout) :: outcome
    integer :: j

    call require_size(name, size(given), size(states), outcome)
    j = findloc(given < state_below_lower .or. given > state_temporary, .true., dim=1)
    if (j > 0) call outcome%reject(trim(element(name, j))//" = "//trim(text(given(j)))//" must be from -2 to 4")
    if (outcome%ok()) states = given
  end subroutine copy_states

end module activeset_sparse_structure
