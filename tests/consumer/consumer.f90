program consumer
  use activeset, only: wp, outcome_type
  implicit none
  type(outcome_type) :: o
  call o%reject("x")
  print *, o%code, 1.0_wp
end program consumer
