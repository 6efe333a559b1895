#include "linalg/kernels.h"

#define LANES 2
#define NAME(name) portable_##name
#define TARGET
#include "linalg/kernels-body.h"

#ifdef HAVE_AVX2
#define LANES 4
#define NAME(name) avx2_##name
#define TARGET AVX2_TARGET
#include "linalg/kernels-body.h"
#endif

kernel_table kernel;

bool select_kernels(bool wide) {
#ifdef HAVE_AVX2
  if (wide && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    kernel = avx2_table;
    return true;
  }
#else
  (void)wide;
#endif
  kernel = portable_table;
  return false;
}
