/* Fortran cannot ask what the processor supports. */
#include <stdbool.h>

bool activeset_has_avx2(void) {
#if defined(__x86_64__) && defined(__GNUC__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return false;
#endif
}
