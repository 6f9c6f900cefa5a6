!> The factorization W (Z Y) = (0 T) of a working set's rows W on its free variables, with (Z Y) orthogonal and
!> T triangular. T is kept as a lower triangle: row k of W lies in the span of the first k columns of Y.
!> Every update is a sweep of plane rotations, which skips the elements that are zero already.
module activeset_tq
  use activeset_kernels, only: rotate, transposed_product
  use activeset_kinds, only: wp, eps
  use activeset_rotations, only: make_rotation
  implicit none
  private
  public :: tq_factors, padded

  !> A rotation through a smaller angle would change nothing.
  real(wp), parameter :: negligible = eps/16

  type :: tq_factors
    integer :: n_free = 0, n_rows = 0, n_null = 0
    !> The leading dimensions of Z and Y, and of T.
    integer :: ld = 0, ld_t = 0
    !> The variable of each row of Z and Y, and the row of each variable (0 if it is fixed).
    integer, allocatable :: variable(:), position(:)
    real(wp), allocatable :: z(:, :), y(:, :), t(:, :)
    !> Z'v and Y'v for the vector v that was last transformed.
    real(wp), allocatable :: zv(:), yv(:)
    real(wp), allocatable :: work(:)
  contains
    procedure, non_overridable :: create
    procedure, non_overridable :: clear
    procedure, non_overridable :: transform
    procedure, non_overridable :: rotate_null
    procedure, non_overridable :: concentrate
    procedure, non_overridable :: swap_null
    procedure, non_overridable :: append_row
    procedure, non_overridable :: remove_row
    procedure, non_overridable :: fix_variable
    procedure, non_overridable :: free_variable
    procedure, non_overridable :: orthogonality_error
  end type tq_factors

