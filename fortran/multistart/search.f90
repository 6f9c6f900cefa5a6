!> A multistart search: counts the endings of its local solves, ranks the minima, and gives the verdict.
module activeset_multistart_search
  use activeset_kinds, only: wp, not_a_number
  use activeset_multistart_control, only: multistart_control
  use activeset_multistart_crew, only: collector
  use activeset_multistart_ending, only: ending, is_minimum, is_better
  use activeset_multistart_ranking, only: ranking, ending_box
  use activeset_multistart_result, only: multistart_result, local_minimum
  use activeset_multistart_starts, only: start_source, start_procedure
  use activeset_multistart_verdict, only: give_verdict
  use activeset_nlp_problem, only: nlp_problem
  use activeset_status, only: status_optimal, status_out_of_memory, adopt
  implicit none
  private
  public :: search, search_monitor

  type, abstract :: search_monitor
  contains
    procedure(ranked_interface), deferred :: ranked
  end type search_monitor

  abstract interface
    !> A start has changed the list of minima, in which its own now has the place `rank`.
    subroutine ranked_interface(self, rank, minimum)
      import :: local_minimum, search_monitor
      implicit none
      class(search_monitor), intent(inout) :: self
      integer, intent(in) :: rank
      type(local_minimum), intent(in) :: minimum
    end subroutine ranked_interface
  end interface

  !> Call `begin`; while `halt` is ok, `collect` the endings in the order of their starts; then call `finish`.
  type, extends(collector) :: search
    !> With its defaults filled in.
    type(multistart_control) :: control
    type(start_source) :: starts
    type(ranking) :: minima
    !> For each status, the best ending that is no minimum.
    type(ending_box) :: failures(status_optimal:status_out_of_memory)
    !> The counts so far.
    type(multistart_result) :: tally
    class(search_monitor), allocatable :: monitor
  contains
    procedure :: begin
    procedure :: collect
    procedure :: finish
  end type search

contains

  subroutine begin(self, problem, control, starts, choose_starts)
    class(search), intent(inout) :: self
    class(nlp_problem), intent(in) :: problem
    type(multistart_control), intent(in) :: control
    real(wp), intent(in), optional :: starts(:, :)
    procedure(start_procedure), optional :: choose_starts

    self%control = control
    call self%starts%create(problem, self%control, self%halt, starts, choose_starts)
    if (.not. self%halt%ok()) return
    self%minima%capacity = self%control%n_best
    self%minima%tolerance = self%control%distinct_tol
    self%minima%lower = self%starts%lower
    self%minima%upper = self%starts%upper
  end subroutine begin

  subroutine collect(self, new)
    class(search), intent(inout) :: self
    type(ending), allocatable, intent(inout) :: new
    integer :: rank, status

    if (new%local%code >= 300) then
      call adopt(self%halt, new%local)
      return
    end if
    status = new%local%status
    self%tally%outcomes(status) = self%tally%outcomes(status) + 1
    self%tally%n_finished = self%tally%n_finished + 1
    self%tally%nit = self%tally%nit + new%local%nit
    self%tally%nfev = self%tally%nfev + new%local%nfev
    self%tally%njev = self%tally%njev + new%local%njev
    if (is_minimum(new)) then
      call self%minima%offer(new, rank)
      if (rank > 0 .and. allocated(self%monitor)) call self%monitor%ranked(rank, self%minima%list(rank)%item%local)
    else if (.not. allocated(self%failures(status)%item)) then
      call move_alloc(new, self%failures(status)%item)
    else if (is_better(new, self%failures(status)%item)) then
      call move_alloc(new, self%failures(status)%item)
    end if
  end subroutine collect

  subroutine finish(self, result)
    class(search), intent(inout) :: self
    type(multistart_result), intent(out) :: result
    integer :: i

    if (self%halt%code >= 300) then
      call adopt(result, self%halt)
      return
    end if
    result = self%tally
    result%seed = self%control%seed
    allocate (result%solutions(self%minima%length))
    do i = 1, self%minima%length
      result%solutions(i) = self%minima%list(i)%item%local
      deallocate (self%minima%list(i)%item)
    end do
    call give_verdict(result, self%control, self%halt, self%failures)
    if (size(result%solutions) > 0) then
      result%x = result%solutions(1)%x
      result%fun = result%solutions(1)%fun
    else if (allocated(result%failure)) then
      result%x = result%failure%x
      result%fun = result%failure%fun
    else
      result%x = spread(not_a_number, 1, size(self%starts%lower))
    end if
  end subroutine finish

end module activeset_multistart_search
