!> The log of the sparse LP and QP methods: their iterations, crashes and factorizations.
module activeset_sparse_minor_log
  use activeset_basis_factors, only: basis_factors, lu_statistics
  use activeset_channel, only: printer
  use activeset_format, only: log_line, scientific, whole
  use activeset_sparse_form, only: sparse_monitor, sparse_iteration
  use activeset_kinds, only: wp
  implicit none
  private
  public :: sparse_minor_log

  type, extends(sparse_monitor) :: sparse_minor_log
    type(printer) :: out
    !> Whether to print the iterations; lines of 120 characters; the statistics of crashes and factorizations.
    logical :: iterations = .false., long = .false., full = .false.
    !> The objective of a record is the caller's times this.
    real(wp) :: objective_factor = 1
    !> The heading in force, which is blank after any other output.
    character(len=160) :: heading = ""
  contains
    procedure :: observe
    procedure :: crashed
    procedure :: factorized
    procedure, non_overridable :: put_line
  end type sparse_minor_log

contains

  !> Print a row of a log, under its heading unless that is the one in force.
  subroutine put_line(self, line)
    class(sparse_minor_log), intent(inout) :: self
    type(log_line), intent(in) :: line

    if (line%heading /= self%heading) then
      call self%out%put("")
      call self%out%put(line%heading)
      self%heading = line%heading
    end if
    call self%out%put(line%cells)
  end subroutine put_line

  subroutine observe(self, record)
    class(sparse_minor_log), intent(inout) :: self
    type(sparse_iteration), intent(in) :: record
    type(sparse_iteration) :: shown

    if (.not. self%iterations) return
    shown = record
    if (record%infeasibilities == 0 .and. .not. record%elastic) shown%objective = record%objective/self%objective_factor
    if (self%long) then
      call self%put_line(long_line(shown))
    else
      call self%put_line(short_line(shown))
    end if
  end subroutine observe

  pure type(log_line) function short_line(record) result(line)
    type(sparse_iteration), intent(in) :: record
    logical :: feasible

    feasible = record%infeasibilities == 0
    call line%add("Itn", whole(record%iteration, 8))
    call line%add("Step", scientific(record%step, 9, 1))
    call line%add("Ninf", whole(record%infeasibilities, 8))
    call line%add("Sinf", scientific(merge(0.0_wp, record%objective, feasible), 15, 6))
    call line%add(trim(merge("Composite Obj", "Objective    ", record%elastic)), scientific(record%objective, 16, 7), &
                  feasible)
    call line%add("Norm rg", scientific(record%reduced_gradient, 9, 1), feasible)
  end function short_line

  pure type(log_line) function long_line(record) result(line)
    type(sparse_iteration), intent(in) :: record

    call line%add("Itn", whole(record%iteration, 7))
    call line%add("pp", whole(record%section, 3))
    call line%add("dj", scientific(record%reduced_cost, 9, 1))
    call line%add("+SBS", whole(record%entering, 6))
    call line%add("-SBS", whole(record%leaving_superbasic, 6))
    call line%add("-BS", whole(record%leaving_basic, 6))
    call line%add("-B", whole(record%swapped, 6))
    call line%add("Step", scientific(record%step, 8, 1))
    call line%add("Pivot", scientific(record%pivot, 9, 1))
    call line%add("Ninf", whole(record%infeasibilities, 5))
    call line%add("Sinf/Objective", scientific(record%objective, 15, 7))
    call line%add("L", whole(record%l_nonzeros, 7))
    call line%add("U", whole(record%u_nonzeros, 7))
    call line%add("Ncp", whole(record%compressions, 4))
    call line%add("Norm rg", scientific(record%reduced_gradient, 8, 1), record%superbasics > 0)
    call line%add("nS", whole(record%superbasics, 6), record%superbasics > 0)
    call line%add("Cond Hz", scientific(record%condition, 8, 1), record%superbasics > 0 .and. record%condition > 0)
  end function long_line

  subroutine crashed(self, counts)
    class(sparse_minor_log), intent(inout) :: self
    integer, intent(in) :: counts(7)
    character(len=*), parameter :: kinds(7) = [character(len=9) :: &
      "Slacks", "Free cols", "Preferred", "Unit", "Double", "Triangle", "Pad"]
    type(log_line) :: line
    integer :: k

    if (.not. self%full) return
    call line%add("", " Crash")
    do k = 1, size(kinds)
      call line%add(trim(kinds(k)), whole(counts(k), 10))
    end do
    call self%put_line(line)
  end subroutine crashed

  subroutine factorized(self, factors, demand, iteration, nonlinear)
    class(sparse_minor_log), intent(inout) :: self
    type(basis_factors), intent(in) :: factors
    integer, intent(in) :: demand, iteration, nonlinear
    type(lu_statistics) :: s
    type(log_line) :: first, second
    integer :: m

    if (.not. self%full) return
    s = factors%statistics()
    m = s%u_triangular + s%l_triangular + s%bump
    call first%add("Factorize", whole(factors%factorizations, 10))
    call first%add("Demand", whole(demand, 7))
    call first%add("Iteration", whole(iteration, 10))
    call first%add("Nonlinear", whole(nonlinear, 10))
    call first%add("Linear", whole(m - s%slacks - nonlinear, 8))
    call first%add("Slacks", whole(s%slacks, 8))
    call first%add("Elems", whole(s%elements, 9))
    call first%add("Density", scientific(100*real(s%elements, wp)/max(1.0_wp, real(m, wp))**2, 9, 1))
    call first%add("Compressns", whole(s%compressions, 11))
    call first%add("Merit", scientific(s%merit, 9, 1))
    call first%add("lenL", whole(s%l_length, 9))
    call first%add("lenU", whole(s%u_length, 9))
    call second%add("Increase", scientific(100*real(s%l_length + s%u_length - s%elements, wp)/max(1, s%elements), 10, 1))
    call second%add("m", whole(m, 8))
    call second%add("Ut", whole(s%u_triangular, 8))
    call second%add("d1", whole(s%columns_at_thick, 7))
    call second%add("Lmax", scientific(s%l_max, 9, 1))
    call second%add("Bmax", scientific(s%b_max, 9, 1))
    call second%add("Umax", scientific(s%u_max, 9, 1))
    call second%add("Umin", scientific(s%u_min, 9, 1))
    call second%add("Growth", scientific(s%u_max/max(s%b_max, tiny(1.0_wp)), 9, 1))
    call second%add("Lt", whole(s%l_triangular, 8))
    call second%add("bp", whole(s%bump, 8))
    call second%add("d2", whole(s%columns_at_dense, 7))
    call self%put_line(first)
    call self%put_line(second)
  end subroutine factorized

end module activeset_sparse_minor_log
