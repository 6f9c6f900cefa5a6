!> The entry point of the multistart search.
module activeset_bind_multistart
  use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t, c_intptr_t
  use activeset_bind_multistart_link, only: sender, python_search, solve_python_start, dismiss, keyboard_interrupt, &
    dismissed, still_held, verdict_slot
  use activeset_bind_nlp_callbacks, only: python_nlp
  use activeset_bind_nlp_packing, only: unpack_problem, unpack_rows
  use activeset_kinds, only: wp
  use activeset_multistart_control, only: multistart_control
  use activeset_multistart_crew, only: run_starts
  use activeset_multistart_result, only: multistart_result
  use activeset_solve_multistart, only: open_report, close_report
  use activeset_session, only: python_session, open_session, apply_options, pack_outcome, store_text
  use activeset_status, only: status_interrupted, conclude
  implicit none
  private
  public :: py_multistart

  !> The part to play: a whole search; a worker's chunk of its solves; or the ranking of what workers found.
  integer, parameter :: whole_search = 0, chunk = 1

contains

  !> `task` holds the part to play, a chunk's first and last start, whether x0 counts, and the seconds between reports of
  !> progress. `starts` is empty for Sobol points. `numbers` and `states` have room for one local result.
  !> `summary` gets status, code, success, n_finished, nit, nfev, njev, the number of solutions, and the outcomes.
  subroutine py_multistart(address, task, data, a, starts, options, numbers, states, summary, n_data, n_starts, &
                           n_options, n_numbers, total) bind(c, name="activeset_py_multistart")
    integer(c_intptr_t), intent(in) :: address
    integer(c_int), intent(in) :: n_data, n_options, n_numbers, total
    integer(c_int64_t), intent(in) :: n_starts
    real(c_double), intent(in) :: task(5), data(n_data), a(*), options(n_options)
    real(c_double), intent(in), target :: starts(n_starts)
    real(c_double), intent(inout), target :: numbers(n_numbers)
    integer(c_int), intent(inout), target :: states(total)
    real(c_double), intent(inout) :: summary(26)
    type(python_session), target :: session
    type(python_nlp) :: problem
    type(multistart_control) :: control
    type(python_search) :: run
    type(sender) :: outlet
    real(wp), pointer :: points(:, :)
    integer :: linear, n

    call unpack_problem(address, data, problem%functions, problem, linear)
    call unpack_rows(a, linear, problem)
    n = size(problem%x0)
    if (task(4) == 0) deallocate (problem%x0)
    nullify (points)
    if (n_starts > 0) points(1:n, 1:n_starts/n) => starts
    outlet%address = address
    outlet%numbers => numbers
    outlet%states => states
    run%address = address
    run%interval = task(5)
    call open_session(session, address, control)
    call apply_options(options, control, run%halt)
    if (run%halt%ok()) call run%begin(problem, control, points)
    if (.not. run%halt%ok()) then
      call pack_outcome(address, run%halt, summary)
    else if (task(1) == chunk) then
      if (n_starts > 0) run%starts%before = nint(task(2)) - 1
      call run_starts(problem, run%control, run%starts, nint(task(2)), nint(task(3)), solve_python_start, outlet)
      call pack_outcome(address, outlet%halt, summary)
    else
      call open_report(run)
      if (task(1) == whole_search) then
        call run_starts(problem, run%control, run%starts, 1, run%control%n_starts, solve_python_start, run)
      else
        call run%gather()
      end if
      call hand_over(run, outlet, summary)
    end if
  end subroutine py_multistart

  !> Send the solutions, and then the failure if there is one. Ctrl-C only cuts the search short.
  subroutine hand_over(run, outlet, summary)
    type(python_search), intent(inout) :: run
    type(sender), intent(inout) :: outlet
    real(wp), intent(inout) :: summary(:)
    type(multistart_result) :: result
    integer :: i, exception

    exception = dismiss(run%address, keyboard_interrupt)
    if (exception == still_held) return
    if (exception == dismissed) call conclude(run%halt, status_interrupted, "")
    call run%finish(result)
    call close_report(run%control, result)
    if (result%code >= 300) then
      call pack_outcome(run%address, result, summary)
      return
    end if
    do i = 1, size(result%solutions)
      call outlet%send(result%solutions(i))
    end do
    if (allocated(result%failure)) call outlet%send(result%failure)
    summary = [real(wp) :: result%status, result%code, merge(1, 0, result%success), result%n_finished, result%nit, &
               result%nfev, result%njev, size(result%solutions), result%outcomes]
    call store_text(run%address, verdict_slot, result%message, len(result%message))
  end subroutine hand_over

end module activeset_bind_multistart
