!> The graph of a symmetric matrix and its elimination tree, in which the parent of column j is the first row
!> below the diagonal of column j of the factor.
module activeset_elimination_tree
  implicit none
  private
  public :: build_graph, build_tree

contains

  !> The distinct neighbours of each of n nodes, given the edges (row(k), column(k)), which may repeat or be loops.
  pure subroutine build_graph(n, row, column, start, neighbour)
    integer, intent(in) :: n
    integer, intent(in), contiguous :: row(:), column(:)
    integer, allocatable, intent(out) :: start(:), neighbour(:)
    integer, allocatable :: next(:), seen_by(:)
    integer :: j, k, p, kept

    allocate (start(n + 1), source=0)
    allocate (neighbour(2*size(row)))
    start(1) = 1
    do k = 1, size(row)
      start(row(k) + 1) = start(row(k) + 1) + 1
      start(column(k) + 1) = start(column(k) + 1) + 1
    end do
    do j = 1, n
      start(j + 1) = start(j + 1) + start(j)
    end do
    next = start
    do k = 1, size(row)
      neighbour(next(row(k))) = column(k)
      next(row(k)) = next(row(k)) + 1
      neighbour(next(column(k))) = row(k)
      next(column(k)) = next(column(k)) + 1
    end do
    allocate (seen_by(n), source=0)
    kept = 0
    do j = 1, n
      seen_by(j) = j
      k = start(j)
      start(j) = kept + 1
      do p = k, next(j) - 1
        if (seen_by(neighbour(p)) == j) cycle
        seen_by(neighbour(p)) = j
        kept = kept + 1
        neighbour(kept) = neighbour(p)
      end do
    end do
    start(n + 1) = kept + 1
  end subroutine build_graph

  !> Replace `order` by one with the same fill in which each subtree is contiguous and a node follows its largest
  !> child at once. `position` is its inverse, and `parent` (0 at a root) is in the new numbering.
  pure subroutine build_tree(start, neighbour, order, position, parent)
    integer, intent(in), contiguous :: start(:), neighbour(:)
    integer, intent(inout), contiguous :: order(:)
    integer, intent(out), contiguous :: position(:), parent(:)
    integer, allocatable :: above(:), ancestor(:), label(:)
    integer :: n, j, p, i, next

    n = size(order)
    allocate (above(n), ancestor(n), source=0)
    allocate (label(0:n))
    do j = 1, n
      position(order(j)) = j
    end do
    do j = 1, n
      do p = start(order(j)), start(order(j) + 1) - 1
        i = position(neighbour(p))
        do while (i < j)
          next = ancestor(i)
          ancestor(i) = j
          if (next == 0) then
            above(i) = j
            exit
          end if
          i = next
        end do
      end do
    end do
    call label_in_postorder(above, label)
    do j = 1, n
      parent(label(j)) = label(above(j))
      position(order(j)) = label(j)
    end do
    do i = 1, n
      order(position(i)) = i
    end do
  end subroutine build_tree

  !> Each subtree gets a range of labels with its root last. A parent has a higher number than its children.
  pure subroutine label_in_postorder(parent, label)
    integer, intent(in), contiguous :: parent(:)
    integer, intent(out), contiguous :: label(0:)
    integer, allocatable :: nodes(:), largest(:), unused(:)
    integer :: n, j

    n = size(parent)
    allocate (nodes(0:n), source=1)
    allocate (largest(0:n), unused(0:n), source=0)
    nodes(0) = 0
    do j = 1, n
      if (parent(j) == 0) cycle
      nodes(parent(j)) = nodes(parent(j)) + nodes(j)
      if (nodes(j) >= nodes(largest(parent(j)))) largest(parent(j)) = j
    end do
    label(0) = 0
    unused(0) = n
    do j = n, 1, -1
      if (largest(parent(j)) == j) then
        label(j) = label(parent(j)) - 1
      else
        label(j) = unused(parent(j))
        unused(parent(j)) = unused(parent(j)) - nodes(j)
      end if
      unused(j) = label(j) - 1 - nodes(largest(j))
    end do
  end subroutine label_in_postorder

end module activeset_elimination_tree
