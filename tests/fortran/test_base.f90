!> Messages, bound checks and the memory guard.
program test_base
  use activeset_bounds, only: load_bounds
  use activeset_kinds, only: wp, infinity, not_a_number
  use activeset_memory, only: require_memory
  use activeset_status, only: outcome_type
  use activeset_text, only: text
  use testing, only: check, finish
  implicit none
  type(outcome_type) :: good, crossed, undefined, huge_request
  real(wp) :: lower(2), upper(2)

  call check(text(0.25_wp) == "0.25" .and. text(-100.0_wp) == "-100" .and. text(1.5e-9_wp) == "1.5e-9", "short numbers")
  call load_bounds("x", [-1.0e20_wp, 0.0_wp], inf_bound=1.0e20_wp, lower=lower, upper=upper, outcome=good)
  call check(good%ok() .and. all(lower == [-infinity, 0.0_wp]) .and. all(upper == infinity), "absent bounds are infinite")
  call load_bounds("x", [0.0_wp, 2.0_wp], [1.0_wp, 1.0_wp], 1.0e20_wp, lower, upper, crossed)
  call check(crossed%code == 301 .and. crossed%message == "x_lower(2) = 2 exceeds x_upper(2) = 1", "crossed bounds")
  call load_bounds("lin", [0.0_wp, 0.0_wp], [not_a_number, 1.0_wp], 1.0e20_wp, lower, upper, undefined)
  call check(undefined%message == "lin_upper(1) = nan is not a number", "a NaN bound")
  call require_memory(1.0e13_wp, huge_request)
  call check(huge_request%code == 320 .and. index(huge_request%message, "80000 GB") > 0, "the size is named")
  call finish()
end program test_base
