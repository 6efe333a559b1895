#include "short/scores.h"

#include "linalg/dense.h"
#include "linalg/kernels.h"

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

/* K, by rows, for a moment e'K dx; NULL for any other kind. */
static double *linear_weights(const pattern_view *view, moment_kind kind) {
  const index_t n = view->pattern->rows, order = view->equations->order,
                factors = view->point->factors;
  if (kind == MOMENT_LEAD) {
    double *k = new_doubles(n * n);
    for (index_t t = order; t + 1 < n; t++) k[t * n + t + 1] = 1;
    return k;
  }
  if (kind != MOMENT_LOADING) return NULL;
  /* Only after the initial equations does Q hold the factors' changes. */
  double *k = multiply("NT", n, n, factors, view->q,
                       multiply("NN", n, factors, n, view->inverse, view->q));
  for (index_t row = 0; row < n; row++) zero_values(order, k + row * n);
  return k;
}

/* The place in z of the first difference of a linear moment's regressor. */
static index_t moment_place(const pattern_equations *pattern,
                            test_moment moment) {
  return z_place(pattern->moments->length, 1 + moment.number, 0);
}

static void add_serial_slopes(const pattern_view *view, index_t pair,
                              double *slopes) {
  const short_equations *equations = view->equations;
  const index_t count = equations->parameters,
                extra = variance_count(equations, view->point);
  const index_t n = view->pattern->rows, size = view->pattern->moments->size;
  double *am = new_doubles(n * size), *change = new_doubles(n * n);
  double *weights = new_doubles(extra);
  residual_moments(view->pattern, view->point->contrast, am, change);
  const double *k = serial_weights(view, pair);
  add_by_parameter(view->pattern, count, -2, multiply("NN", size, n, n, am, k),
                   slopes);
  /* Only Q reaches two periods back. */
  for (index_t a =
           extra - loading_count(equations->slots, view->point->factors);
       a < extra; a++) {
    weights[a] = 1;
    variance_change(view, weights, change);
    weights[a] = 0;
    slopes[count + a] -=
        view->pattern->moments->weight * kernel.dot(n * n, k, change);
  }
}

/* K depends on the variances too, but e has mean zero given x. */
static void add_linear_slopes(const pattern_view *view, test_moment moment,
                              double *slopes) {
  const pattern_equations *pattern = view->pattern;
  const index_t n = pattern->rows, size = pattern->moments->size;
  add_by_parameter(
      pattern, view->equations->parameters, -1,
      multiply("NN", size, n, n,
               pattern->moments->m + moment_place(pattern, moment) * size,
               linear_weights(view, moment.kind)),
      slopes);
}

double *moment_slopes(const short_equations *equations,
                      const likelihood_point *point, const test_moment *moments,
                      index_t count) {
  const index_t all = equations->parameters + variance_count(equations, point);
  double *out = new_doubles(all * count);
  for (index_t g = 0; g < equations->count && count > 0; g++) {
    const void *mark = memory_mark();
    const pattern_view view = view_pattern(equations, g, point);
    for (index_t j = 0; j < count; j++)
      if (moments[j].kind == MOMENT_SERIAL)
        add_serial_slopes(&view, moments[j].number, out + j * all);
      else if (moments[j].kind != MOMENT_NONE)
        add_linear_slopes(&view, moments[j], out + j * all);
    release_memory(mark);
  }
  return out;
}

typedef struct {
  const influence_plan *plan;
  const pattern_view *view;
  const int *listed;
  index_t features;
  double *weights, *constants; /* features x count, and count */
  const double **linear;       /* count: a moment's K, or NULL */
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

/* own += e'K dx, for `count` runs. */
static void add_linear(const pattern_equations *pattern, const double *k,
                       index_t count, const double *dx, const double *e,
                       double *own) {
  const index_t ld = RUNS_PER_BLOCK, n = pattern->rows;
  double *line = own + ld;
  for (index_t row = 0; row < n; row++, k += n) {
    index_t first = 0, end = n;
    while (first < end && k[first] == 0) first++;
    while (first < end && k[end - 1] == 0) end--;
    if (first == end) continue;
    kernel.combine(count, dx + first * ld, ld, end - first, k + first, line);
    kernel.multiply(count, line, e + row * ld, line);
    kernel.add_scaled(count, 1, line, own);
  }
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
      if (pass->linear[j])
        add_linear(pattern, pass->linear[j], count,
                   z + ld * moment_place(pattern, plan->moments[j]), e, own);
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
  const test_moment moment = pass->plan->moments[j];
  if (moment.kind == MOMENT_SERIAL)
    kernel.add_scaled(n * n, 1, serial_weights(view, moment.number), form);
  pass->linear[j] = linear_weights(view, moment.kind);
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
                               new_doubles(plan->count),
                               new_zeroed(plan->count, sizeof(double *))};
  for (index_t j = 0; j < plan->count; j++) set_weights(&pass, j);
  const index_t units = pattern->moments->units, size = pattern->moments->size;
  const job work = {units,
                    (double)units * (double)(features * (plan->count + 3)),
                    RUNS_PER_BLOCK * (size + 2 * pattern->rows + features + 2),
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

double *score_units(const short_equations *equations,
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
