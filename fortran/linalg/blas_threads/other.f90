!> For a BLAS other than OpenBLAS, whose threads are left to its own settings.
module activeset_blas_threads
  implicit none
  private
  public :: limit_blas_threads, restore_blas_threads

contains

  subroutine limit_blas_threads(saved)
    integer, intent(out) :: saved

    saved = 0
  end subroutine limit_blas_threads

  subroutine restore_blas_threads(saved)
    integer, intent(in) :: saved
  end subroutine restore_blas_threads

end module activeset_blas_threads
