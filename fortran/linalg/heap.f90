!> A binary heap of integer items with real keys, for taking the first few of a long list in order.
module activeset_heap
  use activeset_kinds, only: wp
  implicit none
  private
  public :: build_heap, pop_least

contains

  !> Make a heap of the first `count` entries, in time proportional to `count`.
  pure subroutine build_heap(count, keys, items)
    integer, intent(in) :: count
    real(wp), intent(inout) :: keys(count)
    integer, intent(inout) :: items(count)
    integer :: k

    do k = count/2, 1, -1
      call sift_down(k, count, keys, items)
    end do
  end subroutine build_heap

  !> Remove the entry with the least key.
  pure subroutine pop_least(count, keys, items, key, item)
    integer, intent(inout) :: count
    real(wp), intent(inout) :: keys(count)
    integer, intent(inout) :: items(count)
    real(wp), intent(out) :: key
    integer, intent(out) :: item

    key = keys(1)
    item = items(1)
    keys(1) = keys(count)
    items(1) = items(count)
    count = count - 1
    if (count > 1) call sift_down(1, count, keys, items)
  end subroutine pop_least

  pure subroutine sift_down(first, count, keys, items)
    integer, intent(in) :: first, count
    real(wp), intent(inout) :: keys(count)
    integer, intent(inout) :: items(count)
    real(wp) :: key
    integer :: item, parent, child

    key = keys(first)
    item = items(first)
    parent = first
    do while (2*parent <= count)
      child = 2*parent
      if (child < count) child = child + merge(1, 0, keys(child + 1) < keys(child))
      if (key <= keys(child)) exit
      keys(parent) = keys(child)
      items(parent) = items(child)
      parent = child
    end do
    keys(parent) = key
    items(parent) = item
  end subroutine sift_down

end module activeset_heap
