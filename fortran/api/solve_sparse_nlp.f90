!> The public solver of sparse nonlinear problems, which prints what its control asks for.
module activeset_solve_sparse_nlp
  use activeset_nlp_problem, only: sparse_nlp_problem
  use activeset_nlp_result, only: nlp_result
  use activeset_sparse_control, only: sparse_control
  use activeset_sparse_major_log, only: sparse_major_log
  use activeset_sparse_matrix, only: sparse_matrix, empty_matrix, matrix_from_triplets, entry_columns
  use activeset_sparse_nlp_solve, only: run_sparse_sqp
  use activeset_sparse_options, only: resolve_sparse_control
  use activeset_sparse_summary, only: open_log, close_log, put_statistics, put_ending
  use activeset_sparse_table, only: sparse_solution, put_sparse_table
  implicit none
  private
  public :: solve_nlp, run_with_log, stacked

  interface solve_nlp
    module procedure solve_sparse_nlp
  end interface solve_nlp

contains

  !> Solve a sparse nonlinear problem. Its rows are named and listed with the linear ones first.
  subroutine solve_sparse_nlp(problem, control, result)
    class(sparse_nlp_problem), target, intent(inout) :: problem
    type(sparse_control), intent(in) :: control
    type(nlp_result), intent(out) :: result
    type(sparse_major_log), target :: log
    type(sparse_matrix) :: rows
    integer :: n

    n = 0
    if (allocated(problem%x0)) n = size(problem%x0)
    log%control = control
    call resolve_sparse_control(log%control, n, problem%a%rows + problem%num_nlin_con, n, &
                                min(problem%num_nlin_con, 1)*n, result)
    call open_log(log%control, .true., log%minor, result)
    if (.not. result%ok()) return
    call run_with_log(problem, log, result)
    if (index(control%print_level, "soln") > 0 .and. result%code < 300) then
      rows = stacked(n, problem%a, result%sparse_jac)
      if (log%minor%full) call put_statistics(log%minor%out, rows, result%lower, result%upper)
      call put_sparse_table(log%minor%out, log%control, rows, &
                            sparse_solution([result%x, result%lin_values, result%nlin_values], result%lower, result%upper, &
                                            [result%x_lambda, result%lin_lambda, result%nlin_lambda], result%grad, &
                                            [result%x_state, result%lin_state, result%nlin_state]))
    end if
    if (control%print_level /= "none") call put_ending(log%minor%out, result)
    call close_log(control, log%minor, result)
  end subroutine solve_sparse_nlp

  !> Solve with the log's control, attaching only the monitors that will print.
  subroutine run_with_log(problem, log, result)
    class(sparse_nlp_problem), target, intent(inout) :: problem
    type(sparse_major_log), target, intent(inout) :: log
    type(nlp_result), intent(out) :: result
    type(sparse_control) :: control

    control = log%control
    if (log%minor%iterations .or. log%minor%full) then
      call run_sparse_sqp(problem, control, result, log, log%minor)
    else if (control%list .or. control%print_level /= "none") then
      call run_sparse_sqp(problem, control, result, log)
    else
      call run_sparse_sqp(problem, control, result)
    end if
  end subroutine run_with_log

  !> [top; bottom], of n columns. Either may have no rows and no arrays.
  pure function stacked(n, top, bottom) result(both)
    integer, intent(in) :: n
    type(sparse_matrix), intent(in) :: top, bottom
    type(sparse_matrix) :: both, parts(2)

    parts(1) = empty_matrix(0, n)
    parts(2) = parts(1)
    if (top%rows > 0) parts(1) = top
    if (bottom%rows > 0) parts(2) = bottom
    associate (a => parts(1), b => parts(2))
      both = matrix_from_triplets(a%rows + b%rows, n, [a%row(:a%nonzeros()), a%rows + b%row(:b%nonzeros())], &
                                  [entry_columns(a), entry_columns(b)], [a%value(:a%nonzeros()), b%value(:b%nonzeros())])
    end associate
  end function stacked

end module activeset_solve_sparse_nlp
