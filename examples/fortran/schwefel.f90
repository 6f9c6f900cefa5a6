!> A global search: Schwefel's function of two variables under one linear and two nonlinear constraints.
!> The data file gives the numbers of minima and of starts, and whether the starts are to be repeatable.
module schwefel_problem
  use activeset, only: wp, nlp_problem
  implicit none
  private
  public :: schwefel, along_the_diagonal

  type, extends(nlp_problem) :: schwefel
  contains
    procedure :: objective
    procedure :: constraints
  end type schwefel

contains

  subroutine objective(self, x, f, g)
    class(schwefel), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: f
    real(wp), intent(inout), optional :: g(:)

    associate (root => sqrt(abs(x)))
      f = sum(x*sin(root))
      if (present(g)) g = sin(root) + root*cos(root)/2
    end associate
  end subroutine objective

  subroutine constraints(self, x, needc, c, jac)
    class(schwefel), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    integer, intent(in) :: needc(:)
    real(wp), intent(inout) :: c(:)
    real(wp), intent(inout), optional :: jac(:, :)

    associate (angle => (x(1)/200)**2 + x(2)/100)
      c = [x(1)**2 - x(2)**2 + 3*x(1)*x(2), cos(angle)]
      if (.not. present(jac)) return
      jac(1, :) = [2*x(1) + 3*x(2), 3*x(1) - 2*x(2)]
      jac(2, :) = -sin(angle)*[x(1)/20000, 0.01_wp]
    end associate
  end subroutine constraints

  !> Evenly from the lower corner of the box to the upper one, or else at random within it.
  subroutine along_the_diagonal(problem, repeat, lower, upper, starts, finish)
    class(nlp_problem), intent(in) :: problem
    logical, intent(in) :: repeat
    real(wp), intent(in) :: lower(:), upper(:)
    real(wp), intent(inout) :: starts(:, :)
    logical, intent(inout) :: finish
    real(wp) :: fraction(size(lower))
    integer :: k

    do k = 1, size(starts, 2)
      fraction = real(k - 1, wp)/max(1, size(starts, 2) - 1)
      if (.not. repeat) call random_number(fraction)
      starts(:, k) = lower + fraction*(upper - lower)
    end do
  end subroutine along_the_diagonal

end module schwefel_problem

program global_search
  use, intrinsic :: iso_fortran_env, only: input_unit, output_unit
  use activeset, only: wp, multistart_control, multistart_result, solve_multistart
  use schwefel_problem, only: schwefel, along_the_diagonal
  implicit none
  type(schwefel) :: problem
  type(multistart_control) :: control
  type(multistart_result) :: result
  character(len=16) :: word
  integer :: i

  read (input_unit, *)
  read (input_unit, *) control%n_best, control%n_starts
  read (input_unit, *) word
  control%repeat = scan(word, "Tt") > 0

  problem%x_lower = [-500.0_wp, -500.0_wp]
  problem%x_upper = [500.0_wp, 500.0_wp]
  problem%a = reshape([3.0_wp, -2.0_wp], [1, 2])
  problem%lin_lower = [-10000.0_wp]
  problem%lin_upper = [10.0_wp]
  problem%num_nlin_con = 2
  problem%nlin_lower = [-1.0_wp, -0.9_wp]
  problem%nlin_upper = [500000.0_wp, 0.9_wp]

  ! Without choose_starts, the starts would be Sobol points.
  call solve_multistart(problem, control, result, choose_starts=along_the_diagonal)

  write (output_unit, "(a)") result%message
  if (.not. result%success) error stop 1
  write (output_unit, "(/, a)") "   objective        x(1)        x(2)   multipliers of c(x)  hits"
  do i = 1, size(result%solutions)
    associate (minimum => result%solutions(i))
      write (output_unit, "(f12.4, 2f12.3, 2f11.3, i6)") minimum%fun, minimum%x, minimum%nlin_lambda, minimum%hits
    end associate
  end do
end program global_search
