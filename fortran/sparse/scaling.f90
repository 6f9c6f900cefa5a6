!> Scales a sparse QP so that its data is near 1, whatever the units of its variables, rows and objective.
!> Every factor is a power of 2, so scaling and unscaling are exact.
module activeset_sparse_scaling
  use activeset_kinds, only: wp, is_finite
  use activeset_sparse_form, only: sparse_form, sparse_point
  use activeset_sparse_hessian, only: hessian_operator
  use activeset_sparse_matrix, only: sparse_matrix
  use activeset_status, only: status_infeasible, status_unbounded
  implicit none
  private
  public :: sparse_scaling, geometric_scales, power_of_two

  integer, parameter :: fewest_passes = 3, most_passes = 10
  !> An element this much smaller than the largest of its row or column counts as no smaller.
  real(wp), parameter :: damping = 1.0e-4_wp
  !> The typical right-hand side is brought below this.
  real(wp), parameter :: largest_typical_bound = 1.0e3_wp

  !> D H D times a factor, for an H that is known only by its products.
  type, extends(hessian_operator) :: scaled_operator
    class(hessian_operator), pointer :: original => null()
    real(wp), allocatable :: unit(:)
    real(wp) :: factor = 1
  contains
    procedure :: apply => apply_scaled
  end type scaled_operator

  !> (x, A x) = unit * (scaled x, scaled A x), and scaled objective = objective_factor * objective.
  !> Declare it with `target`: a scaled problem with a Hessian operator points into it.
  type :: sparse_scaling
    real(wp), allocatable :: unit(:)
    real(wp) :: objective_factor = 1
    type(scaled_operator), private :: operator
  contains
    procedure, non_overridable :: choose
    procedure, non_overridable :: scale_problem
    procedure, non_overridable :: scale_point
    procedure, non_overridable :: unscale_point
  end type sparse_scaling

