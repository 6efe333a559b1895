#include "post/unit-means.h"

#include <math.h>

#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/order.h"
#include "linalg/qr.h"

enum { MOST_STEPS = 1000 };
static const double TUNING = 4.685 / 0.6745;

/* A' (units x traits) for the weights, which may be NULL. False if they leave a
 * trait dependent. */
static bool find_map(const trait_model *model, const double *weight,
                     double *map) {
  const index_t n = model->units, q = model->traits;
  const void *mark = memory_mark();
  double *squares = new_doubles(q), *r = new_doubles(q * q),
         *root = new_doubles(n);
  for (index_t i = 0; i < n; i++) root[i] = weight ? sqrt(weight[i]) : 1;
  for (index_t k = 0; k < q; k++)
    kernel.multiply(n, root, model->x + k * n, map + k * n);
  column_squares(map, n, n, q, squares);
  const bool full = orthonormalize(map, n, n, q, q, squares, r) < 0;
  for (index_t k = q - 1; k >= 0 && full; k--) {
    kernel.multiply(n, root, map + k * n, map + k * n);
    for (index_t j = k + 1; j < q; j++)
      kernel.add_scaled(n, -r[k * q + j], map + j * n, map + k * n);
    kernel.scale(n, 1 / r[k * (q + 1)], map + k * n);
  }
  release_memory(mark);
  return full;
}

/* Writes the estimates and the residuals, and returns the sum of their squares.
 */
static double solve_traits(const trait_model *model, const double *map,
                           const double *y, double *b, double *e) {
  kernel.dots(model->units, y, map, model->units, model->traits, b);
  return kernel.residual(model->units, y, model->x, model->units, model->traits,
                         b, e);
}

static double leverage(const trait_model *model, const double *map,
                       index_t unit) {
  double sum = 0;
  for (index_t k = unit; k < model->units * model->traits; k += model->units)
    sum += map[k] * model->x[k];
  return sum;
}

typedef struct {
  const trait_model *model;
  const double *y;
  int *kept;
  double *weight, *map, *b, *e, *work;
  double spread; /* the residuals' median distance from their median */
} m_estimator;

static bool refit(const m_estimator *fit) {
  if (!find_map(fit->model, fit->weight, fit->map)) return false;
  solve_traits(fit->model, fit->map, fit->y, fit->b, fit->e);
  return true;
}

/* Returns the largest change in a weight. */
static double reweigh(m_estimator *fit, bool biweight) {
  index_t count = 0;
  for (index_t i = 0; i < fit->model->units; i++)
    if (fit->kept[i]) fit->work[count++] = fit->e[i];
  const double middle = find_median(fit->work, count);
  for (index_t i = 0; i < count; i++)
    fit->work[i] = fabs(fit->work[i] - middle);
  fit->spread = find_median(fit->work, count);
  double change = 0;
  for (index_t i = 0; i < fit->model->units; i++) {
    const double size = fit->e[i] == 0 ? 0 : fabs(fit->e[i]) / fit->spread,
                 u = size / TUNING, inside = fmax(1 - u * u, 0);
    const double weight =
        fit->kept[i] * (biweight ? inside * inside : fmin(1, 2 / size));
    change = fmax(change, fabs(weight - fit->weight[i]));
    fit->weight[i] = weight;
  }
  return change;
}

/* Li (1985): units with a Cook's distance above 1 are dropped, and Huber's
 * weights start Tukey's biweights. The pseudo-values are those of Street,
 * Carroll and Ruppert (1988). */
static bool pseudo_values(const trait_model *model, const double *plain,
                          double *y, double *weight) {
  const index_t n = model->units, q = model->traits;
  m_estimator fit = {model,
                     y,
                     new_ints(n),
                     weight,
                     new_doubles(n * q),
                     new_doubles(q),
                     new_doubles(n),
                     new_doubles(n),
                     0};
  const double variance =
      solve_traits(model, plain, y, fit.b, fit.e) / (double)(n - q);
  for (index_t i = 0; i < n; i++) {
    const double h = leverage(model, plain, i);
    weight[i] = fit.kept[i] =
        fit.e[i] * fit.e[i] * h <= (double)q * variance * (1 - h) * (1 - h);
  }
  if (!refit(&fit)) return false;
  for (int biweight = 0; biweight < 2; biweight++)
    for (int step = 0; step < MOST_STEPS; step++) {
      const double change = reweigh(&fit, biweight);
      if (!(fit.spread > 0) || !refit(&fit)) return false;
      if (change <= (biweight ? 0.01 : 0.05)) break;
    }
  double slope = 0;
  for (index_t i = 0; i < n; i++) {
    const double u = pow(fit.e[i] / fit.spread / TUNING, 2);
    if (fit.kept[i] && u <= 1) slope += (1 - u) * (1 - 5 * u) / (double)n;
  }
  const double size =
      (1 + (double)q * (1 - slope) / ((double)n * slope)) / slope;
  for (index_t i = 0; i < n; i++) y[i] += (size * weight[i] - 1) * fit.e[i];
  return slope > 0;
}

