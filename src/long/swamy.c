#include "long/swamy.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

/* The intercept is taken at `origin`, the regressors' mean over the units. The
 * estimator does not depend on that choice, but its rounding does. */
typedef struct {
  const reduced_units *reduced;
  const survey_design *survey;
  index_t d, m, units;
  double *origin;
  double *theta; /* m x units */
  double *
      root; /* m x m: the loaded unit's U, with U'U = V_i^-1; intercept first */
  double *a, *b; /* m x m: work */
} swamy_data;

/* Sets the unit's estimates, and `root`. With the intercept first, the factor
 * of (1, W) is (root n) (1, mean W) above the factor of the demeaned W. */
static void load_estimates(const swamy_data *data, index_t unit) {
  const unit_factors *set = &data->reduced->whole;
  const index_t d = data->d, m = data->m, skip = m - d;
  const double *r = unit_factor(set, unit),
               *mean = data->reduced->means + unit * (d + 1);
  const double precision = sqrt(set->free[unit] - (double)d) / r[d * (d + 2)];
  double *theta = data->theta + unit * m;
  zero_values(m * m, data->root);
  for (index_t row = 0; row < d; row++) {
    theta[skip + row] = r[row * (d + 1) + d];
    for (index_t k = row; k < d; k++)
      data->root[(skip + row) * m + skip + k] =
          precision * r[row * (d + 1) + k];
  }
  back_substitute(r, d + 1, d, theta + skip);
  if (skip == 0) return;
  theta[0] = mean[d];
  data->root[0] = precision * sqrt(set->cells[unit]);
  for (index_t k = 0; k < d; k++) {
    theta[0] -= (mean[k] - data->origin[k]) * theta[1 + k];
    data->root[1 + k] = data->root[0] * (mean[k] - data->origin[k]);
  }
}

/* Sets `a` to Omega_i = (Delta + V_i)^-1; false if that does not exist. */
static bool load_weight(const swamy_data *data, index_t unit,
                        const double *delta) {
  const index_t m = data->m;
  load_estimates(data, unit);
  cholesky_inverse(data->root, m, m, data->b);
  kernel.add_scaled(m * m, 1, delta, data->b);
  if (cholesky(data->b, m, m, DEPENDENT_SHARE) >= 0) return false;
  cholesky_inverse(data->b, m, m, data->a);
  return true;
}

/* The sum of |U_i (theta_i - t)|^2 at its best t is a stacked regression's RSS.
 */
static void find_spread(const swamy_data *data, swamy_fit *out) {
  const index_t m = data->m, units = data->units;
  double *noise = new_doubles(m * m), *stacked = new_doubles((m + 1) * (m + 1));
  double *block = new_doubles(m * (m + 1)), *work = new_doubles(m + 1);
  double *mean = new_doubles(m);
  for (index_t i = 0; i < units; i++) {
    const double share = weight_in(data->survey, i) / (double)units;
    load_estimates(data, i);
    kernel.add_scaled(m, share, data->theta + i * m, mean);
    cholesky_inverse(data->root, m, m, data->a);
    kernel.add_scaled(m * m, -share, data->a, noise);
    transpose(data->root, m, m, block);
    kernel.dots(m, data->theta + i * m, data->root, m, m, block + m * m);
    append_rows(stacked, m + 1, block, m, m, work);
  }
  out->dispersion = stacked[m * (m + 2)] * stacked[m * (m + 2)];
  out->delta = new_doubles(m * m);
  for (index_t i = 0; i < units; i++) {
    const double share = weight_in(data->survey, i) / (double)(units - 1);
    for (index_t k = 0; k < m; k++) work[k] = data->theta[i * m + k] - mean[k];
    for (index_t k = 0; k < m * m; k++)
      out->delta[k] += share * (work[k / m] * work[k % m]);
  }
  kernel.add_scaled(m * m, 1, out->delta, noise);
  out->adjusted = cholesky(copy_doubles(noise, m * m), m, m, 0) < 0;
  if (out->adjusted) out->delta = noise;
}

