#include "post/paths.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "linalg/roots.h"
#include "post/responses.h"
#include "post/spillovers.h"
#include "runtime/parallel.h"

static const double MOST_WORK = 1e12;

typedef struct {
  const unit_dynamics *model;
  path_shape shape;
  lag_polynomial *roots; /* by thread */
  double *paths;
} path_pass;

/* out += weight times the path at the point. */
static void add_path(const lag_polynomial *roots, path_shape shape,
                     const double *point, double weight, double *path,
                     double *out) {
  set_dynamics(roots, point);
  for (index_t h = 0; h <= shape.horizon; h++) {
    path[h] = h < shape.inputs ? point[shape.lags + h] : 0;
    for (index_t l = 1; l <= min_index(h, shape.lags); l++)
      path[h] += roots->phi[l - 1] * path[h - l];
    out[h] += weight * path[h];
  }
}

/* The first `lags` rows of the factor of the covariance of (phi, b). `work`
 * holds 2 (d + 1)^2. */
static void factor_covariance(const unit_dynamics *model, path_shape shape,
                              index_t unit, double *work, double *out) {
  const index_t d = model->d, width = d + 1, size = shape.lags + shape.inputs;
  double *inverse = work + width * width;
  copy_values(width * width, model->explained + unit * width * width, work);
  cholesky(work, width, d, 0);
  cholesky_inverse(work, width, d, inverse);
  for (index_t k = 0; k < d; k++)
    work[k] = model->errors[k * model->units + unit] / sqrt(inverse[k * width]);
  zero_values(size * size, out);
  for (index_t k = 0; k < d * d; k++) {
    const double entry = inverse[k] * work[k / d] * work[k % d];
    for (index_t a = 0; a < size * size && isfinite(entry); a++)
      out[a] += entry * model->map[k / d * size + a / size] *
                model->map[k % d * size + a % size];
  }
  cholesky(out, size, shape.lags, DEPENDENT_PIVOT);
}

static void trace_units(const void *context, const slice *units) {
  const path_pass *pass = context;
  const unit_dynamics *model = pass->model;
  const path_shape shape = pass->shape;
  const lag_polynomial *roots = pass->roots + units->thread;
  const index_t size = shape.lags + shape.inputs, n = shape.horizon + 1;
  double *point = units->scratch, *moved = point + size, *factor = moved + size,
         *work = factor + size * size;
  for (index_t i = units->begin; i < units->end; i++) {
    double *out = pass->paths + i * n;
    copy_values(size, model->offset, point);
    for (index_t k = 0; k < model->d; k++)
      kernel.add_scaled(size, model->theta[k * model->units + i],
                        model->map + k * size, point);
    factor_covariance(model, shape, i, work, factor);
    add_path(roots, shape, point, (double)(1 + shape.lags), work, out);
    *units->part +=
        memcmp(roots->phi, point, (size_t)shape.lags * sizeof(double)) != 0;
    for (index_t j = 0; j < 2 * shape.lags; j++) {
      copy_values(size, point, moved);
      kernel.add_scaled(size - j / 2, j % 2 ? -1 : 1,
                        factor + j / 2 * (size + 1), moved + j / 2);
      add_path(roots, shape, moved, -0.5, work, out);
    }
    accumulate_path(1, n, shape.sums, out);
  }
}

double *unit_paths(const unit_dynamics *model, path_shape shape,
                   index_t *capped) {
  const index_t size = shape.lags + shape.inputs, n = shape.horizon + 1;
  require_memory((double)n * (double)model->units, "The units' paths",
                 "Lower `horizon`");
  const double work = (double)model->units * (double)(200 + 10 * n * size);
  const job plan = {model->units, work,
                    size * (size + 2) + n + 2 * (model->d + 1) * (model->d + 1),
                    thread_count(work / 20)};
  const path_pass pass = {model, shape,
                          new_zeroed(plan.threads, sizeof(lag_polynomial)),
                          new_doubles(n * model->units)};
  int *lag = new_ints(shape.lags);
  for (int l = 0; l < shape.lags; l++) lag[l] = l + 1;
  for (int thread = 0; thread < plan.threads; thread++)
    pass.roots[thread] = new_lag_polynomial(lag, shape.lags);
  *capped = (index_t)*parallel_sum(plan, trace_units, &pass, 1);
  return pass.paths;
}

/* Each horizon's response as a series in W / radius, with `terms` powers. */
static double *power_series(const double *filters, double radius,
                            path_shape shape, index_t terms) {
  double *series = new_doubles(terms * (shape.horizon + 1));
  for (index_t h = 0; h <= shape.horizon; h++)
    for (index_t k = 0; k < terms; k++) {
      double sum = h < shape.inputs && k < 2
                       ? filters[4 * h + 2 + k] * (k ? radius : 1)
                       : 0;
      for (index_t l = 0; l <= min_index(h, shape.inputs - 1); l++) {
        const double *before = series + (h - l) * terms + k;
        sum += filters[4 * l] * *before +
               (k ? filters[4 * l + 1] * radius * before[-1] : 0);
      }
      series[h * terms + k] = sum;
    }
  accumulate_path(terms, terms * (shape.horizon + 1), shape.sums, series);
  return series;
}

static void average_series(const double *series, const double *means,
                           index_t terms, index_t n, double *out) {
  kernel.dots(terms, means, series, terms, n, out);
  kernel.dots(terms, means + terms, series, terms, n, out + 2 * n);
  for (index_t h = 0; h < n; h++) out[n + h] = out[2 * n + h] - out[h];
}

double *spatial_paths(const unit_links *links, double radius,
                      const double *filters, path_shape shape,
                      double **jacobian) {
  const index_t n = shape.horizon + 1, count = 4 * shape.inputs;
  index_t terms = n + 8;
  for (;; terms += terms / 2) {
    if ((double)terms * fmax((double)links->units * links->start[links->units],
                             1e4 * (double)n) >
        MOST_WORK)
      fail("size", "These paths need too many powers of W. Lower `horizon`.");
    const double *last =
        power_series(filters, radius, shape, terms) + (n - 1) * terms;
    if (kernel.dot(4, last + terms - 4, last + terms - 4) <=
        1e-24 * kernel.dot(terms, last, last))
      break;
  }
  const double *means = power_means(links, radius, terms);
  double *paths = new_doubles(3 * n), *below = new_doubles(3 * n),
         *moved = copy_doubles(filters, count);
  average_series(power_series(filters, radius, shape, terms), means, terms, n,
                 paths);
  /* Central differences are exact in b, and good to ten digits in the rest. */
  *jacobian = new_doubles(3 * n * count);
  for (index_t a = 1; a < count; a++) {
    const void *mark = memory_mark();
    const double step =
        (a % 4 < 2 ? 1e-6 : 1 + fabs(filters[a])) / (a % 2 ? radius : 1);
    double *column = *jacobian + 3 * n * a;
    for (int side = 0; side < 2; side++) {
      moved[a] = filters[a] + (side ? -step : step);
      average_series(power_series(moved, radius, shape, terms), means, terms, n,
                     side ? below : column);
    }
    moved[a] = filters[a];
    kernel.add_scaled(3 * n, -1, below, column);
    kernel.scale(3 * n, 0.5 / step, column);
    release_memory(mark);
  }
  return paths;
}
