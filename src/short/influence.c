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
#include "short/flatness.h"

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
            view.pattern->moments->weight * kernel.dot(n * n, k, change);
      }
    }
    release_memory(mark);
  }
  return out;
}

typedef struct {
  /* all x count; the last `tests` belong to the test */
  const double *directions;
  index_t count, tests;
  double *by_run; /* runs x count */
} influence_plan;

typedef struct {
  const influence_plan *plan;
  const pattern_view *view;
  const int *listed;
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

static void score_runs(const void *context, const slice *items) {
  const influence_pass *pass = context;
  const influence_plan *plan = pass->plan;
  const pattern_equations *pattern = pass->view->pattern;
  const short_moments *moments = pass->view->equations->moments;
  const index_t ld = RUNS_PER_BLOCK, all = moments->runs->sample.units;
  double *z = items->scratch, *e = z + ld * pattern->moments->size;
  double *features = e + 2 * ld * pattern->rows;
  double *own = features + ld * pass->features;
  for (index_t first = items->begin; first < items->end; first += ld) {
    const index_t count = min_index(ld, items->end - first);
    load_differences(moments, pass->listed + first, count, 1, ld, z);
    form_features(pass->view, count, z, e, features);
    for (index_t j = 0; j < plan->count; j++) {
      kernel.combine(count, features, ld, pass->features,
                     pass->weights + j * pass->features, own);
      for (index_t i = 0; i < count; i++)
        plan->by_run[j * all + pass->listed[first + i]] =
            unit_weight(&moments->runs->sample, pass->listed[first + i]) *
            (own[i] - pass->constants[j]);
    }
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

static void score_pattern(const influence_plan *plan, const pattern_view *view,
                          const int *listed) {
  const pattern_equations *pattern = view->pattern;
  const index_t features = regressor_terms(pattern) + triangle(pattern->rows);
  const influence_pass pass = {plan,
                               view,
                               listed,
                               features,
                               new_doubles(features * plan->count),
                               new_doubles(plan->count)};
  for (index_t j = 0; j < plan->count; j++) set_weights(&pass, j);
  const index_t units = pattern->moments->units, size = pattern->moments->size;
  const job work = {units,
                    (double)units * (double)(features * (plan->count + 3)),
                    RUNS_PER_BLOCK * (size + 2 * pattern->rows + features + 1),
                    thread_count((double)units * (double)size)};
  parallel_for(work, score_runs, &pass);
}

/* Adds up each unit's runs, which are neighbours, leaving units x count. */
static void merge_runs(const run_sample *runs, const influence_plan *plan) {
  const panel_sample *units = &runs->by_unit;
  for (index_t j = 0; j < plan->count; j++)
    for (index_t i = 0; i < units->units; i++) {
      double sum = 0;
      for (int r = units->first_run[i]; r < units->first_run[i + 1]; r++)
        sum += plan->by_run[j * runs->sample.units + r];
      plan->by_run[j * units->units + i] = sum;
    }
}

/* Each unit's influences, as units x count. */
static double *score_units(const short_equations *equations,
                           const likelihood_point *point, influence_plan plan) {
  const run_sample *runs = equations->moments->runs;
  plan.by_run = new_raw(runs->sample.units * plan.count, sizeof(double));
  for (index_t g = 0; g < equations->count && plan.count > 0; g++) {
    const void *mark = memory_mark();
    const pattern_view view = view_pattern(equations, g, point);
    score_pattern(&plan, &view, runs->patterns.units + runs->patterns.start[g]);
    release_memory(mark);
  }
  if (runs->sample.units > runs->by_unit.units) merge_runs(runs, &plan);
  return plan.by_run;
}

static double serial_statistic(const unit_influences *by_unit,
                               const survey_design *survey) {
  const unit_influences clustered = with_clusters(*by_unit, survey),
                        *moments = &clustered;
  const index_t tests = moments->width;
  double *meat = influence_covariance(moments), *sums = new_doubles(tests);
  for (index_t j = 0; j < tests; j++)
    sums[j] = kernel.sum(moments->units, moments->values + j * moments->units);
  if (cholesky(meat, tests, tests, DEPENDENT_PIVOT) >= 0) return NAN;
  forward_substitute(meat, tests, tests, sums);
  return tests == 1 ? *sums : kernel.dot(tests, sums, sums);
}

/* The reported rows of `directions`; NULL unless the slopes' variances are
 * positive. */
static double *model_covariance(const short_equations *equations,
                                const reported_parameters *reported,
                                const double *directions, index_t all) {
  const index_t count = reported->count,
                first = equations->parameters - equations->slopes;
  double *covariance = new_doubles(count * count);
  for (index_t j = 0; j < count; j++) {
    for (index_t i = 0; i < count; i++)
      covariance[j * count + i] =
          directions[j * all + first + reported->source[i]] * reported->size[i];
    if (j < equations->slopes && !(covariance[j * (count + 1)] > 0))
      return NULL;
  }
  return covariance;
}

/* The directions of the reported parameters, of the gaps, and of `tests`. */
static double *list_directions(const short_equations *equations,
                               const likelihood_point *point,
                               const reported_parameters *reported,
                               const double *inverse, const double *contrasts,
                               index_t tests) {
  const index_t all = equations->parameters + variance_count(equations, point);
  const index_t first = equations->parameters - equations->slopes;
  const index_t wanted = reported->count, gaps = gap_count(equations);
  double *directions = new_doubles(all * (wanted + gaps + tests));
  for (index_t j = 0; j < wanted; j++)
    kernel.add_scaled(all, reported->size[j],
                      inverse + (first + reported->source[j]) * all,
                      directions + j * all);
  multiply_into("NN", all, gaps, all, inverse, contrasts,
                directions + all * wanted);
  if (tests > 0)
    multiply_into("NN", all, tests, all, inverse,
                  serial_slopes(equations, point),
                  directions + all * (wanted + gaps));
  return directions;
}

likelihood_errors likelihood_inference(const short_equations *equations,
                                       const likelihood_point *point,
                                       const reported_parameters *reported,
                                       bool robust, bool test) {
  const index_t units = equations->moments->runs->by_unit.units;
  const index_t p = equations->responses, tests = test ? p * p : 0;
  const index_t all = equations->parameters + variance_count(equations, point);
  const index_t wanted = reported->count, rows = robust ? wanted : 0,
                gaps = gap_count(equations);
  const double *contrasts = gap_contrasts(equations, point);
  const double *inverse = inverse_information(equations, point, false),
               *directions = NULL;
  double *values = NULL;
  likelihood_errors out = {.serial = NAN, .flat = point->boundary};
  if (inverse) {
    directions =
        list_directions(equations, point, reported, inverse, contrasts, tests);
    values = score_units(
        equations, point,
        (influence_plan){.directions = directions + all * (wanted - rows),
                         .count = rows + gaps + tests,
                         .tests = tests});
    if (test)
      out.serial = serial_statistic(
          &(unit_influences){.values = values + (rows + gaps) * units,
                             .units = units,
                             .width = tests,
                             .factor = 1}, &equations->moments->runs->survey);
    out.flat = out.flat || is_too_wide(values + rows * units, units, gaps);
  }
  if (out.flat) inverse = inverse_information(equations, point, true);
  if (!inverse) return out;
  if (out.flat)
    directions =
        list_directions(equations, point, reported, inverse, contrasts, 0);
  if (!robust) {
    out.covariance = model_covariance(equations, reported, directions, all);
    return out;
  }
  if (out.flat)
    values = score_units(
        equations, point,
        (influence_plan){.directions = directions, .count = wanted + gaps});
  out.influence = (unit_influences){
      .values = values, .units = units, .width = wanted, .factor = 1};
  if (out.flat)
    cap_spread(&out.influence, values + wanted * units, gaps, contrasts,
               directions, all);
  return out;
}
