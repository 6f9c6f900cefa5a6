!> The strategy of the KKT method: working-set steps from a warm start, and otherwise interior steps until the
!> working set shows, and working-set steps from there.
module activeset_kkt_search
  use activeset_bounds, only: state_free, state_equality
  use activeset_kinds, only: wp, is_finite
  use activeset_kkt_factors, only: kkt_factors
  use activeset_kkt_form, only: kkt_form
  use activeset_kkt_interior, only: interior_path
  use activeset_kkt_working_set, only: working_set_search, search_going, search_solved, search_stuck
  use activeset_sparse_form, only: sparse_iteration, sparse_monitor, method_kkt
  use activeset_watchdog, only: watchdog
  implicit none
  private
  public :: kkt_search

  type :: kkt_search
    type(kkt_form) :: form
    type(kkt_factors) :: factors
    !> The start, then the solution if `verdict` is search_solved, and otherwise the best point seen.
    real(wp), allocatable :: u(:)
    integer, allocatable :: state(:)
    integer :: verdict = search_going
    !> Factorizations used and allowed.
    integer :: iterations = 0, limit = huge(0)
    type(interior_path), private :: path
    real(wp), private :: least_error = 0, next_attempt = 0, first_imbalance = 0
  contains
    procedure, non_overridable :: from_working_set
    procedure, non_overridable :: enter_interior
    procedure, non_overridable :: follow_interior
  end type kkt_search

contains

  !> Working-set steps from `u` and `state`, which change only if the problem is solved.
  subroutine from_working_set(self, patience, check_inertia, clock, monitor)
    class(kkt_search), intent(inout) :: self
    integer, intent(in) :: patience
    logical, intent(in) :: check_inertia
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    type(working_set_search) :: set

    call set%begin(self%u, self%state, patience)
    set%check_inertia = check_inertia
    call step_working_set(self, set, clock, monitor)
  end subroutine from_working_set

  subroutine step_working_set(self, set, clock, monitor)
    type(kkt_search), intent(inout) :: self
    type(working_set_search), intent(inout) :: set
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor

    do while (set%verdict == search_going .and. self%iterations < self%limit)
      call set%advance(self%form, self%factors, clock)
      self%iterations = self%iterations + 1
      if (clock%expired()) exit
      if (.not. (present(monitor) .and. self%factors%convex)) cycle
      call monitor%observe(sparse_iteration(method=method_kkt, iteration=self%iterations, step=1, &
                                            infeasibilities=set%added, &
                                            superbasics=max(0, self%form%n - count(set%state /= state_free)), &
                                            objective=self%form%objective(set%u, set%product)/self%form%factor, &
                                            l_nonzeros=factor_size(self)))
    end do
    self%verdict = set%verdict
    if (set%verdict /= search_solved) return
    call move_alloc(set%u, self%u)
    call move_alloc(set%state, self%state)
  end subroutine step_working_set

  subroutine enter_interior(self, clock)
    class(kkt_search), intent(inout) :: self
    type(watchdog), intent(inout) :: clock

    call self%path%begin(self%form, self%factors, self%u, clock)
    self%least_error = huge(1.0_wp)
    self%next_attempt = 1.0e-3_wp
    self%first_imbalance = self%path%imbalance + (1 + self%path%gap)*max(1.0_wp, abs(self%path%objective))
  end subroutine enter_interior

  !> Interior steps, with attempts to finish, until the problem is solved or `patience` steps bring no progress.
  !> With `wary`, signs that there is no solution end the steps too. A later call goes on from there.
  subroutine follow_interior(self, patience, wary, clock, monitor)
    class(kkt_search), intent(inout) :: self
    integer, intent(in) :: patience
    logical, intent(in) :: wary
    type(watchdog), intent(inout) :: clock
    class(sparse_monitor), intent(inout), optional :: monitor
    type(working_set_search) :: set
    real(wp) :: error, mark(3), errors(3)
    integer :: idle

    idle = 0
    mark = huge(mark)
    self%verdict = search_stuck
    associate (path => self%path)
      do while (idle < patience .and. self%iterations < self%limit)
        if (clock%expired()) return
        call path%advance(self%form, self%factors, clock)
        if (clock%expired()) return
        self%iterations = self%iterations + 1
        if (present(monitor)) call monitor%observe(sparse_iteration(method=method_kkt, iteration=self%iterations, &
          step=path%step, objective=path%objective/self%form%factor, reduced_gradient=path%dual_error, &
          superbasics=max(0, self%form%n - count(path%working_set(self%form) /= state_free)), l_nonzeros=factor_size(self)))
        errors = [path%primal_error, path%dual_error, path%gap]
        error = maxval(errors)
        if (.not. is_finite(sum(errors) + path%imbalance)) exit
        idle = idle + 1
        if (any(errors < 0.8_wp*mark .and. errors > 1.0e-3_wp*error)) idle = 0
        where (errors < 0.8_wp*mark) mark = errors
        if (error < self%least_error) then
          self%least_error = error
          self%u = path%u
          self%state = path%working_set(self%form)
        end if
        if (wary .and. path%imbalance > 1.0e8_wp*self%first_imbalance) exit
        if (error < 1.0e-22_wp) exit
        if (error > self%next_attempt) cycle
        if (error > 1.0e-9_wp .and. path%changes > 0.002_wp*size(path%active)) cycle
        call set%begin(path%u, path%working_set(self%form), merge(2, 0, error < 1.0e-9_wp))
        call step_working_set(self, set, clock, monitor)
        if (self%verdict == search_solved) return
        self%next_attempt = error/100
      end do
    end associate
    if (self%least_error > 1.0e-4_wp) return
    call self%from_working_set(10, .false., clock, monitor)
  end subroutine follow_interior

  pure integer function factor_size(self)
    type(kkt_search), intent(in) :: self

    factor_size = int(min(real(self%factors%ldl%pattern%entries(), wp), 2.0e9_wp))
  end function factor_size

end module activeset_kkt_search
