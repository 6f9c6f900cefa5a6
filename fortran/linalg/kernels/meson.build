# Only these loops are built twice, and only they may reorder their sums, which vectorising a dot product needs.
reordering = fortran.get_supported_arguments('-fno-signed-zeros')
if fortran.has_multi_arguments(reordering, '-fno-trapping-math', '-fassociative-math')
  reordering += '-fassociative-math'
endif
inlining = fortran.get_supported_arguments('--param=max-inline-insns-auto=200')
wide = host_machine.cpu_family() == 'x86_64' ? fortran.get_supported_arguments('-mavx2', '-mfma') : []

# The build does not see into an `include`: after editing an .inc file, touch baseline.f90 and avx2.f90.
kernel_libraries = []
foreach variant, flags : {'baseline': [], 'avx2': wide}
  kernel_libraries += static_library(
    'kernels_' + variant,
    variant + '.f90',
    fortran_args: reordering + inlining + flags,
    pic: true,
  )
endforeach

sources += files('kernels.f90', 'processor.c')
