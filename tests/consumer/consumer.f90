!> Uses the library as another project would, through the modern module and through an older one.
program consumer
  use activeset, only: wp, qp_problem, qp_control, qp_result, solve_qp
  use nag_qp, only: nag_qp_cntrl_dp, nag_qp_cntrl_init
  implicit none
  type(qp_problem) :: problem
  type(qp_result) :: result
  type(nag_qp_cntrl_dp) :: older

  call nag_qp_cntrl_init(older)
  problem%h = reshape([2, 0, 0, 2], [2, 2])
  problem%c = [-2, 2]
  problem%x_lower = [0, 0]
  call solve_qp(problem, qp_control(), result)
  if (.not. result%success) error stop 1
  if (any(abs(result%x - [1, 0]) > 1.0e-12_wp)) error stop 2
end program consumer
