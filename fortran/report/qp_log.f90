!> The iteration log of a dense LP or QP, whether it stands alone or is a subproblem of an SQP.
module activeset_qp_log
  use activeset_format, only: log_line, scientific, whole, put_vector
  use activeset_kinds, only: wp
  use activeset_log_style, only: log_style, style_npsol, shows_iterations, shows_solution
  use activeset_qp_monitor, only: qp_monitor, qp_iteration
  use activeset_solution_table, only: put_table
  implicit none
  private
  public :: qp_log, open_qp_log

  type, extends(qp_monitor) :: qp_log
    private
    type(log_style), allocatable :: styles(:)
    integer :: n = 0
    logical :: subproblem = .false., quadratic = .true., heading_due = .true.
    !> The feasibility tolerance, for a subproblem's table.
    real(wp) :: tolerance = 0
  contains
    procedure :: observe
    procedure :: solved
  end type qp_log

contains

  !> A log in each of `styles` for a problem in `n` variables.
  subroutine open_qp_log(log, styles, n, tolerance, quadratic, subproblem)
    type(qp_log), intent(out) :: log
    type(log_style), intent(in) :: styles(:)
    integer, intent(in) :: n
    real(wp), intent(in) :: tolerance
    logical, intent(in) :: quadratic, subproblem

    log%styles = styles
    log%n = n
    log%tolerance = tolerance
    log%quadratic = quadratic
    log%subproblem = subproblem
    log%wants_vectors = any(styles%long .and. styles%level >= 20)
  end subroutine open_qp_log

  subroutine observe(self, record)
    class(qp_log), intent(inout) :: self
    type(qp_iteration), intent(in) :: record
    type(log_line) :: line
    integer :: k

    do k = 1, size(self%styles)
      associate (style => self%styles(k), out => self%styles(k)%out)
        if (.not. shows_iterations(style)) cycle
        line = iteration_line(self, style, record)
        if (self%heading_due .or. (style%long .and. style%level >= 20)) then
          call out%put("")
          call out%put(line%heading)
        end if
        if (record%became_feasible) call out%put(" Itn"//whole(record%number, 6)//" -- Feasible point found.")
        if (mod(record%number, style%frequency) /= 0) cycle
        call out%put(line%cells)
        if (style%long .and. style%level >= 20) call put_vectors(style, self%n, record)
      end associate
    end do
    self%heading_due = .false.
  end subroutine observe

  !> The end of a subproblem.
  subroutine solved(self, n, values, lower, upper, lambda, state)
    class(qp_log), intent(inout) :: self
    integer, intent(in) :: n, state(:)
    real(wp), intent(in) :: values(:), lower(:), upper(:), lambda(:)
    integer :: k

    self%heading_due = .true.
    do k = 1, merge(size(self%styles), 0, self%subproblem)
      if (.not. shows_solution(self%styles(k))) cycle
      call put_table(self%styles(k)%out, [n, size(values) - n, 0], values, lower, upper, lambda, state, &
                     [self%tolerance, self%tolerance], self%styles(k)%wording)
    end do
  end subroutine solved

  pure type(log_line) function iteration_line(log, style, record) result(line)
    type(qp_log), intent(in) :: log
    type(log_style), intent(in) :: style
    type(qp_iteration), intent(in) :: record

    call line%add("Itn", whole(record%number, 6))
    if (style%long) then
      call line%add("Jdel", whole(record%deleted, 6)//record%deleted_kind)
      call line%add("Jadd", whole(record%added, 6)//record%added_kind)
    end if
    call line%add("Step", scientific(record%step, 9, 1))
    call line%add("Ninf", whole(record%n_infeasible, 5))
    call line%add("Sinf/Objective", scientific(record%objective, 15, 6))
    if (style%wording == style_npsol) then
      call line%add("Norm gZ", scientific(record%reduced_gradient_norm, 9, 1))
      if (.not. style%long) return
      call line%add("Zr", whole(record%n_reduced, 5))
      call line%add("Art", whole(record%n_artificial, 5))
    end if
    if (style%long) then
      call line%add("Bnd", whole(record%n_bounds, 5))
      call line%add("Lin", whole(record%n_rows, 5))
    end if
    if (style%wording /= style_npsol) then
      if (style%long) call line%add("Art", whole(record%n_artificial, 5))
      if (style%long) call line%add("Zr", whole(record%n_reduced, 5))
      call line%add("Norm Gz", scientific(record%reduced_gradient_norm, 9, 1))
      if (.not. style%long) return
      if (log%subproblem) call line%add("Norm Gf", scientific(record%free_gradient_norm, 9, 1))
    end if
    if (.not. log%subproblem) then
      call line%add("NOpt", whole(record%n_nonoptimal, 5), shown=record%n_nonoptimal >= 0)
      call line%add("Min Lm", scientific(record%deleted_multiplier, 10, 2))
    end if
    call line%add("Cond T", scientific(record%cond_t, 9, 1))
    if (.not. log%quadratic) return
    call line%add("Cond Rz", scientific(record%cond_r, 9, 1), shown=record%cond_r > 0)
    if (.not. log%subproblem) call line%add("Rzz", scientific(record%curvature, 9, 1), shown=.not. record%definite)
  end function iteration_line

  subroutine put_vectors(style, n, record)
    type(log_style), intent(in) :: style
    integer, intent(in) :: n
    type(qp_iteration), intent(in) :: record

    if (allocated(record%values) .and. allocated(record%state)) then
      call put_vector(style%out, "Values and status of the variables", record%values(:n), record%state(:n))
      call put_vector(style%out, "Values and status of the general constraints", record%values(n + 1:), record%state(n + 1:))
    end if
    if (allocated(record%lambda)) then
      call put_vector(style%out, "Multipliers of the bounds", record%lambda(:n))
      call put_vector(style%out, "Multipliers of the general constraints", record%lambda(n + 1:))
    end if
    if (style%level < 30) return
    if (allocated(record%t_diagonal)) call put_vector(style%out, "Diagonals of T", record%t_diagonal)
    if (allocated(record%r_diagonal)) call put_vector(style%out, "Diagonals of R", record%r_diagonal)
  end subroutine put_vectors

end module activeset_qp_log
