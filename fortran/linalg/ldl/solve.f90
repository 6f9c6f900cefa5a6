!> Substitutions with a sparse L D L' factorization. Between the two halves of a solve, vectors are in pivot order.
module activeset_ldl_solve
  use, intrinsic :: iso_fortran_env, only: int64
  use activeset_kernels, only: add_product, transposed_product
  use activeset_kinds, only: wp
  use activeset_ldl, only: sparse_ldl
  use activeset_ldl_pattern, only: widest_supernode
  implicit none
  private
  public :: substitute_forward, substitute_backward, substitute_many

contains

  !> z = inverse(L) P b.
  subroutine substitute_forward(ldl, b, z)
    type(sparse_ldl), intent(in) :: ldl
    real(wp), intent(in), contiguous :: b(:)
    real(wp), intent(out), contiguous :: z(:)
    real(wp), allocatable :: gathered(:)
    integer :: j

    associate (p => ldl%pattern)
      allocate (gathered(p%tallest))
      do j = 1, p%n
        z(j) = b(p%order(j))
      end do
      call sweep_down(p%supernodes, p%first, p%row_start, p%row, ldl%value, z, gathered)
    end associate
  end subroutine substitute_forward

  !> x = P' inverse(L') inverse(D) z, which is zero in the rows that were taken out. z is overwritten.
  subroutine substitute_backward(ldl, z, x)
    type(sparse_ldl), intent(in) :: ldl
    real(wp), intent(inout), contiguous :: z(:)
    real(wp), intent(out), contiguous :: x(:)
    real(wp), allocatable :: gathered(:)
    integer :: j

    associate (p => ldl%pattern)
      allocate (gathered(p%tallest))
      call sweep_up(p%supernodes, p%first, p%row_start, p%value_start, p%row, ldl%value, ldl%inverse, z, gathered)
      do j = 1, p%n
        x(j) = z(p%position(j))
      end do
    end associate
  end subroutine substitute_backward

  !> Each row of z, which is in pivot order, is multiplied by inverse(L).
  pure subroutine substitute_many(ldl, vectors, z)
    type(sparse_ldl), intent(in) :: ldl
    integer, intent(in) :: vectors
    real(wp), intent(inout) :: z(vectors, ldl%pattern%n)
    real(wp) :: known(vectors)
    integer(int64) :: at
    integer :: s, j, i

    associate (p => ldl%pattern)
      do s = 1, p%supernodes
        at = p%value_start(s) - p%row_start(s)
        do j = p%first(s), p%first(s + 1) - 1
          if (ldl%inverse(j) /= 0) then
            known = z(:, j)
            do i = p%row_start(s) + j - p%first(s) + 1, p%row_start(s + 1) - 1
              z(:, p%row(i)) = z(:, p%row(i)) - ldl%value(at + i)*known
            end do
          end if
          at = at + (p%row_start(s + 1) - p%row_start(s))
        end do
      end do
    end associate
  end subroutine substitute_many

  subroutine sweep_down(supernodes, first, row_start, row, value, z, gathered)
    integer, intent(in) :: supernodes, first(*), row_start(*), row(*)
    real(wp), intent(in) :: value(*)
    real(wp), intent(inout) :: z(*), gathered(*)
    integer(int64) :: at
    integer :: s, j, i, k, rows, width, height
    real(wp) :: known

    at = 1
    do s = 1, supernodes
      j = first(s)
      width = first(s + 1) - j
      rows = row_start(s)
      height = row_start(s + 1) - rows
      if (width == 1) then
        known = z(j)
        !GCC$ novector
        do i = 1, height - 1
          z(row(rows + i)) = z(row(rows + i)) - value(at + i)*known
        end do
      else
        do k = 0, width - 2
          known = z(j + k)
          do i = k + 1, width - 1
            z(j + i) = z(j + i) - value(at + int(k, int64)*height + i)*known
          end do
        end do
        if (height > width) then
          gathered(:height - width) = 0
          call add_product(height - width, width, 1.0_wp, value(at + width), height, z(j), gathered)
          do i = width, height - 1
            z(row(rows + i)) = z(row(rows + i)) - gathered(i - width + 1)
          end do
        end if
      end if
      at = at + int(width, int64)*height
    end do
  end subroutine sweep_down

  subroutine sweep_up(supernodes, first, row_start, value_start, row, value, inverse, z, gathered)
    integer, intent(in) :: supernodes, first(*), row_start(*), row(*)
    integer(int64), intent(in) :: value_start(*)
    real(wp), intent(in) :: value(*), inverse(*)
    real(wp), intent(inout) :: z(*), gathered(*)
    integer(int64) :: at
    integer :: s, j, i, k, rows, width, height
    real(wp) :: total, below(widest_supernode)

    do s = supernodes, 1, -1
      j = first(s)
      width = first(s + 1) - j
      rows = row_start(s)
      height = row_start(s + 1) - rows
      at = value_start(s)
      if (width == 1) then
        total = z(j)*inverse(j)
        !GCC$ novector
        do i = height - 1, 1, -1
          total = total - value(at + i)*z(row(rows + i))
        end do
        z(j) = total
        cycle
      end if
      below(:width) = 0
      if (height > width) then
        do i = width, height - 1
          gathered(i - width + 1) = z(row(rows + i))
        end do
        call transposed_product(height - width, width, value(at + width), height, gathered, below)
      end if
      do k = width - 1, 0, -1
        total = z(j + k)*inverse(j + k) - below(k + 1)
        do i = width - 1, k + 1, -1
          total = total - value(at + int(k, int64)*height + i)*z(j + i)
        end do
        z(j + k) = total
      end do
    end do
  end subroutine sweep_up

end module activeset_ldl_solve
