#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "tests/statistics.h"

static index_t count_slopes(const test_model *model) {
  return model->lags * (model->variables - 1);
}

static index_t begin_lags(test_space *space, index_t unit) {
  return begin_regression(&space->fit, space->model->sample, unit,
                          (row_reach){space->model->lags, 0}, true);
}

/* Adds the lags of y, those of each x, and y. */
static void add_lags(test_space *space) {
  for (index_t v = 0; v < space->model->variables; v++)
    for (index_t lag = 1; lag <= space->model->lags; lag++)
      add_level(&space->fit, variable_values(space, v), lag);
  add_level(&space->fit, space->data, 0);
}

/* Dumitrescu and Hurlin (2012). Under normal errors W_i / K is F(K, df). */
void dh_statistic(test_space *space, double *out) {
  const regression *fit = &space->fit;
  const index_t count = count_slopes(space->model);
  const double k = (double)count;
  double sum = 0, mean = 0, variance = 0;
  space->used = 0;
  for (index_t i = 0; i < space->model->sample->units; i++) {
    begin_lags(space, i);
    add_lags(space);
    const unit_estimate found = solve_regression(&space->fit, count);
    const double df = found.df;
    if (!use_unit(space, i, df < 5 ? SERIES_SHORT : found.fault)) continue;
    for (index_t row = space->model->lags; row + 1 < fit->own; row++) {
      const double explained = fit->r[(row + 1) * fit->own - 1];
      sum += explained * explained * df / found.squares;
    }
    mean += k * df / (df - 2);
    variance +=
        2 * k * df * df * (df + k - 2) / ((df - 2) * (df - 2) * (df - 4));
  }
  const double units = (double)space->used;
  space->estimate[0] = sum / units;
  out[0] = (sum - mean) / sqrt(variance);
  out[1] = (sum - k * units) / sqrt(2 * k * units);
}

/* The cross-products of x's lags and y over some rows, net of y's own lags. */
static void net_moments(test_space *space, index_t unit, index_t skip,
                        index_t n, double *out) {
  regression *fit = &space->fit;
  const index_t width = count_slopes(space->model) + 1;
  begin_lags(space, unit);
  fit->skip = skip;
  fit->n = n;
  add_lags(space);
  eliminate(fit, width);
  double *block = regression_column(fit, space->model->lags);
  for (index_t j = 0; j < width; j++) {
    double *x = block + j * fit->ld;
    if (kernel.dot(n, x, x) <=
        DEPENDENT_SHARE * fit->squares[space->model->lags + j])
      zero_values(n, x);
  }
  cross_product(block, fit->ld, n, width, out);
}

/* Sums the moments of the whole sample and of its halves; counts the cells. */
static double sum_halves(test_space *space, double *sums, double *own) {
  const index_t p = space->model->lags, width = count_slopes(space->model) + 1,
                size = width * width;
  double cells = 0;
  zero_values(3 * size, sums);
  space->used = 0;
  for (index_t i = 0; i < space->model->sample->units; i++) {
    const index_t n = begin_lags(space, i), h = (n + p) / 2;
    double *whole = space->moments + space->used * size;
    series_fault fault = SERIES_SHORT;
    if (min_index(h - p, n - h) >= p + 2) {
      net_moments(space, i, 0, n, whole);
      fault = whole[size - 1] > 0 ? SERIES_USED : SERIES_EXACT;
    }
    if (!use_unit(space, i, fault)) continue;
    cells += (double)(n + p);
    kernel.add_scaled(size, 1, whole, sums);
    for (index_t half = 0; half < 2; half++) {
      net_moments(space, i, half * h, half ? n - h : h - p, own);
      kernel.add_scaled(size, 1, own, sums + (1 + half) * size);
    }
  }
  return cells;
}

/* Juodis, Karavias and Sarafidis (2021), with errors clustered by unit */
void hpj_statistic(test_space *space, double *out) {
  const index_t k = count_slopes(space->model), width = k + 1,
                size = width * width;
  double *sums = space->small, *work = sums + 3 * size, *slopes = work + size,
         *psi = slopes + 3 * k;
  const double cells = sum_halves(space, sums, work);
  const index_t units = space->used;
  *out = NAN;
  if (units < 2) return;
  for (index_t part = 0; part < 3; part++)
    if (!solve_pooled(sums + part * size, k, slopes + part * k)) {
      space->used = COLLINEAR;
      return;
    }
  const double factor =
      cells / (cells - (double)(units * (1 + space->model->lags) + k));
  zero_values(k * k, space->covariance);
  for (const double *m = space->moments; m < space->moments + units * size;
       m += size) {
    for (index_t j = 0; j < k; j++)
      psi[j] = m[j * width + k] - small_dot(k, m + j * width, slopes);
    cholesky_solve(sums, width, k, psi);
    for (index_t j = 0; j < k * k; j++)
      space->covariance[j] += factor * psi[j / k] * psi[j % k];
  }
  for (index_t j = 0; j < k; j++)
    psi[j] = space->estimate[j] =
        2 * slopes[j] - (slopes[k + j] + slopes[2 * k + j]) / 2;
  copy_values(k * k, space->covariance, work);
  if (units <= k || cholesky(work, k, k, DEPENDENT_PIVOT) >= 0) return;
  forward_substitute(work, k, k, psi);
  *out = small_dot(k, psi, psi);
}
