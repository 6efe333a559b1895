#include "long/ratio.h"

#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"

void store_reduced_form(const projection *fit, double *out) {
  const index_t d = fit->d, k = d - 1, rows = fit->rows;
  for (index_t side = 0; side < 2; side++) {
    copy_values(rows, fit->c + side * d * rows, fit->line);
    back_substitute(fit->r, rows + d + 1, rows, fit->line);
    copy_run(2 * k, fit->line, out + side * 2 * k);
  }
}

unit_average ratio_of_means(const double *forms, index_t k, index_t units,
                            const int *use, const double *weight) {
  const unit_average average =
      trimmed_average(forms, 4 * k, units, use, 0, weight);
  if (average.df < (double)k) return (unit_average){0};
  const index_t n = average.influence.units;
  const double *a0 = average.mean, *a = a0 + k, *c0 = a + k, *c = c0 + k,
               *psi = average.influence.values;
  double *w = new_doubles(k), *spread = new_doubles(k * k);
  for (index_t j = 0; j < k; j++)
    w[j] = a[j] / kernel.dot(n, psi + (k + j) * n, psi + (k + j) * n);
  double phi = 0,
         *gaps = new_doubles(2 * k * n); /* of c0, then c, less phi a */
  for (int round = 0; round < 2; round++) {
    phi = small_dot(k, w, c) / small_dot(k, w, a);
    copy_values(2 * k * n, psi + 2 * k * n, gaps);
    kernel.add_scaled(2 * k * n, -phi, psi, gaps);
    if (round > 0) break;
    cross_product(gaps + k * n, n, n, k, spread);
    copy_values(k, a, w);
    if (!solve_small(spread, k, w, 1)) return (unit_average){0};
  }
  if (!isfinite(phi)) return (unit_average){0};
  unit_average out = {new_doubles(k + 1), average.df, new_influences(n, k + 1)};
  double *xi = out.influence.values;
  out.influence.factor = average.influence.factor;
  out.mean[0] = phi;
  kernel.scale(k, 1 / small_dot(k, w, a), w);
  kernel.combine(n, gaps + k * n, n, k, w, xi);
  copy_values(k * n, gaps, xi + n);
  for (index_t j = 0; j < k; j++) {
    out.mean[1 + j] = c0[j] - phi * a0[j];
    kernel.add_scaled(n, -a0[j], xi, xi + (1 + j) * n);
  }
  return out;
}