contains

  !> Level 0 leaves the problem alone; 1 scales rows, columns and objective; 2 also brings the bounds near 1.
  subroutine choose(self, qp, level, tolerance)
    class(sparse_scaling), intent(inout) :: self
    type(sparse_form), intent(in) :: qp
    integer, intent(in) :: level
    real(wp), intent(in) :: tolerance
    real(wp), allocatable :: curvature(:)
    logical, allocatable :: loose(:)

    self%unit = spread(1.0_wp, 1, qp%n + qp%m)
    self%objective_factor = 1
    if (level == 0) return
    curvature = qp%h%diagonal_size(qp%n)
    call geometric_scales(qp%a, sqrt(curvature), tolerance, self%unit)
    loose = curvature == 0 .and. qp%a%start(2:) == qp%a%start(:qp%n)
    if (level >= 2) self%unit = self%unit*power_of_two(size_of_solution(qp, self%unit, loose))
    associate (unit => self%unit(:qp%n))
      if (all(loose)) loose = .false.
      self%objective_factor = power_of_two(1/geometric_mean([pack(qp%c*unit, .not. loose), curvature*unit**2]))
      where (loose .and. qp%c /= 0) unit = power_of_two(1/abs(self%objective_factor*qp%c))
      where (loose) unit = min(unit, power_of_two(merge(qp%upper(:qp%n) - qp%lower(:qp%n), 1.0_wp, &
                                                        qp%upper(:qp%n) > qp%lower(:qp%n))))
    end associate
  end subroutine choose

  !> What to divide x by, if all bounds are below 1 or the typical right-hand side is large. Bounds on either side of zero,
  !> which are often just large numbers, and the `loose` variables that nothing couples to the rest, are no guide to that.
  pure real(wp) function size_of_solution(qp, unit, loose) result(divisor)
    type(sparse_form), intent(in) :: qp
    real(wp), intent(in) :: unit(:)
    logical, intent(in) :: loose(:)
    real(wp), allocatable :: sizes(:)

    allocate (sizes, source=max(merge(abs(qp%lower), 0.0_wp, is_finite(qp%lower)), &
                                merge(abs(qp%upper), 0.0_wp, is_finite(qp%upper)))/unit)
    where (loose) sizes(:qp%n) = 0
    divisor = maxval(sizes)
    if (divisor > 0 .and. divisor < 1) return
    where (is_finite(qp%lower) .and. is_finite(qp%upper) .and. sizes > 0) sizes = max(qp%lower, -qp%upper, 0.0_wp)/unit
    divisor = max(1.0_wp, geometric_mean(sizes)/largest_typical_bound)
  end function size_of_solution

  !> Fourer's procedure: divide each row, then each column, by the geometric mean of its extreme elements, until
  !> a pass no longer shrinks the worst column ratio by the factor `tolerance`. `extra` is one more row. At the end
  !> the largest element of each column of A(i,j) unit(j) / unit(n+i) is near 1.
  pure subroutine geometric_scales(a, extra, tolerance, unit)
    type(sparse_matrix), intent(in) :: a
    real(wp), intent(in) :: extra(:), tolerance
    real(wp), intent(out) :: unit(:)
    real(wp), allocatable :: factor(:), largest(:)
    real(wp) :: extra_factor, ratio, previous
    integer :: pass, n

    n = a%columns
    unit = 1
    allocate (factor(a%rows), largest(n))
    previous = huge(previous)
    do pass = 1, most_passes
      call row_pass(a, unit(:n), factor)
      extra_factor = 1/geometric_mean(extra*unit(:n))
      call column_pass(a, extra_factor*extra, factor, unit(:n), largest, ratio)
      if (pass >= fewest_passes .and. ratio >= tolerance*previous) exit
      previous = ratio
    end do
    where (largest > 0) unit(:n) = 1/largest
    unit(n + 1:) = 1/factor
    unit = power_of_two(unit)
  end subroutine geometric_scales

  pure subroutine row_pass(a, unit, factor)
    type(sparse_matrix), intent(in) :: a
    real(wp), intent(in) :: unit(:)
    real(wp), intent(out) :: factor(:)
    real(wp), allocatable :: smallest(:)
    real(wp) :: magnitude
    integer :: i, j, k

    allocate (smallest(a%rows), source=huge(1.0_wp))
    factor = 0
    do j = 1, a%columns
      do k = a%start(j), a%start(j + 1) - 1
        if (a%value(k) == 0) cycle
        i = a%row(k)
        magnitude = abs(a%value(k))*unit(j)
        factor(i) = max(factor(i), magnitude)
        smallest(i) = min(smallest(i), magnitude)
      end do
    end do
    factor = reciprocal_mean(smallest, factor)
  end subroutine row_pass

  pure subroutine column_pass(a, extra, factor, unit, largest, ratio)
    type(sparse_matrix), intent(in) :: a
    real(wp), intent(in) :: extra(:), factor(:)
    real(wp), intent(out) :: unit(:), largest(:), ratio
    real(wp) :: magnitude, smallest
    integer :: j, k

    ratio = 1
    do j = 1, a%columns
      largest(j) = extra(j)
      smallest = merge(extra(j), huge(1.0_wp), extra(j) > 0)
      do k = a%start(j), a%start(j + 1) - 1
        if (a%value(k) == 0) cycle
        magnitude = abs(a%value(k))*factor(a%row(k))
        largest(j) = max(largest(j), magnitude)
        smallest = min(smallest, magnitude)
      end do
      unit(j) = reciprocal_mean(smallest, largest(j))
      ratio = max(ratio, largest(j)/smallest)
    end do
  end subroutine column_pass

  elemental real(wp) function reciprocal_mean(smallest, largest)
    real(wp), intent(in) :: smallest, largest

    reciprocal_mean = 1
    if (largest > 1.0e-150_wp) reciprocal_mean = 1/(sqrt(max(smallest, damping*largest))*sqrt(largest))
  end function reciprocal_mean

  !> The geometric mean of the magnitudes, without those that are mere rounding errors beside the largest; 1 if none is left.
  pure real(wp) function geometric_mean(values)
    real(wp), intent(in) :: values(:)
    real(wp) :: total, negligible
    integer :: j, terms

    total = 0
    terms = 0
    negligible = 1.0e-13_wp*max(0.0_wp, maxval(abs(values), mask=is_finite(values)))
    do j = 1, size(values)
      if (abs(values(j)) <= negligible .or. .not. is_finite(values(j))) cycle
      total = total + log(abs(values(j)))
      terms = terms + 1
    end do
    geometric_mean = exp(total/max(terms, 1))
  end function geometric_mean

  !> The power of 2 nearest to a positive value, kept far from overflow and underflow.
  elemental real(wp) function power_of_two(value)
    real(wp), intent(in) :: value

    power_of_two = scale(1.0_wp, exponent(min(max(value, 1.0e-70_wp), 1.0e70_wp)*sqrt(0.5_wp)))
  end function power_of_two

  !> Overwrite a problem with its scaled form.
  subroutine scale_problem(self, qp)
    class(sparse_scaling), target, intent(inout) :: self
    type(sparse_form), intent(inout) :: qp
    integer :: k

    associate (unit => self%unit(:qp%n), factor => self%objective_factor)
      call scale_matrix(qp%a, 1/self%unit(qp%n + 1:), unit)
      qp%lower = qp%lower/self%unit
      qp%upper = qp%upper/self%unit
      qp%c = factor*unit*qp%c
      if (allocated(qp%weight)) qp%weight = factor*self%unit(qp%n + 1:)*qp%weight
      if (allocated(qp%h%matrix%start)) call scale_matrix(qp%h%matrix, factor*unit, unit)
      if (allocated(qp%h%diagonal)) qp%h%diagonal = factor*unit**2*qp%h%diagonal
      do k = 1, qp%h%rank
        qp%h%vectors(:, k) = sqrt(factor)*unit(qp%h%variables)*qp%h%vectors(:, k)
      end do
      if (associated(qp%h%operator)) then
        self%operator%original => qp%h%operator
        self%operator%unit = unit
        self%operator%factor = factor
        qp%h%operator => self%operator
      end if
    end associate
  end subroutine scale_problem

  pure subroutine scale_matrix(matrix, row_factor, column_factor)
    type(sparse_matrix), intent(inout) :: matrix
    real(wp), intent(in) :: row_factor(:), column_factor(:)
    integer :: j, k

    do j = 1, matrix%columns
      do k = matrix%start(j), matrix%start(j + 1) - 1
        matrix%value(k) = matrix%value(k)*row_factor(matrix%row(k))*column_factor(j)
      end do
    end do
  end subroutine scale_matrix

  subroutine apply_scaled(self, x, y)
    class(scaled_operator), intent(inout) :: self
    real(wp), intent(in), contiguous :: x(:)
    real(wp), intent(out), contiguous :: y(:)

    call self%original%apply(self%unit*x, y)
    y = self%factor*self%unit*y
  end subroutine apply_scaled

  pure subroutine scale_point(self, point)
    class(sparse_scaling), intent(in) :: self
    type(sparse_point), intent(inout) :: point

    point%x = point%x/self%unit(:size(point%x))
    if (allocated(point%lambda)) point%lambda = point%lambda*self%unit*self%objective_factor
  end subroutine scale_point

  !> A certificate is normalised so that its largest element is 1.
  pure subroutine unscale_point(self, point)
    class(sparse_scaling), intent(in) :: self
    type(sparse_point), intent(inout) :: point

    point%x = point%x*self%unit
    point%lambda = point%lambda/(self%unit*self%objective_factor)
    if (.not. allocated(point%certificate)) return
    if (point%status == status_infeasible) then
      point%certificate = point%certificate/self%unit
    else if (point%status == status_unbounded) then
      point%certificate = point%certificate*self%unit(:size(point%certificate))
    end if
    point%certificate = point%certificate/max(maxval(abs(point%certificate)), tiny(1.0_wp))
  end subroutine unscale_point

end module activeset_sparse_scaling
