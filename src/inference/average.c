#include "inference/average.h"

#include <R_ext/Utils.h>
#include <math.h>

#include "linalg/kernels.h"

/* Winsorises x in place and returns the mean of its middle values. */
static double winsorize(double *x, index_t n, index_t cut) {
  const index_t middle = n - 2 * cut;
  if (cut == 0) return kernel.sum(n, x) / (double)n;
  double *sorted = copy_doubles(x, n);
  R_qsort(sorted, 1, (size_t)n);
  for (index_t i = 0; i < n; i++)
    x[i] = fmin(fmax(x[i], sorted[cut]), sorted[n - cut - 1]);
  return kernel.sum(middle, sorted + cut) / (double)middle;
}

unit_average trimmed_average(const double *values, index_t d, index_t units,
                             const int *use, double trim) {
  index_t n = use ? 0 : units;
  for (index_t i = 0; use && i < units; i++) n += use[i] != 0;
  const index_t cut = (index_t)floor(trim * (double)n + 1e-9);
  const index_t middle = n - 2 * cut;
  if (middle < 2) return (unit_average){.df = middle - 1};
  unit_average out = {new_doubles(d), middle - 1, new_influences(n, d)};
  for (index_t i = 0, row = 0; i < units; i++)
    if (!use || use[i]) store_influence(&out.influence, row++, values + i * d);
  for (index_t k = 0; k < d; k++) {
    double *x = out.influence.values + k * n;
    out.mean[k] = winsorize(x, n, cut);
    shift_values(n, kernel.sum(n, x) / (double)n, x);
    kernel.scale(n, 1 / (double)middle, x);
  }
  out.influence.factor = (double)middle / (double)(middle - 1);
  return out;
}
