!> The callbacks of `npsol`, as a problem that the SQP solver can evaluate.
module activeset_npsol_problem
  use activeset_kinds, only: wp
  use activeset_nlp_problem, only: nlp_problem
  implicit none
  private
  public :: npsol_problem, funobj_procedure, funcon_procedure

  abstract interface
    subroutine funobj_procedure(mode, n, x, f, g, nstate)
      import :: wp
      implicit none
      integer, intent(inout) :: mode
      integer, intent(in) :: n, nstate
      real(wp), intent(in) :: x(n)
      real(wp), intent(inout) :: f, g(n)
    end subroutine funobj_procedure

    subroutine funcon_procedure(mode, ncnln, n, ldj, needc, x, c, cjac, nstate)
      import :: wp
      implicit none
      integer, intent(inout) :: mode
      integer, intent(in) :: ncnln, n, ldj, needc(ncnln), nstate
      real(wp), intent(in) :: x(n)
      real(wp), intent(inout) :: c(ncnln), cjac(ldj, n)
    end subroutine funcon_procedure
  end interface

  !> The callbacks work on the caller's own `g` and `cjac`, so that constants loaded there stay.
  !> Where all derivatives are supplied, `mode` is always 2.
  type, extends(nlp_problem) :: npsol_problem
    procedure(funobj_procedure), pointer, nopass :: funobj => null()
    procedure(funcon_procedure), pointer, nopass :: funcon => null()
    real(wp), pointer, contiguous :: g(:) => null(), cjac(:, :) => null()
    !> The negative `mode` with which a callback ended the solve.
    integer :: last_mode = 0
    integer, private :: objective_state = 1, constraint_state = 1
  contains
    procedure :: objective
    procedure :: constraints
  end type npsol_problem

contains

  subroutine objective(self, x, f, g)
    class(npsol_problem), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: f
    real(wp), intent(inout), optional :: g(:)
    integer :: mode

    mode = merge(2, 0, self%obj_deriv .or. present(g))
    if (self%objective_state == 1) self%g = 0
    if (present(g) .and. .not. self%obj_deriv) self%g = g
    f = 0
    ! The parentheses make copies, which a careless callback may overwrite.
    call self%funobj(mode, size(x), (x), f, self%g, (self%objective_state))
    if (present(g)) g = self%g
    self%objective_state = 0
    call note_mode(self, mode)
  end subroutine objective

  subroutine constraints(self, x, needc, c, jac)
    class(npsol_problem), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    integer, intent(in) :: needc(:)
    real(wp), intent(inout) :: c(:)
    real(wp), intent(inout), optional :: jac(:, :)
    integer :: mode

    mode = merge(2, 0, self%con_deriv .or. present(jac))
    if (present(jac) .and. .not. self%con_deriv) self%cjac(:size(c), :) = jac
    call self%funcon(mode, size(c), size(x), size(self%cjac, 1), max(needc, self%constraint_state), (x), c, self%cjac, &
                     (self%constraint_state))
    if (present(jac)) jac = self%cjac(:size(c), :)
    self%constraint_state = 0
    call note_mode(self, mode)
  end subroutine constraints

  pure subroutine note_mode(problem, mode)
    class(npsol_problem), intent(inout) :: problem
    integer, intent(in) :: mode

    if (mode >= 0) return
    problem%last_mode = mode
    problem%finish = .true.
  end subroutine note_mode

end module activeset_npsol_problem