/* From (intercept at the origin, slopes) to (slopes, intercept at zero). */
static double *output_map(const swamy_data *data) {
  const index_t d = data->d, m = data->m, skip = m - d;
  double *map = new_doubles(m * m);
  for (index_t k = 0; k < d; k++) {
    map[(skip + k) * m + k] = 1;
    if (skip) map[(skip + k) * m + d] = -data->origin[k];
  }
  if (skip) map[d] = 1;
  return map;
}

/* The predictor is theta + K (theta_i - theta), with K = Delta Omega_i. Its
 * error has the variance L Delta + L Var(theta) L', with L = I - K. For a row g
 * of the map, let h = L'g. */
static void predict_unit(const swamy_data *data, index_t unit,
                         const double *map_rows, const swamy_fit *out) {
  const index_t m = data->m;
  double *gap = data->root, *weighted = out->influence + unit * m, *h = data->b;
  double *predictor = out->predictors + unit * m;
  for (index_t k = 0; k < m; k++)
    gap[k] = data->theta[unit * m + k] - out->mean[k];
  kernel.dots(m, gap, data->a, m, m, weighted);
  kernel.dots(m, weighted, out->delta, m, m, predictor);
  kernel.add_scaled(m, 1, out->mean, predictor);
  kernel.scale(m, weight_in(data->survey, unit), weighted);
  for (index_t k = 0; k < m; k++) {
    const double *g = map_rows + k * m;
    kernel.dots(m, g, out->delta, m, m, gap);
    for (index_t j = 0; j < m; j++)
      h[j] = g[j] - small_dot(m, data->a + j * m, gap);
    double variance = small_dot(m, h, gap);
    for (index_t j = 0; j < m; j++)
      variance += h[j] * small_dot(m, out->covariance + j * m, h);
    out->errors[unit * m + k] = sqrt(fmax(variance, 0));
  }
}

swamy_fit fit_swamy(const reduced_units *reduced, bool intercept) {
  const index_t d = reduced->whole.width - 1, m = d + intercept;
  const index_t units = reduced->whole.units;
  const swamy_data data = {reduced,
                           &reduced->whole.survey,
                           d,
                           m,
                           units,
                           new_doubles(d),
                           new_doubles(m * units),
                           new_doubles(m * m),
                           new_doubles(m * m),
                           new_doubles(m * m)};
  for (index_t i = 0; i < units; i++)
    kernel.add_scaled(d, 1 / (double)units, reduced->means + i * (d + 1),
                      data.origin);
  swamy_fit out = {.m = m,
                   .failed = true,
                   .mean = new_doubles(m),
                   .covariance = new_doubles(m * m),

                   .predictors = new_doubles(m * units),
                   .errors = new_doubles(m * units),
                   .influence = new_doubles(m * units)};
  find_spread(&data, &out);

  double *total = new_doubles(m * m);
  for (index_t i = 0; i < units; i++) {
    if (!load_weight(&data, i, out.delta)) return out;
    kernel.scale(m * m, weight_in(data.survey, i), data.a);
    kernel.add_scaled(m * m, 1, data.a, total);
    for (index_t k = 0; k < m; k++)
      out.mean[k] += small_dot(m, data.a + k * m, data.theta + i * m);
  }
  if (cholesky(total, m, m, DEPENDENT_SHARE) >= 0) return out;
  cholesky_solve(total, m, m, out.mean);
  cholesky_inverse(total, m, m, out.covariance);

  const double *map = output_map(&data);
  double *map_rows = new_doubles(m * m);
  transpose(map, m, m, map_rows);
  for (index_t i = 0; i < units; i++) {
    load_weight(&data, i, out.delta);
    predict_unit(&data, i, map_rows, &out);
  }
  const double *bread = multiply("NN", m, m, m, map, out.covariance);
  out.mean = multiply("NN", m, 1, m, map, out.mean);
  out.predictors = multiply("NN", m, units, m, map, out.predictors);
  out.influence = multiply("NN", m, units, m, bread, out.influence);
  out.covariance = multiply("NT", m, m, m, bread, map);
  out.delta =
      multiply("NT", m, m, m, multiply("NN", m, m, m, map, out.delta), map);
  out.failed = false;
  return out;
}
