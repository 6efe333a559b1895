#include "panel/average.h"

#include <R_ext/Utils.h>
#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"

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

index_t trimmed_average(const double *values, index_t d, index_t units,
                        const int *use, double trim, double *mean,
                        double *covariance) {
  double *columns = new_raw(d * units, sizeof(double));
  index_t n = 0;
  for (index_t i = 0; i < units; i++) {
    if (use && !use[i]) continue;
    for (index_t k = 0; k < d; k++) columns[k * units + n] = values[i * d + k];
    n++;
  }
  const index_t cut = (index_t)floor(trim * (double)n + 1e-9);
  const index_t middle = n - 2 * cut;
  if (middle < 2) return middle - 1;
  for (index_t k = 0; k < d; k++) {
    double *x = columns + k * units;
    mean[k] = winsorize(x, n, cut);
    shift_values(n, kernel.sum(n, x) / (double)n, x);
  }
  cross_product(columns, units, n, d, covariance);
  kernel.scale(d * d, 1 / ((double)middle * (double)(middle - 1)), covariance);
  return middle - 1;
}
