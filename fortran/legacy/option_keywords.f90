!> The keywords of option strings and files, in the notation that activeset_option_parser describes.
!> The value "default" takes an option back to its default.
module activeset_option_keywords
  use activeset_option_parser, only: keyword_length
  implicit none
  private

  character(len=keyword_length), parameter, public :: option_keywords(*) = [character(len=keyword_length) :: &
    "DEFaults > defaults = 1", &
    "DEFaults > defaults", &
    "INItialize E05ucc > defaults = 1", &
    ! Printing.
    "LISt > list = 1", &
    "NOList > list = 0", &
    "MAjor Print level > major_print_level", &
    "MInor Print level > minor_print_level", &
    "PRint FRequency > print_frequency", &
    "PRint File NOUT > print_file = default", &
    "PRint File > print_file", &
    "PRint level > print_level", &
    "MOnitoring file > print_file", &
    "SUmmary FRequency > summary_frequency", &
    "SUmmary file > summary_file", &
    "OUT_LEVEL > out_level", &
    "OUt level > out_level", &
    "PUnch unit > punch_unit", &
    ! Derivatives.
    "DERivative LInesearch > deriv_linesearch = 1", &
    "NONDerivative linesearch > deriv_linesearch = 0", &
    "DERivative level > derivative_level", &
    "DIfference interval > diff_int", &
    "DIfference interval > diff_int = default", &
    "CEntral difference interval > cent_diff_int", &
    "CEntral difference interval > cent_diff_int = default", &
    "Verify level gradients No > verify_level = -1", &
    "Verify Objective gradients yes > verify_level = 1", &
    "Verify Constraints gradients yes > verify_level = 2", &
    "Verify gradients yes > verify_level = 3", &
    "Verify objective constraints gradients level > verify_level", &
    "STArt Objective check at variable column > start_obj_check", &
    "STArt Constraints check at variable column > start_con_check", &
    "STOp Objective check at variable column N > stop_obj_check = default", &
    "STOp Objective check at variable column > stop_obj_check", &
    "STOp Constraints check at variable column N > stop_con_check = default", &
    "STOp Constraints check at variable column > stop_con_check", &
    ! The start, and limits.
    "COld start > warm_start = 0", &
    "Warm start > warm_start = 1", &
    "CRash tolerance > crash_tol", &
    "Hessian > hessian", &
    "ITerations limit > iteration_limit", &
    "ITERS limit > iteration_limit", &
    "ITNs limit > iteration_limit", &
    "MAjor Iterations limit > major_iter_lim", &
    "MAjor ITERS limit > major_iter_lim", &
    "MAjor ITNs limit > major_iter_lim", &
    "MInor Iterations limit > minor_iter_lim", &
    "MInor ITERS limit > minor_iter_lim", &
    "MInor ITNs limit > minor_iter_lim", &
    "STEp limit > step_limit", &
    "SUPerbasics limit > superbasics_limit", &
    "TIme limit > time_limit", &
    "INfinite Bound size > inf_bound", &
    "INfinite Step size > inf_step", &
    ! Tolerances.
    "FEasibility tolerance > feas_tol", &
    "FUnction precision > fun_prec", &
    "LINear Feasibility tolerance > lin_feas_tol", &
    "LINEAr tolerance > lin_feas_tol", &
    "LINe search tolerance > linesearch_tol", &
    "LINESearch tolerance > linesearch_tol", &
    "NONlinear feasibility tolerance > nlin_feas_tol", &
    "OPtimality tolerance > optim_tol", &
    ! Linear and quadratic programs only.
    "CHeck frequency > check_freq", &
    "EXpand frequency > expand_freq", &
    "FEasibility Phase iterations limit > feas_phase_iter_lim", &
    "OPtimality Phase iterations limit > opt_phase_iter_lim", &
    "MAXimum degrees of freedom > max_deg_free", &
    "MINImum sum of infeasibilities > min_sum_of_infeas", &
    "RAnk tolerance > rank_tol"]

end module activeset_option_keywords
