!> The Fortran 77 entry points. They are external procedures, so a caller needs no module.

!> Minimise `funobj` subject to bl <= (x, A x, c(x)) <= bu, with the options that `npoptn` and `npfile` have set.
!> With `inform` = 9, nothing else but `iter` has changed.
subroutine npsol(n, nclin, ncnln, lda, ldj, ldr, a, bl, bu, funcon, funobj, inform, iter, istate, &
                 c, cjac, clamda, f, g, r, x, iw, leniw, w, lenw)
  use activeset_kinds, only: wp
  use activeset_legacy_arguments, only: copy_matrix, replace_name
  use activeset_legacy_warm_start, only: start_warm
  use activeset_nlp_result, only: nlp_result
  use activeset_npsol_adapter, only: check_dimensions, split_bounds, solve_as_npsol, inform_of
  use activeset_npsol_options, only: npsol_settings, npsol_settings_from
  use activeset_npsol_problem, only: npsol_problem, funobj_procedure, funcon_procedure
  use activeset_npsol_report, only: put_npsol_error
  use activeset_option_store, only: stored_options
  implicit none
  integer, intent(in) :: n, nclin, ncnln, lda, ldj, ldr, leniw, lenw
  real(wp), intent(in) :: a(lda, n), bl(n + nclin + ncnln), bu(n + nclin + ncnln)
  procedure(funcon_procedure) :: funcon
  procedure(funobj_procedure) :: funobj
  integer, intent(out) :: inform, iter
  integer, intent(inout) :: istate(n + nclin + ncnln), iw(leniw)
  real(wp), intent(inout) :: c(ncnln), clamda(n + nclin + ncnln), f, r(ldr, n), x(n), w(lenw)
  real(wp), intent(inout), target :: cjac(ldj, n), g(n)
  type(npsol_settings) :: settings
  type(npsol_problem) :: problem
  type(nlp_result) :: result

  if (stored_options%listed) stored_options%listed = .false.
  settings = npsol_settings_from(stored_options, max(n, 1), max(nclin, 0), max(ncnln, 0))
  call check_dimensions(settings, [n, nclin, ncnln], [lda, ldj, ldr], [leniw, lenw], result)
  if (result%ok()) then
    problem%x0 = x
    problem%num_nlin_con = ncnln
    problem%funobj => funobj
    problem%funcon => funcon
    problem%g => g
    problem%cjac => cjac
    call split_bounds(bl, bu, settings%control%inf_bound, nclin, problem, result)
    call copy_matrix(a(:nclin, :), problem%a, result)
    if (settings%warm) call start_warm(problem, istate(:n), istate(n + 1:n + nclin), istate(n + nclin + 1:), &
                                       clamda(n + nclin + 1:), r(:n, :), result)
  end if
  if (result%ok()) call solve_as_npsol(problem, settings, result)
  inform = inform_of(result%status, problem%last_mode)
  iter = result%nit
  if (result%code >= 300) then
    call replace_name(result, "b_lower", "bl")
    call replace_name(result, "b_upper", "bu")
    call replace_name(result, "x0", "x")
    if (.not. stored_options%silent()) call put_npsol_error(settings, result%message)
    return
  end if
  x = result%x
  f = result%fun
  g = result%grad
  c = result%nlin_values
  if (ncnln > 0) cjac(:ncnln, :) = result%jac
  istate = [result%x_state, result%lin_state, result%nlin_state]
  clamda = [result%x_lambda, result%lin_lambda, result%nlin_lambda]
  if (allocated(result%r)) r(:n, :) = result%r
end subroutine npsol

!> Set one option for all later calls of `npsol`.
subroutine npoptn(string)
  use activeset_option_store, only: store_string
  implicit none
  character(len=*), intent(in) :: string

  call store_string(string)
end subroutine npoptn

!> Set the options between Begin and End in the file on unit `ioptns`.
subroutine npfile(ioptns, inform)
  use activeset_option_store, only: store_file
  implicit none
  integer, intent(in) :: ioptns
  integer, intent(out) :: inform

  call store_file(ioptns, inform)
end subroutine npfile
