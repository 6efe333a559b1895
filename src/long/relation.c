#include "long/relation.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

void free_relation(const double *r, index_t k, double *slopes, double *theta) {
  for (index_t j = 0; j <= k; j++) slopes[j] = r[j * (k + 2) + k + 1];
  back_substitute(r, k + 2, k + 1, slopes);
  for (index_t j = 0; j < k; j++) theta[j] = -slopes[j + 1] / slopes[0];
}

relation_data weigh_relation(relation_data data, const double *weight) {
  if (!weight) return data;
  const index_t size = (data.k + 2) * (data.k + 2);
  double *r = copy_doubles(data.r, size * data.units),
         *cells = new_doubles(data.units);
  for (index_t i = 0; i < data.units; i++)
    kernel.scale(size, sqrt(weight[i]), r + i * size);
  kernel.multiply(data.units, data.cells, weight, cells);
  return (relation_data){data.k, data.units, r, cells};
}

double *relation_influence(const relation_data *data, const double *curvature,
                           const double *score, bool leave_out) {
  const index_t k = data->k, size = k * k;
  double *total = new_doubles(size), *rest = new_doubles(size);
  double *influence = copy_doubles(score, k * data->units);
  for (index_t i = 0; i < data->units; i++)
    for (index_t j = 0; j < size; j++) total[j] += curvature[i * size + j];
  double *root = copy_doubles(total, size);
  cholesky(root, k, k, 0);
  for (index_t i = 0; i < data->units; i++) {
    for (index_t j = 0; j < size; j++)
      rest[j] = total[j] - curvature[i * size + j];
    const bool definite =
        leave_out && cholesky(rest, k, k, DEPENDENT_PIVOT) < 0;
    cholesky_solve(definite ? rest : root, k, k, influence + i * k);
  }
  return influence;
}

/* With the factor (U, c) of w = (l, x) and d, the instrumented change is
 * removed by C = U'(I - cc'/c'c)U. Writes C_xx and C_xl; `work` holds (k +
 * 1)^2. */
static void bewley_moments(const double *r, index_t k, double *work, double *xx,
                           double *xl) {
  const index_t ld = k + 2, n = k + 1;
  double length = 0;
  for (index_t row = 0; row < n; row++)
    length += r[row * ld + n] * r[row * ld + n];
  for (index_t j = 0; j < n; j++) {
    double along = 0;
    for (index_t row = 0; row <= j; row++)
      along += r[row * ld + j] * r[row * ld + n];
    along = length > 0 ? along / length : 0;
    for (index_t row = 0; row < n; row++)
      work[j * n + row] = r[row * ld + j] - along * r[row * ld + n];
  }
  for (index_t j = 0; j < k; j++) {
    xl[j] = small_dot(n, work + (j + 1) * n, work);
    for (index_t i = 0; i <= j; i++)
      xx[j * k + i] = xx[i * k + j] =
          small_dot(n, work + (j + 1) * n, work + (i + 1) * n);
  }
}

/* Keeps each unit's moments `stride` times their size apart. */
static double *solve_bewley(const relation_data *data, index_t stride,
                            double *xx, double *xl) {
  const index_t k = data->k;
  double *total = new_doubles(k * k), *theta = new_doubles(k);
  double *work = new_doubles((k + 1) * (k + 1));
  for (index_t i = 0; i < data->units;
       i++, xx += stride * k * k, xl += stride * k) {
    bewley_moments(relation_factor(data, i), k, work, xx, xl);
    for (index_t j = 0; j < k * k; j++) total[j] += xx[j];
    for (index_t j = 0; j < k; j++) theta[j] += xl[j];
  }
  if (cholesky(total, k, k, DEPENDENT_PIVOT) >= 0) return NULL;
  cholesky_solve(total, k, k, theta);
  return theta;
}

double *bewley_theta(const relation_data *data) {
  return solve_bewley(data, 0, new_doubles(data->k * data->k),
                      new_doubles(data->k));
}

relation_fit fit_bewley(const relation_data *data) {
  const index_t k = data->k;
  double *curvature = new_raw(k * k * data->units, sizeof(double));
  double *score = new_raw(k * data->units, sizeof(double));
  relation_fit out = {.theta = solve_bewley(data, 1, curvature, score)};
  if (!out.theta) return out;
  for (index_t j = 0; j < k * data->units; j++)
    score[j] -= small_dot(k, curvature + j * k, out.theta);
  out.influence = relation_influence(data, curvature, score, true);
  out.published = relation_influence(data, curvature, score, false);
  return out;
}