/* (sum a)^2 / sum a^2 over the clusters' sums of a. */
static double effective_count(const trait_model *model, const double *a) {
  const survey_design *survey = &model->survey;
  const index_t count = survey->cluster ? survey->clusters : model->units;
  double *sums = new_doubles(count);
  for (index_t i = 0; i < model->units; i++)
    sums[survey->cluster ? survey->cluster[i] : i] += a[i];
  return pow(kernel.sum(count, sums), 2) / kernel.dot(count, sums, sums);
}

/* With a = `map` (units x rows) and e = `errors` (units x columns). The factor
 * moves from units to any clusters. */
static unit_influences influences_of(const trait_model *model,
                                     const double *map, index_t rows,
                                     const double *errors, index_t columns) {
  const index_t n = model->units;
  unit_influences psi = new_influences(n, rows * columns);
  for (index_t k = 0; k < rows * columns; k++)
    kernel.multiply(n, map + k % rows * n, errors + k / rows * n,
                    psi.values + k * n);
  psi = with_clusters(psi, &model->survey);
  if (psi.cluster)
    psi.factor = (double)psi.clusters * (double)(n - 1) /
                 ((double)(psi.clusters - 1) * (double)n);
  return psi;
}

static double *test_contrasts(const trait_model *model, const double *map,
                              const double *errors, const double *estimate) {
  const index_t n = model->units, q = model->traits, r = q - 1,
                m = model->columns;
  const double *rows = multiply("NT", n, r, q, map, model->contrasts),
               *found = multiply("NN", r, m, q, model->contrasts, estimate);
  double *basis = copy_doubles(rows, n * r), *leverages = new_doubles(n);
  orthonormalize(basis, n, n, r, r, new_doubles(r), new_doubles(r * r));
  for (index_t k = 0; k < n * r; k++) leverages[k % n] += basis[k] * basis[k];
  const double df = fmax(1, effective_count(model, leverages) - (double)r);
  double *tests = new_doubles(3 * (m + 1));
  for (index_t k = 0; k <= m; k++) {
    const index_t count = k < m ? 1 : m, first = k < m ? k : 0;
    const f_test test =
        hotelling_test(found + first * r,
                       influences_of(model, rows, r, errors + first * n, count),
                       fmax(df, (double)(r * count)));
    copy_values(3, (const double[]){test.statistic, test.terms, test.df},
                tests + 3 * k);
  }
  return tests;
}

trait_fit regress_on_traits(const trait_model *model) {
  const index_t n = model->units, q = model->traits, m = model->columns;
  double *map = new_doubles(n * q), *errors = copy_doubles(model->y, n * m),
         *work = new_doubles(n);
  trait_fit out = {.estimate = new_doubles(q * m),
                   .df = new_doubles(q),
                   .weights = model->robust ? new_doubles(n * m) : NULL};
  if (!find_map(model, model->survey.weight, map)) return (trait_fit){0};
  for (index_t k = 0; k < m; k++) {
    if (model->robust &&
        !pseudo_values(model, map, errors + k * n, out.weights + k * n))
      return (trait_fit){0};
    solve_traits(model, map, errors + k * n, out.estimate + k * q,
                 errors + k * n);
  }
  const double *spread =
      multiply("NN", n, q, q, model->x, multiply("TN", q, q, n, map, map));
  for (index_t i = 0; i < n; i++) {
    const double left =
        1 - 2 * leverage(model, map, i) + leverage(model, spread, i);
    for (index_t k = 0; k < m; k++)
      errors[k * n + i] /= sqrt(fmax(left, 1e-300));
  }
  const unit_influences psi = influences_of(model, map, q, errors, m);
  out.covariance = influence_covariance(&psi);
  for (index_t k = 0; k < q; k++) {
    kernel.multiply(n, map + k * n, map + k * n, work);
    out.df[k] = fmax(1, effective_count(model, work) - 1);
  }
  if (q > 1) out.tests = test_contrasts(model, map, errors, out.estimate);
  return out;
}
