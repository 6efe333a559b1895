#include "runtime/blas-threads.h"

#include <string.h>
#ifndef _WIN32
#include <dlfcn.h>
#endif
#ifdef _OPENMP
#include <omp.h>
#endif

#include "runtime/worker.h"

static int (*get_threads)(void);
static void (*set_threads)(int);

void blas_threads_init(void) {
#ifndef _WIN32 /* where R comes with a BLAS of one thread */
  static const char *const controls[][2] = {
      {"flexiblas_get_num_threads", "flexiblas_set_num_threads"},
      {"openblas_get_num_threads", "openblas_set_num_threads"},
      {"MKL_Get_Max_Threads", "MKL_Set_Num_Threads"}};
  void *process = dlopen(NULL, RTLD_LAZY);
  if (!process) return;
  for (size_t k = 0; k < sizeof controls / sizeof *controls; k++) {
    const void *get = dlsym(process, controls[k][0]);
    const void *set = dlsym(process, controls[k][1]);
    if (!get || !set) continue;
    /* ISO C has no cast from an object pointer to a function pointer. */
    memcpy(&get_threads, &get, sizeof get_threads);
    memcpy(&set_threads, &set, sizeof set_threads);
    break;
  }
  (void)dlclose(process);
#endif
}

blas_threads hold_blas(void) {
  blas_threads held = {get_threads && !this_worker ? get_threads() : 0, 0};
#ifdef _OPENMP
  held.openmp = omp_get_max_threads();
#endif
  if (held.blas > 1) set_threads(1);
  return held;
}

void release_blas(blas_threads held) {
  if (held.blas <= 1) return;
  set_threads(held.blas);
#ifdef _OPENMP
  omp_set_num_threads(held.openmp);
#endif
}
