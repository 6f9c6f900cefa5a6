!> The limited-memory BFGS matrix: the last few updates of a diagonal matrix B0, which is itself revised at each step.
module activeset_limited_memory
  use activeset_blas, only: dgemm, dpotrf, dtrsm
  use activeset_kernels, only: add_multiple, dot, transposed_product
  use activeset_kinds, only: wp, is_finite
  use activeset_sparse_hessian, only: sparse_hessian
  implicit none
  private
  public :: limited_memory

  type :: limited_memory
    !> Pairs 1 to `pairs` are in use, and `newest` is the last one written. Each is scaled so that s'y = 1.
    integer :: pairs = 0, newest = 0
    real(wp), allocatable :: s(:, :), y(:, :), diagonal(:)
    !> Whether y may have large parts that no feasible step would see.
    logical :: constrained = .false.
    real(wp), allocatable :: base(:), ss(:), sy(:), yy(:)
    real(wp) :: misfit = 1
  contains
    procedure, non_overridable :: reset
    procedure, non_overridable :: update
    procedure, non_overridable :: divide
    procedure, non_overridable :: expand
  end type limited_memory

contains

  pure subroutine reset(self, diagonal)
    class(limited_memory), intent(inout) :: self
    real(wp), intent(in) :: diagonal(:)

    self%diagonal = diagonal
    self%base = diagonal
    self%ss = 0*diagonal
    self%sy = self%ss
    self%pairs = 0
    self%newest = 0
  end subroutine reset

  !> Add a pair with s'y > 0, in place of the oldest if the memory is full.
  subroutine update(self, s, y)
    class(limited_memory), intent(inout) :: self
    real(wp), intent(in), contiguous :: s(:), y(:)
    real(wp) :: sy

    sy = dot(size(s), s, y)
    if (.not. (sy > 1.0e-200_wp .and. is_finite(sy))) return
    self%newest = mod(self%newest, size(self%s, 2)) + 1
    self%pairs = max(self%pairs, self%newest)
    self%s(:, self%newest) = s*(1/sqrt(sy))
    self%y(:, self%newest) = y*(1/sqrt(sy))
    call revise_diagonal(self, self%s(:, self%newest), self%y(:, self%newest))
  end subroutine update

  subroutine revise_diagonal(self, s, y)
    type(limited_memory), intent(inout) :: self
    real(wp), intent(in), contiguous :: s(:), y(:)
    real(wp) :: upper, lower, theta, w, sds, miss
    real(wp), allocatable :: guess(:)

    associate (d => self%base)
      upper = sum(y**2/d, mask=s /= 0)
      lower = 1/sum(s**2*d)
      w = merge(0.5_wp, 1.0_wp, self%constrained)
      theta = upper**w*lower**(1 - w)
      d = theta*d
      if (merge(0.0_wp, 0.0_wp, self%constrained) > 0) then
        sds = theta/lower
        where (s /= 0) d = max(d + y**2 - (d*s)**2/sds, 1.0e-2_wp*d)
      end if
      self%diagonal = d
      if (0.0_wp > 0) then
        guess = merge(max(self%sy/max(self%ss, 1d-300), 1.0e-4_wp*d), d, self%ss > 0)
        miss = sum((y - guess*s)**2/d)/sum(y**2/d)
        self%ss = 0.3_wp*self%ss + s**2
        self%sy = 0.3_wp*self%sy + s*y
        if (miss < 0.0_wp*(1 - lower/upper)) &
          self%diagonal = merge(max(self%sy/max(self%ss, 1d-300), 1.0e-4_wp*d), d, self%ss > 0)
      end if
    end associate
  end subroutine revise_diagonal

  !> v = inverse(B) v, by the two-loop recursion.
  pure subroutine divide(self, v)
    class(limited_memory), intent(in) :: self
    real(wp), intent(inout), contiguous :: v(:)
    real(wp) :: along(self%pairs)
    integer :: age, k, n

    n = size(v)
    do age = 0, self%pairs - 1
      k = modulo(self%newest - 1 - age, self%pairs) + 1
      along(k) = dot(n, self%s(:, k), v)
      call add_multiple(n, -along(k), self%y(:, k), v)
    end do
    v = v/self%diagonal
    do age = self%pairs - 1, 0, -1
      k = modulo(self%newest - 1 - age, self%pairs) + 1
      call add_multiple(n, along(k) - dot(n, self%y(:, k), v), self%s(:, k), v)
    end do
  end subroutine divide

  !> Write B - B0 = Y Y' - Z Z' as the low-rank part of h (Byrd, Nocedal and Schnabel, 1994). With L(i, j) = s(i)'y(j)
  !> where pair i is the newer, and J J' = S'B0 S + L L', it is Z = (B0 S + Y L') inverse(J').
  subroutine expand(self, h)
    class(limited_memory), intent(inout) :: self
    type(sparse_hessian), intent(inout) :: h
    real(wp), allocatable :: l(:, :), middle(:, :)
    integer :: n, k, i, j, fault

    n = size(self%diagonal)
    k = self%pairs
    h%rank = 0
    if (k == 0) return
    if (.not. allocated(h%vectors)) allocate (h%vectors(n, 2*size(self%s, 2)))
    allocate (l(k, k), middle(k, k))
    do j = 1, k
      h%vectors(:, j) = self%y(:, j)
      h%vectors(:, k + j) = self%diagonal*self%s(:, j)
    end do
    call dgemm("T", "N", k, k, n, 1.0_wp, self%s, n, self%y, n, 0.0_wp, l, k)
    do j = 1, k
      do i = 1, k
        if (modulo(self%newest - i, k) >= modulo(self%newest - j, k)) l(i, j) = 0
      end do
    end do
    middle(:, :) = matmul(l, transpose(l))
    call dgemm("T", "N", k, k, n, 1.0_wp, self%s, n, h%vectors(1, k + 1), n, 1.0_wp, middle, k)
    do j = 1, k
      middle(j, j) = (1 + 1.0e-13_wp)*middle(j, j)
    end do
    call dpotrf("L", k, middle, k, fault)
    if (fault /= 0) then
      call self%reset([self%diagonal])
      return
    end if
    call dgemm("N", "T", n, k, k, 1.0_wp, self%y, n, l, k, 1.0_wp, h%vectors(1, k + 1), n)
    call dtrsm("R", "L", "T", "N", n, k, 1.0_wp, middle, k, h%vectors(1, k + 1), n)
    h%rank = 2*k
    h%signs = [spread(1.0_wp, 1, k), spread(-1.0_wp, 1, k)]
  end subroutine expand

end module activeset_limited_memory
