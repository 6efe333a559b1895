#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

#include "bridge/entry.h"
#include "linalg/kernels.h"
#include "runtime/blas-threads.h"
#include "runtime/parallel.h"

/* The cast through void (*)(void) is C's way to change a function's type. */
#define ENTRY(name, arguments)                                                 \
  { #name, (DL_FUNC)(void (*)(void))hp_##name, arguments }

static const R_CallMethodDef entries[] = {
    ENTRY(encode, 1),
    ENTRY(build_index, 3),
    ENTRY(lag, 3),
    ENTRY(scan, 1),
    ENTRY(find_lags, 3),
    ENTRY(count_movers, 1),
    ENTRY(find_common, 1),
    ENTRY(conditional_f, 1),
    ENTRY(distance_from_zero, 2),
    ENTRY(integer64, 2),
    ENTRY(select_kernels, 1),
    ENTRY(require_memory, 3),
    ENTRY(mark_forked, 0),
    ENTRY(thread_count, 1),
    ENTRY(hold_blas, 0),
    ENTRY(release_blas, 1),
    ENTRY(estimate, 1),
    ENTRY(concentrated, 2),
    ENTRY(profile_interval, 2),
    ENTRY(unit_rows, 3),
    ENTRY(test_clusters, 1),
    ENTRY(convergence, 1),
    ENTRY(autoregress, 2),
    ENTRY(impulses, 1),
    ENTRY(unit_paths, 1),
    ENTRY(spatial_paths, 2),
    ENTRY(forecast, 2),
    ENTRY(unit_means, 1),
    ENTRY(effects, 3),
    ENTRY(system_effects, 2),
    ENTRY(unit_long_run, 4),
    ENTRY(dependence, 2),
    ENTRY(residual_factors, 2),
    ENTRY(dispersion, 2),
    ENTRY(pool_units, 1),
    ENTRY(contrast, 2),
    ENTRY(pool_relation, 1),
    ENTRY(exponent, 1),
    ENTRY(count_factors, 2),
    ENTRY(series_test, 2),
    ENTRY(cross_keys, 1),
    ENTRY(spatial_lag, 3),
    ENTRY(spectral_bound, 1),
    ENTRY(spillovers, 2),
    ENTRY(column_matrix, 2),
    ENTRY(predict, 3),
    {NULL, NULL, 0},
};

attribute_visible void R_init_hetpanel(DllInfo *dll);

void R_init_hetpanel(DllInfo *dll) {
  R_registerRoutines(dll, NULL, entries, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  select_kernels(true);
  parallel_init();
  blas_threads_init();
}
