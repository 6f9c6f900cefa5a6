!> The best distinct minima so far. The list depends only on the order in which the endings are offered.
module activeset_multistart_ranking
  use activeset_kinds, only: wp
  use activeset_multistart_ending, only: ending, is_same, is_better
  implicit none
  private
  public :: ranking, ending_box

  !> Lets an ending change places without being copied.
  type :: ending_box
    type(ending), allocatable :: item
  end type ending_box

  type :: ranking
    integer :: capacity = 1, length = 0
    real(wp) :: tolerance = 0
    !> The bounds on x.
    real(wp), allocatable :: lower(:), upper(:)
    !> The first `length` are in ascending order of the objective.
    type(ending_box), allocatable :: list(:)
  contains
    procedure, non_overridable :: offer
  end type ranking

contains

  !> Take over a minimum. `rank` is its place if it entered the list, or now stands for a minimum there; otherwise 0.
  !> The last place only gets better, so a minimum that drops out never returns, and the hits of the rest are complete.
  subroutine offer(self, new, rank)
    class(ranking), intent(inout) :: self
    type(ending), allocatable, intent(inout) :: new
    integer, intent(out) :: rank
    integer :: i, start, hits

    start = new%local%start
    i = 1
    do while (i <= self%length)
      if (is_same(self%list(i)%item, new, self%lower, self%upper, self%tolerance)) then
        hits = self%list(i)%item%local%hits + new%local%hits
        if (.not. is_better(new, self%list(i)%item)) call move_alloc(self%list(i)%item, new)
        new%local%hits = hits
        call remove(self, i)
      else
        i = i + 1
      end if
    end do
    call insert(self, new, rank)
    if (rank == 0) return
    if (self%list(rank)%item%local%start /= start) rank = 0
  end subroutine offer

  subroutine remove(self, place)
    type(ranking), intent(inout) :: self
    integer, intent(in) :: place
    integer :: i

    if (allocated(self%list(place)%item)) deallocate (self%list(place)%item)
    do i = place, self%length - 1
      call move_alloc(self%list(i + 1)%item, self%list(i)%item)
    end do
    self%length = self%length - 1
  end subroutine remove

  !> Of equal minima, the one from the earlier start comes first.
  subroutine insert(self, new, rank)
    type(ranking), intent(inout) :: self
    type(ending), allocatable, intent(inout) :: new
    integer, intent(out) :: rank

    call make_room(self)
    do rank = self%length + 1, 2, -1
      associate (above => self%list(rank - 1)%item%local)
        if (above%fun < new%local%fun .or. (above%fun == new%local%fun .and. above%start < new%local%start)) exit
      end associate
      call move_alloc(self%list(rank - 1)%item, self%list(rank)%item)
    end do
    call move_alloc(new, self%list(rank)%item)
    self%length = self%length + 1
    if (self%length > self%capacity) call remove(self, self%length)
    if (rank > self%capacity) rank = 0
  end subroutine insert

  subroutine make_room(self)
    type(ranking), intent(inout) :: self
    type(ending_box), allocatable :: longer(:)
    integer :: i

    if (allocated(self%list)) then
      if (size(self%list) > self%length) return
    end if
    allocate (longer(2*self%length + 2))
    do i = 1, self%length
      call move_alloc(self%list(i)%item, longer(i)%item)
    end do
    call move_alloc(longer, self%list)
  end subroutine make_room

end module activeset_multistart_ranking
