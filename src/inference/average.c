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

/* The same under weights: a unit that straddles a cut counts in part. */
static double winsorize_weighted(double *x, const double *weight, index_t n,
                                 double cut) {
  if (cut == 0) return kernel.dot(n, x, weight) / (double)n;
  double *sorted = copy_doubles(x, n), sum = 0, below = 0;
  double lowest = INFINITY, highest = -INFINITY;
  int *order = new_ints(n);
  for (int i = 0; i < n; i++) order[i] = i;
  R_qsort_I(sorted, order, 1, (int)n);
  for (index_t k = 0; k < n; below += weight[order[k++]]) {
    const double part =
        fmin(below + weight[order[k]], (double)n - cut) - fmax(below, cut);
    if (part <= 1e-9) continue;
    sum += part * sorted[k];
    lowest = fmin(lowest, sorted[k]);
    highest = sorted[k];
  }
  for (index_t i = 0; i < n; i++) x[i] = fmin(fmax(x[i], lowest), highest);
  return sum / ((double)n - 2 * cut);
}

double allow_for_weights(const unit_influences *influence,
                         const double *weight) {
  const double n = (double)influence->units;
  if (!weight) return n - 1;
  const double squares = kernel.dot(influence->units, weight, weight);
  for (index_t i = 0; i < influence->units; i++) {
    const double own = weight[i], others = fmax(squares - own * own, 0);
    const double left = (n - own) * (n - own) + others;
    const double size = left > 0 ? sqrt(n * (n - 1) / left) : 1;
    for (index_t k = 0; k < influence->width; k++)
      influence->values[k * influence->units + i] *= size;
  }
  return fmax(
      squares * squares /
              kernel.squared_products(influence->units, weight, weight) -
          1,
      1);
}

unit_average trimmed_average(const double *values, index_t d, index_t units,
                             const int *use, double trim,
                             const double *weight) {
  index_t n = use ? 0 : units;
  for (index_t i = 0; use && i < units; i++) n += use[i] != 0;
  const index_t cut = (index_t)floor(trim * (double)n + 1e-9);
  const index_t middle = n - 2 * cut;
  if (middle < 2) return (unit_average){.df = 0};
  unit_average out = {new_doubles(d), (double)middle - 1, new_influences(n, d)};
  for (index_t i = 0, row = 0; i < units; i++)
    if (!use || use[i]) store_influence(&out.influence, row++, values + i * d);
  for (index_t k = 0; k < d; k++) {
    double *x = out.influence.values + k * n;
    if (weight) {
      out.mean[k] = winsorize_weighted(x, weight, n, (double)cut);
      shift_values(n, kernel.dot(n, x, weight) / (double)n, x);
      kernel.multiply(n, x, weight, x);
    } else {
      out.mean[k] = winsorize(x, n, cut);
      shift_values(n, kernel.sum(n, x) / (double)n, x);
    }
    kernel.scale(n, 1 / (double)middle, x);
  }
  out.df = fmin(out.df, allow_for_weights(&out.influence, weight));
  out.influence.factor = (double)middle / (double)(middle - 1);
  return out;
}
