/* Each unit's influence on the estimates and on the test of serial correlation.
 * For a direction h in the parameters, h' times a run's score is
 *   (Pe)'W h_gamma + e'P V_h P e / 2 - tr(P V_h) / 2,
 * a linear function of the products (Pe)_row z_place and e_s e_t. The sandwich
 * takes the rows of H^-1 for h. The test's moment, r = e'Ke - tr(KV) with K
 * pairing periods two apart, is such a function too. Its influence adds the
 * direction H^-1 sum dr/dtheta. */
#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "short/information.h"

enum { RUNS_PER_BLOCK = 64 };

/* K for the product of equation `pair % p` and the earlier one `pair / p`. Both
 * periods follow the initial equations. */
static double *serial_weights(const pattern_view *view, index_t pair) {
  const index_t p = view->equations->responses, n = view->pattern->rows;
  double *k = new_doubles(n * n);
  for (index_t t = view->equations->order + 2; t < n / p; t++) {
    const index_t now = t * p + pair % p, before = (t - 2) * p + pair / p;
    k[now * n + before] = k[before * n + now] = 0.5;
  }
  return k;
}

/* sum dr/dtheta, as `all` x p^2. */
static double *serial_slopes(const short_equations *equations,
                             const likelihood_point *point) {
  const index_t count = equations->parameters,
                extra = variance_count(equations, point);
  const index_t pairs = equations->responses * equations->responses;
  const index_t first = extra - loading_count(equations->slots, point->factors);
  double *out = new_doubles((count + extra) * pairs);
  for (index_t g = 0; g < equations->count; g++) {
    const void *mark = memory_mark();
    const pattern_view view = view_pattern(equations, g, point);
    const index_t n = view.pattern->rows, size = view.pattern->moments->size;
    double *am = new_doubles(n * size), *change = new_doubles(n * n);
    double *weights = new_doubles(extra);
    residual_moments(view.pattern, point->contrast, am, change);
    for (index_t pair = 0; pair < pairs; pair++) {
      const double *k = serial_weights(&view, pair);
      double *slopes = out + pair * (count + extra);
      add_by_parameter(view.pattern, count, -2,
                       multiply("NN", size, n, n, am, k), slopes);
      /* Only Q reaches two periods back. */
      for (index_t a = first; a < extra; a++) {
        weights[a] = 1;
        variance_change(&view, weights, change);
        weights[a] = 0;
        slopes[count + a] -=
            (double)view.pattern->moments->units * kernel.dot(n * n, k, change);
      }
    }
    release_memory(mark);
  }
  return out;
}

typedef struct {
  const double
      *directions; /* all x count; the last `tests` belong to the test */
  index_t count, tests;
  double *by_run; /* runs x count if units have several runs, or else NULL */
  double *sums;   /* count x (count + 1): the products, then the sums */
} influence_plan;

typedef struct {
  const influence_plan *plan;
  const pattern_view *view;
  const int *runs;
  index_t features;
  double *weights, *constants; /* features x count, and count */
} influence_pass;

/* The terms of W come first in a pattern, and those of dy last. */
static index_t regressor_terms(const pattern_equations *pattern) {
  return pattern->count - pattern->rows;
}

/* Writes the features of `count` runs, RUNS_PER_BLOCK apart, from their z. */
static void form_features(const pattern_view *view, index_t count,
                          const double *z, double *e, double *features) {
  const pattern_equations *pattern = view->pattern;
  const index_t ld = RUNS_PER_BLOCK, n = pattern->rows;
  double *pe = e + ld * n;
  zero_values(ld * n, e);
  for (index_t u = 0; u < pattern->count; u++) {
    const equation_term term = pattern->terms[u];
    kernel.add_scaled(count, view->point->contrast[term.parameter],
                      z + term.place * ld, e + term.row * ld);
  }
  for (index_t row = 0; row < n; row++)
    kernel.combine(count, e, ld, n, view->inverse + row * n, pe + row * ld);
  for (index_t u = 0; u < regressor_terms(pattern); u++, features += ld)
    kernel.multiply(count, pe + pattern->terms[u].row * ld,
                    z + pattern->terms[u].place * ld, features);
  for (index_t t = 0; t < n; t++)
    for (index_t s = t; s < n; s++, features += ld)
      kernel.multiply(count, e + s * ld, e + t * ld, features);
}

/* Adds the products and the sums of a block of influences. */
static void add_block(const double *block, index_t ld, index_t rows,
                      index_t count, double *work, double *sums) {
  cross_product(block, ld, rows, count, work);
  kernel.add_scaled(count * count, 1, work, sums);
  for (index_t j = 0; j < count; j++)
    sums[count * count + j] += kernel.sum(rows, block + j * ld);
}

static void add_runs(const void *context, const slice *items) {
  const influence_pass *pass = context;
  const influence_plan *plan = pass->plan;
  const pattern_equations *pattern = pass->view->pattern;
  const short_moments *moments = pass->view->equations->moments;
  const index_t ld = RUNS_PER_BLOCK, runs = moments->series->sample.units;
  double *z = items->scratch, *e = z + ld * pattern->moments->size;
  double *features = e + 2 * ld * pattern->rows;
  double *influence = features + ld * pass->features;
  for (index_t first = items->begin; first < items->end; first += ld) {
    const index_t count = min_index(ld, items->end - first);
    load_differences(moments, pass->runs + first, count, 1, ld, z);
    form_features(pass->view, count, z, e, features);
    for (index_t j = 0; j < plan->count; j++) {
      double *own = influence + j * ld;
      kernel.combine(count, features, ld, pass->features,
                     pass->weights + j * pass->features, own);
      shift_values(count, pass->constants[j], own);
      for (index_t i = 0; i < count && plan->by_run; i++)
        plan->by_run[j * runs + pass->runs[first + i]] = own[i];
    }
    if (!plan->by_run)
      add_block(influence, ld, count, plan->count, influence + ld * plan->count,
                items->part);
  }
}

