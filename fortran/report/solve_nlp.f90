!> The dense SQP solver with its printed report.
module activeset_report_nlp
  use activeset_nlp_control, only: nlp_control
  use activeset_nlp_dense, only: solve_dense_nlp
  use activeset_nlp_problem, only: nlp_problem
  use activeset_nlp_result, only: nlp_result
  implicit none
  private
  public :: solve_nlp

  interface solve_nlp
    module procedure solve_and_report_nlp
  end interface solve_nlp

contains

  subroutine solve_and_report_nlp(problem, control, result)
    class(nlp_problem), intent(inout), target :: problem
    type(nlp_control), intent(in) :: control
    type(nlp_result), intent(out) :: result

    call solve_dense_nlp(problem, control, result)
  end subroutine solve_and_report_nlp

end module activeset_report_nlp