contains

  !> A leading dimension that keeps columns aligned alike, and a row's elements in different cache sets.
  pure integer function padded(n)
    integer, intent(in) :: n

    padded = 4*(n/4 + 1)
    if (mod(padded, 32) == 0) padded = padded + 4
  end function padded

  !> Make room for `n` variables, of which `most_free` may be free, `most_rows` rows and `most_null` columns of Z.
  subroutine create(self, n, most_free, most_rows, most_null, fault)
    class(tq_factors), intent(out) :: self
    integer, intent(in) :: n, most_free, most_rows, most_null
    integer, intent(out) :: fault

    self%ld = padded(most_free)
    self%ld_t = padded(most_rows)
    ! allow(unchecked-stat)
    allocate (self%z(self%ld, most_null + 1), self%y(self%ld, most_rows + 1), self%t(self%ld_t, most_rows + 1), &
              self%variable(n), self%position(n), self%zv(self%ld), self%yv(self%ld_t), self%work(self%ld), stat=fault)
  end subroutine create

  !> No rows, and Z = I on the variables for which `fixed` is not positive.
  pure subroutine clear(self, fixed)
    class(tq_factors), intent(inout) :: self
    integer, intent(in) :: fixed(:)
    integer :: i, j

    self%n_free = count(fixed <= 0)
    self%n_null = self%n_free
    self%n_rows = 0
    self%position = 0
    i = 0
    do j = 1, size(fixed)
      if (fixed(j) > 0) cycle
      i = i + 1
      self%variable(i) = j
      self%position(j) = i
      self%z(:self%n_free, i) = 0
      self%z(i, i) = 1
    end do
  end subroutine clear

  !> Set `zv` and `yv` for the vector that has `value(k)` for the variable `index(k)`.
  pure subroutine transform(self, index, value)
    class(tq_factors), intent(inout) :: self
    integer, intent(in) :: index(:)
    real(wp), intent(in) :: value(:)
    integer :: k, i, touched

    associate (nz => self%n_null, ny => self%n_rows)
      touched = 0
      do k = 1, size(index)
        if (self%position(index(k)) > 0) touched = touched + 1
      end do
      if (touched > 1 .and. 16*touched > self%n_free) then
        self%work(:self%n_free) = 0
        do k = 1, size(index)
          if (self%position(index(k)) > 0) self%work(self%position(index(k))) = value(k)
        end do
        call transposed_product(self%n_free, nz, self%z, self%ld, self%work, self%zv)
        call transposed_product(self%n_free, ny, self%y, self%ld, self%work, self%yv)
        return
      end if
      self%zv(:nz) = 0
      self%yv(:ny) = 0
      do k = 1, size(index)
        i = self%position(index(k))
        if (i == 0) cycle
        self%zv(:nz) = self%zv(:nz) + value(k)*self%z(i, :nz)
        self%yv(:ny) = self%yv(:ny) + value(k)*self%y(i, :ny)
      end do
    end associate
  end subroutine transform

  !> Rotate two columns of Z so that `zv(from)` moves into `zv(to)`. The rotation (c, s) acts on the pair (to, from).
  pure subroutine rotate_null(self, from, to, c, s)
    class(tq_factors), intent(inout) :: self
    integer, intent(in) :: from, to
    real(wp), intent(out) :: c, s

    call make_rotation(self%zv(to), self%zv(from), c, s)
    if (s /= 0) call rotate(self%n_free, self%z(:, to), self%z(:, from), c, s)
  end subroutine rotate_null

  !> Rotate the columns of Z from `first` on, so that of these only column `to` has a nonzero in `zv`.
  pure subroutine concentrate(self, first, to)
    class(tq_factors), intent(inout) :: self
    integer, intent(in) :: first, to
    real(wp) :: c, s, small
    integer :: k

    small = negligible*maxval(abs(self%zv(first:self%n_null)))
    do k = self%n_null, first, -1
      if (k /= to .and. abs(self%zv(k)) > small) call self%rotate_null(k, to, c, s)
    end do
  end subroutine concentrate

  pure subroutine swap_null(self, i, j)
    class(tq_factors), intent(inout) :: self
    integer, intent(in) :: i, j

    if (i == j) return
    self%work(:self%n_free) = self%z(:self%n_free, i)
    self%z(:self%n_free, i) = self%z(:self%n_free, j)
    self%z(:self%n_free, j) = self%work(:self%n_free)
  end subroutine swap_null

  !> Append the row last transformed, whose `zv` has been concentrated in the last column of Z. That column joins Y.
  pure subroutine append_row(self)
    class(tq_factors), intent(inout) :: self
    integer :: k

    k = self%n_rows + 1
    self%y(:self%n_free, k) = self%z(:self%n_free, self%n_null)
    self%t(k, :k - 1) = self%yv(:k - 1)
    self%t(k, k) = self%zv(self%n_null)
    self%n_rows = k
    self%n_null = self%n_null - 1
  end subroutine append_row

  !> Remove row k. The direction that this frees becomes the last column of Z.
  pure subroutine remove_row(self, k)
    class(tq_factors), intent(inout) :: self
    integer, intent(in) :: k
    real(wp) :: c, s
    integer :: i, last

    last = self%n_rows - 1
    do i = 1, last + 1
      self%t(max(k, i - 1):last, i) = self%t(max(k, i - 1) + 1:last + 1, i)
    end do
    do i = k, last
      call make_rotation(self%t(i, i), self%t(i, i + 1), c, s)
      if (i < last) call rotate(last - i, self%t(i + 1:, i), self%t(i + 1:, i + 1), c, s)
      call rotate(self%n_free, self%y(:, i), self%y(:, i + 1), c, s)
    end do
    self%n_rows = last
    self%n_null = self%n_null + 1
    self%z(:self%n_free, self%n_null) = self%y(:self%n_free, last + 1)
  end subroutine remove_row

  !> Fix variable j. Its unit vector was the last transformed, and has its `zv` concentrated in the last column of Z.
  !> Rotations with Y turn that column into the unit vector, which is then dropped.
  pure subroutine fix_variable(self, j)
    class(tq_factors), intent(inout) :: self
    integer, intent(in) :: j
    real(wp) :: c, s, pivot
    integer :: i, k

    associate (nz => self%n_null, ny => self%n_rows, last => self%n_free)
      pivot = self%zv(nz)
      self%work(:ny) = 0
      do k = ny, 1, -1
        if (abs(self%yv(k)) <= negligible*abs(pivot)) cycle
        call make_rotation(pivot, self%yv(k), c, s)
        call rotate(last, self%z(:, nz), self%y(:, k), c, s)
        call rotate(ny - k + 1, self%work(k:), self%t(k:, k), c, s)
      end do
      nz = nz - 1
      i = self%position(j)
      self%z(i, :nz) = self%z(last, :nz)
      self%y(i, :ny) = self%y(last, :ny)
      self%variable(i) = self%variable(last)
      self%position(self%variable(i)) = i
      self%position(j) = 0
      last = last - 1
    end associate
  end subroutine fix_variable

  !> Free variable j, whose coefficients in the rows are in `yv`. The direction that this frees becomes the last column of Z.
  pure subroutine free_variable(self, j)
    class(tq_factors), intent(inout) :: self
    integer, intent(in) :: j
    real(wp) :: c, s
    integer :: k

    associate (nz => self%n_null, ny => self%n_rows, last => self%n_free)
      last = last + 1
      self%variable(last) = j
      self%position(j) = last
      self%z(last, :nz) = 0
      self%y(last, :ny) = 0
      nz = nz + 1
      self%z(:last - 1, nz) = 0
      self%z(last, nz) = 1
      do k = 1, ny
        if (abs(self%yv(k)) <= negligible*abs(self%t(k, k))) cycle
        call make_rotation(self%t(k, k), self%yv(k), c, s)
        if (k < ny) call rotate(ny - k, self%t(k + 1:, k), self%yv(k + 1:), c, s)
        call rotate(last, self%y(:, k), self%z(:, nz), c, s)
      end do
    end associate
  end subroutine free_variable

  !> The largest element of Q'Q - I, for assertions and tests.
  pure real(wp) function orthogonality_error(self) result(error)
    class(tq_factors), intent(in) :: self
    real(wp), allocatable :: q(:, :), gram(:, :)
    integer :: i

    associate (n => self%n_free)
      q = reshape([self%z(:n, :self%n_null), self%y(:n, :self%n_rows)], [n, n])
      gram = matmul(transpose(q), q)
      do i = 1, n
        gram(i, i) = gram(i, i) - 1
      end do
    end associate
    error = max(0.0_wp, maxval(abs(gram)))
  end function orthogonality_error

end module activeset_tq
