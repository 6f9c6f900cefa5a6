!> Makes a warm start of the arrays that `nag_nlp_sol` and `npsol` are given.
module activeset_legacy_warm_start
  use activeset_bounds, only: state_free, state_equality
  use activeset_kinds, only: wp
  use activeset_legacy_arguments, only: copy_matrix
  use activeset_nlp_problem, only: nlp_problem
  use activeset_status, only: outcome_type
  implicit none
  private
  public :: start_warm

contains

  !> A state outside 0 to 3 counts as 0, and only the upper triangle of `r` is read.
  subroutine start_warm(problem, x_state, lin_state, nlin_state, nlin_lambda, r, outcome)
    class(nlp_problem), intent(inout) :: problem
    integer, intent(in) :: x_state(:)
    integer, intent(in), optional :: lin_state(:), nlin_state(:)
    real(wp), intent(in), optional :: nlin_lambda(:)
    real(wp), intent(in) :: r(:, :)
    class(outcome_type), intent(inout) :: outcome
    integer :: j

    allocate (problem%warm_start)
    associate (start => problem%warm_start)
      start%x_state = usable(x_state)
      if (present(lin_state)) start%lin_state = usable(lin_state)
      if (present(nlin_state)) start%nlin_state = usable(nlin_state)
      if (present(nlin_lambda)) start%nlin_lambda = nlin_lambda
      call copy_matrix(r, start%r, outcome)
      do j = 1, merge(size(r, 2), 0, outcome%ok())
        start%r(j + 1:, j) = 0
      end do
    end associate
  end subroutine start_warm

  elemental integer function usable(state)
    integer, intent(in) :: state

    usable = merge(state, state_free, state >= state_free .and. state <= state_equality)
  end function usable

end module activeset_legacy_warm_start
