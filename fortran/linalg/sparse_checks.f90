!> Checks a compressed-column matrix that a caller has built.
module activeset_sparse_checks
  use activeset_kinds, only: is_finite
  use activeset_sparse_matrix, only: sparse_matrix
  use activeset_status, only: outcome_type, code_bad_shape, code_inconsistent_shapes
  use activeset_text, only: text, element
  implicit none
  private
  public :: require_structure

contains

  !> The shape is as given, every entry lies within it and occurs once, and unless `pattern_only` its value is finite.
  subroutine require_structure(name, matrix, rows, columns, outcome, pattern_only)
    character(len=*), intent(in) :: name
    type(sparse_matrix), intent(in) :: matrix
    integer, intent(in) :: rows, columns
    class(outcome_type), intent(inout) :: outcome
    logical, intent(in), optional :: pattern_only
    integer, allocatable :: last_column(:)
    integer :: i, j, k
    logical :: with_values

    with_values = .true.
    if (present(pattern_only)) with_values = .not. pattern_only
    if (matrix%rows /= rows .or. matrix%columns /= columns .or. rows < 0) call outcome%reject(name//" is "// &
      trim(text(matrix%rows))//" by "//trim(text(matrix%columns))//", but the problem needs "//trim(text(rows))// &
      " by "//trim(text(columns)), code_inconsistent_shapes)
    if (outcome%ok() .and. .not. well_formed(matrix, with_values)) call outcome%reject(name//" is malformed: start "// &
      "must rise from 1, with an element for each column and one more, and its other arrays must be that long", code_bad_shape)
    if (.not. outcome%ok()) return
    allocate (last_column(rows), source=0)
    do j = 1, columns
      do k = matrix%start(j), matrix%start(j + 1) - 1
        i = matrix%row(k)
        if (i < 1 .or. i > rows) then
          call outcome%reject(trim(element(name, i, j))//" lies outside the "//trim(text(rows))//" rows")
        else if (last_column(i) == j) then
          call outcome%reject(trim(element(name, i, j))//" is given twice")
        else if (with_values) then
          if (.not. is_finite(matrix%value(k))) &
            call outcome%reject(trim(element(name, i, j))//" = "//trim(text(matrix%value(k)))//" is not finite")
        end if
        if (.not. outcome%ok()) return
        last_column(i) = j
      end do
    end do
  end subroutine require_structure

  pure logical function well_formed(matrix, with_values)
    type(sparse_matrix), intent(in) :: matrix
    logical, intent(in) :: with_values

    well_formed = allocated(matrix%start) .and. allocated(matrix%row) .and. (allocated(matrix%value) .or. .not. with_values)
    if (well_formed) well_formed = size(matrix%start) == matrix%columns + 1
    if (well_formed) well_formed = matrix%start(1) == 1 .and. all(matrix%start(2:) >= matrix%start(:matrix%columns))
    if (well_formed) well_formed = size(matrix%row) >= matrix%nonzeros()
    if (well_formed .and. with_values) well_formed = size(matrix%value) >= matrix%nonzeros()
  end function well_formed

end module activeset_sparse_checks
