!> Steer a Van der Pol oscillator to rest: minimise the integral of p**2 + v**2 + u**2 over 0 <= t <= 10, subject to
!> p' = v, v' = (1 - p**2) v - p + u, p(0) = 1, v(0) = 0, v >= -0.4 and |u| <= 1. By the trapezoidal rule, the
!> variables are p and then v at each node, and then u on each interval.
module oscillator_model
  use activeset, only: wp, sparse_nlp_problem, sparse_matrix, matrix_from_triplets
  implicit none
  private
  public :: oscillator

  type, extends(sparse_nlp_problem) :: oscillator
    integer :: steps = 0
    real(wp) :: h = 0
    real(wp), allocatable :: weights(:)
  contains
    procedure :: set_up, objective, constraints, hessian
  end type oscillator

contains

  subroutine set_up(self, steps)
    class(oscillator), intent(inout) :: self
    integer, intent(in) :: steps
    real(wp), parameter :: none = 1.0e20_wp
    integer, allocatable :: k(:)
    integer :: i, nodes

    nodes = steps + 1
    allocate (k, source=[(i, i=1, steps)])
    self%steps = steps
    self%h = 10.0_wp/steps
    self%weights = self%h*[(0.5_wp, spread(1.0_wp, 1, steps - 1), 0.5_wp, i=1, 2), spread(1.0_wp, 1, steps)]
    self%x0 = 0*self%weights
    self%x_lower = [1.0_wp, spread(-none, 1, steps), 0.0_wp, spread(-0.4_wp, 1, steps), spread(-1.0_wp, 1, steps)]
    self%x_upper = [1.0_wp, spread(none, 1, steps), 0.0_wp, spread(none, 1, steps), spread(1.0_wp, 1, steps)]
    self%a = matrix_from_triplets(steps, size(self%x0), [k, k, k, k], [k, k + 1, nodes + k, nodes + k + 1], &
                                  [spread(-1.0_wp, 1, steps), spread(1.0_wp, 1, steps), spread(-self%h/2, 1, 2*steps)])
    self%jac_sparsity = matrix_from_triplets(steps, size(self%x0), [k, k, k, k, k], &
                                             [k, k + 1, nodes + k, nodes + k + 1, 2*nodes + k], spread(0.0_wp, 1, 5*steps))
    self%num_nlin_con = steps
    self%lin_lower = spread(0.0_wp, 1, steps)
    self%lin_upper = self%lin_lower
    self%nlin_lower = self%lin_lower
    self%nlin_upper = self%lin_lower
  end subroutine set_up

  subroutine objective(self, x, f, g)
    class(oscillator), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: f
    real(wp), intent(inout), optional :: g(:)

    f = sum(self%weights*x**2)
    if (present(g)) g = 2*self%weights*x
  end subroutine objective

  subroutine constraints(self, x, needc, c, jac)
    class(oscillator), intent(inout) :: self
    real(wp), intent(in) :: x(:)
    integer, intent(in) :: needc(:)
    real(wp), intent(inout) :: c(:)
    real(wp), intent(inout), optional :: jac(:)
    real(wp), allocatable :: force(:)
    integer :: j, k, node, nodes

    nodes = self%steps + 1
    associate (p => x(:nodes), v => x(nodes + 1:2*nodes), u => x(2*nodes + 1:), pattern => self%jac_sparsity)
      allocate (force, source=(1 - p**2)*v - p)
      c = v(2:) - v(:nodes - 1) - self%h*((force(2:) + force(:nodes - 1))/2 + u)
      if (.not. present(jac)) return
      jac = -self%h
      do j = 1, 2*nodes
        node = mod(j - 1, nodes) + 1
        do k = pattern%start(j), pattern%start(j + 1) - 1
          if (j <= nodes) then
            jac(k) = self%h*(2*p(node)*v(node) + 1)/2
          else
            jac(k) = merge(-1, 1, pattern%row(k) == node) - self%h*(1 - p(node)**2)/2
          end if
        end do
      end do
    end associate
  end subroutine constraints

  subroutine hessian(self, x, weights, h)
    class(oscillator), intent(inout) :: self
    real(wp), intent(in) :: x(:), weights(:)
    type(sparse_matrix), intent(inout) :: h
    real(wp), allocatable :: at_nodes(:), diagonal(:)
    integer, allocatable :: k(:)
    integer :: i, nodes

    nodes = self%steps + 1
    allocate (k, source=[(i, i=1, size(x))])
    allocate (at_nodes, source=self%h*([weights, 0.0_wp] + [0.0_wp, weights]))
    allocate (diagonal, source=2*self%weights)
    diagonal(:nodes) = diagonal(:nodes) + at_nodes*x(nodes + 1:2*nodes)
    h = matrix_from_triplets(size(x), size(x), [k, k(:nodes), nodes + k(:nodes)], [k, nodes + k(:nodes), k(:nodes)], &
                             [diagonal, at_nodes*x(:nodes), at_nodes*x(:nodes)])
  end subroutine hessian

end module oscillator_model

!> The argument, if there is one, is the number of variables wanted in place of 10,000.
program optimal_control
  use, intrinsic :: iso_fortran_env, only: output_unit
  use activeset, only: nlp_result, sparse_control, solve_nlp
  use oscillator_model, only: oscillator
  implicit none
  type(oscillator) :: problem
  type(sparse_control) :: control
  type(nlp_result) :: result
  character(len=16) :: argument
  integer :: variables

  argument = "10000"
  if (command_argument_count() > 0) call get_command_argument(1, argument)
  read (argument, *) variables
  call problem%set_up(max(2, variables/3))
  problem%exact_hessian = .true.
  control%print_level = "iter"
  call solve_nlp(problem, control, result)
  write (output_unit, "(1x, i0, 2a)") size(problem%x0), " variables. ", result%message
  if (.not. result%success) error stop 1
end program optimal_control