static void set_weights(const influence_pass *pass, index_t j) {
  const pattern_view *view = pass->view;
  const pattern_equations *pattern = view->pattern;
  const index_t n = pattern->rows, count = view->equations->parameters;
  const double *direction =
      pass->plan->directions +
      j * (count + variance_count(view->equations, view->point));
  double *change = new_doubles(n * n),
         *weights = pass->weights + j * pass->features;
  variance_change(view, direction + count, change);
  double *form = multiply("NN", n, n, n, view->inverse,
                          multiply("NN", n, n, n, change, view->inverse));
  kernel.scale(n * n, 0.5, form);
  const index_t pair = j - (pass->plan->count - pass->plan->tests);
  if (pair >= 0) kernel.add_scaled(n * n, 1, serial_weights(view, pair), form);
  pass->constants[j] = kernel.dot(n * n, form, view->v);
  for (index_t u = 0; u < regressor_terms(pattern); u++)
    *weights++ = direction[pattern->terms[u].parameter];
  for (index_t t = 0; t < n; t++)
    for (index_t s = t; s < n; s++)
      *weights++ = form[t * n + s] * (s == t ? 1 : 2);
}

static void add_pattern(const influence_plan *plan, const pattern_view *view,
                        const int *runs) {
  const pattern_equations *pattern = view->pattern;
  const index_t features = regressor_terms(pattern) + triangle(pattern->rows);
  const influence_pass pass = {plan,
                               view,
                               runs,
                               features,
                               new_doubles(features * plan->count),
                               new_doubles(plan->count)};
  for (index_t j = 0; j < plan->count; j++) set_weights(&pass, j);
  const index_t units = pattern->moments->units, size = pattern->moments->size;
  const index_t sums = plan->count * (plan->count + 1);
  const job work = {
      units, (double)units * (double)(features * (plan->count + 3)),
      RUNS_PER_BLOCK * (size + 2 * pattern->rows + features + plan->count) +
          sums,
      thread_count((double)units * (double)size)};
  kernel.add_scaled(sums, 1, parallel_sum(work, add_runs, &pass, sums),
                    plan->sums);
}

/* A unit's runs are neighbours. */
static void merge_runs(const short_series *series, const influence_plan *plan) {
  const panel_sample *units = &series->by_unit;
  for (index_t j = 0; j < plan->count; j++) {
    double *x = plan->by_run + j * series->sample.units;
    for (index_t i = 0; i < units->units; i++) {
      double sum = 0;
      for (int r = units->first_run[i]; r < units->first_run[i + 1]; r++)
        sum += x[r];
      x[i] = sum;
    }
  }
  add_block(plan->by_run, series->sample.units, units->units, plan->count,
            new_doubles(plan->count * plan->count), plan->sums);
}

static double serial_statistic(const influence_plan *plan) {
  const index_t count = plan->count, tests = plan->tests, first = count - tests;
  double *meat = new_doubles(tests * tests);
  double *sums = copy_doubles(plan->sums + count * count + first, tests);
  for (index_t j = 0; j < tests; j++)
    copy_values(tests, plan->sums + (first + j) * count + first,
                meat + j * tests);
  if (cholesky(meat, tests, tests, DEPENDENT_PIVOT) >= 0) return NAN;
  forward_substitute(meat, tests, tests, sums);
  return tests == 1 ? *sums : kernel.dot(tests, sums, sums);
}

likelihood_errors likelihood_inference(const short_equations *equations,
                                       const likelihood_point *point,
                                       bool robust, bool test) {
  const short_series *series = equations->moments->series;
  const index_t p = equations->responses, tests = test ? p * p : 0;
  const index_t all = equations->parameters + variance_count(equations, point);
  const index_t first = equations->parameters - equations->slopes;
  const index_t wanted = equations->slopes + triangle(p);
  const index_t rows = robust ? wanted : 0, count = rows + tests;
  likelihood_errors out = {NULL, NAN};
  const double *inverse = inverse_information(equations, point);
  if (!inverse) return out;

  double *directions = new_doubles(all * count);
  copy_values(all * rows, inverse + first * all, directions);
  if (test)
    multiply_into("NN", all, tests, all, inverse,
                  serial_slopes(equations, point), directions + all * rows);
  const bool several = series->sample.units > series->by_unit.units;
  const influence_plan plan = {
      directions, count, tests,
      several ? new_raw(series->sample.units * count, sizeof(double)) : NULL,
      new_doubles(count * (count + 1))};
  for (index_t g = 0; g < equations->count && count > 0; g++) {
    const void *mark = memory_mark();
    const pattern_view view = view_pattern(equations, g, point);
    add_pattern(&plan, &view,
                series->patterns.units + series->patterns.start[g]);
    release_memory(mark);
  }
  if (several) merge_runs(series, &plan);

  out.covariance = new_doubles(wanted * wanted);
  for (index_t j = 0; j < wanted; j++)
    copy_values(wanted,
                robust ? plan.sums + j * count
                       : inverse + (first + j) * all + first,
                out.covariance + j * wanted);
  if (test) out.serial = serial_statistic(&plan);
  return out;
}
