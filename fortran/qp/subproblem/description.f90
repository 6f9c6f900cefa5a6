!> The quantities that the SQP's log shows of a working set, from fresh factorizations.
module activeset_subproblem_description
  use activeset_blas, only: dgeqrf, dorgqr, dtrmm
  use activeset_bounds, only: state_free
  use activeset_kinds, only: wp
  implicit none
  private
  public :: subproblem_description, describe_working_set

  !> Q = (Z Y E) is orthogonal: E selects the fixed variables, and the working rows over the free ones are (0 T) Q'.
  type :: subproblem_description
    !> The lengths of Z'g and of g over the free variables.
    real(wp) :: reduced_gradient_norm = 0, free_gradient_norm = 0
    !> The number of columns of Z.
    integer :: nz = 0
    !> The magnitudes on the diagonals of T and of the factor of Q'HQ. The first `nz` of the latter are Z'HZ's.
    real(wp), allocatable :: t_diagonal(:), r_diagonal(:)
  end type subproblem_description

contains

  !> `rt` is R' in a lower triangle. `factor`, if present, receives the factor of Q'HQ.
  subroutine describe_working_set(at, rt, state, g, description, factor)
    real(wp), intent(in), contiguous :: at(:, :), rt(:, :)
    integer, intent(in) :: state(:)
    real(wp), intent(in) :: g(:)
    type(subproblem_description), intent(out) :: description
    real(wp), intent(out), optional :: factor(:, :)
    real(wp), allocatable :: basis(:, :), q(:, :), tau(:), work(:)
    integer, allocatable :: free(:), fixed(:), rows(:)
    integer :: n, n_free, n_rows, j, info

    n = size(g)
    free = pack([(j, j=1, n)], state(:n) <= state_free)
    fixed = pack([(j, j=1, n)], state(:n) > state_free)
    rows = pack([(j, j=1, size(at, 2))], state(n + 1:) > state_free)
    n_free = size(free)
    n_rows = min(size(rows), n_free)
    allocate (basis(n, n), q(n, n), tau(n), work(64*n), source=0.0_wp)
    basis(:n_free, :n_rows) = at(free, rows(:n_rows))
    call dgeqrf(n_free, n_rows, basis, n, tau, work, size(work), info)
    description%t_diagonal = [(abs(basis(j, j)), j=1, n_rows)]
    call dorgqr(n_free, n_free, n_rows, basis, n, tau, work, size(work), info)
    description%nz = n_free - n_rows
    q(free, :description%nz) = basis(:n_free, n_rows + 1:n_free)
    q(free, description%nz + 1:n_free) = basis(:n_free, n_rows:1:-1)
    do j = 1, size(fixed)
      q(fixed(j), n_free + j) = 1
    end do
    description%reduced_gradient_norm = norm2(matmul(g, q(:, :description%nz)))
    description%free_gradient_norm = norm2(g(free))
    call dtrmm("L", "L", "T", "N", n, n, 1.0_wp, rt, n, q, n)
    call dgeqrf(n, n, q, n, tau, work, size(work), info)
    description%r_diagonal = [(abs(q(j, j)), j=1, n)]
    if (.not. present(factor)) return
    factor = 0
    do j = 1, n
      factor(j, j:) = sign(1.0_wp, q(j, j))*q(j, j:)
    end do
  end subroutine describe_working_set

end module activeset_subproblem_description
