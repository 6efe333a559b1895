#include "tests/null.h"

#include <R_ext/Utils.h>
#include <math.h>

#include "linalg/kernels.h"
#include "linalg/order.h"

bool has_drift(const test_space *space, index_t variable) {
  const panel_sample *sample = space->model->sample;
  regression fit = space->fit;
  double *ratios = new_doubles(sample->units);
  index_t count = 0;
  for (index_t i = 0; i < sample->units; i++) {
    const double n =
        (double)begin_regression(&fit, sample, i, (row_reach){1, 0}, true);
    add_change(&fit, variable_values(space, variable), 0);
    const double ratio = fabs(fit.mean[0]) * sqrt(n * (n - 1) / fit.squares[0]);
    if (n >= 2 && !isnan(ratio)) ratios[count++] = ratio;
  }
  return count > 0 && find_median(ratios, count) > 2;
}

/* Regresses one of the series (as the data) on the lags of those from `first`
 * to `end` - 1. Sets its slopes and returns the factor that makes up for lost
 * degrees of freedom, or 0 if there are none. */
static double fit_equation(const null_model *null, regression *fit,
                           const double *series, index_t unit, index_t variable,
                           index_t first, index_t end) {
  const test_model *model = null->observed->model;
  const index_t p = model->lags, count = model->variables,
                positions = null->observed->positions;
  const index_t rows =
      begin_regression(fit, model->sample, unit,
                       (row_reach){p + !null->levels, 0}, null->levels);
  for (index_t lag = p; lag >= 1; lag--)
    for (index_t v = first; v < end; v++)
      add_level(fit, series + v * positions, lag);
  add_level(fit, series + variable * positions, 0);
  const double df = solve_regression(fit, 0).df;
  if (df < 1) return 0;
  const double intercept = regression_slopes(fit, fit->work);
  if (null->levels) null->drift[unit * count + variable] = intercept;
  double *slopes = null->slopes + (unit * count + variable) * count * p;
  const index_t others = end - first;
  zero_values(count * p, slopes);
  for (index_t j = 0; j < p * others; j++)
    slopes[j / others * count + first + j % others] = fit->work[j];
  return sqrt((double)rows / df);
}

/* The largest root of a block of a unit's VAR: the variables `first` to `end`
 * - 1. It is the limit of |A^m|^(1 / m), which repeated squaring finds. A root
 * below `least` is returned as that. `work` holds two companion matrices. */
static double largest_root(const null_model *null, const double *slopes,
                           index_t first, index_t end, double least,
                           double *work) {
  const test_model *model = null->observed->model;
  const index_t p = model->lags, count = model->variables, k = end - first,
                n = k * p;
  double *a = work, *square = work + n * n, log_root = 0, power = 1;
  zero_values(n * n, a);
  for (index_t j = 0; j < n; j++) {
    for (index_t v = 0; v < k; v++)
      a[j * n + v] =
          slopes[((first + v) * p + p - 1 - j / k) * count + first + j % k];
    if (j + k < n) a[j * n + j + k] = 1;
  }
  for (int step = 0; step < 48; step++) {
    const double size = sqrt(kernel.dot(n * n, a, a));
    log_root += log(size) / power;
    if (!(log_root > log(least))) return least;
    kernel.scale(n * n, 1 / size, a);
    for (index_t j = 0; j < n; j++)
      kernel.combine(n, a, n, n, a + j * n, square + j * n);
    copy_values(n * n, square, a);
    power *= 2;
  }
  return exp(log_root);
}

/* The intercept that leaves an equation in levels no mean residual. */
static double mean_residual(const null_model *null, index_t unit,
                            index_t variable) {
  const test_model *model = null->observed->model;
  const index_t p = model->lags, count = model->variables,
                positions = null->observed->positions;
  const double *slopes = null->slopes + (unit * count + variable) * count * p;
  double sum = 0, rows = 0;
  FOR_EACH_RUN(run, model->sample, unit)
    for (index_t t = p; t < run->length; t++) {
      const double *now = null->observed->data + run->position + t;
      sum += now[variable * positions];
      for (index_t j = 0; j < count * p; j++)
        sum -= slopes[j] * now[j % count * positions - p + j / count];
      rows++;
    }
  return sum / rows;
}

/* Pulls an explosive block back to a root of 1, or its draws would swamp those
 * of all other units. */
static void restrain(const null_model *null, index_t unit, index_t first,
                     index_t end, double *work) {
  const test_model *model = null->observed->model;
  const index_t p = model->lags, count = model->variables;
  double *slopes = null->slopes + unit * count * count * p;
  const double root = first < end && p > 0
                          ? largest_root(null, slopes, first, end, 1, work)
                          : 1;
  for (index_t v = first; root > 1 && v < end; v++) {
    for (index_t lag = 1; lag <= p; lag++)
      kernel.scale(end - first, pow(root, -(double)lag),
                   slopes + (v * p + p - lag) * count + first);
    if (null->levels)
      null->drift[unit * count + v] = mean_residual(null, unit, v);
  }
}

/* Feedback through the response can be what keeps the other variables stable,
 * and the null cuts that loop. If they are persistent without it, they are
 * fitted on their own lags, and so are only as persistent as the data. */
static void drop_feedback(const null_model *null, regression *fit, index_t unit,
                          double *scale, double *work) {
  static const double PERSISTENT = 0.8;
  const index_t p = null->observed->model->lags,
                count = null->observed->model->variables;
  if (largest_root(null, null->slopes + unit * count * count * p, 1, count,
                   PERSISTENT, work) <= PERSISTENT)
    return;
  for (index_t v = 1; v < count; v++)
    scale[v] = fit_equation(null, fit, null->observed->data, unit, v, 1, count);
}

/* Writes a unit's changes, less its drift, to `shocks`. */
static void take_changes(const null_model *null, index_t unit, index_t variable,
                         bool drifts) {
  const test_model *model = null->observed->model;
  const double *x = variable_values(null->observed, variable);
  double *out = null->shocks + variable * null->observed->positions;
  const double drift = drifts ? mean_change(model->sample, unit, x) : 0;
  null->drift[unit * model->variables + variable] = drift;
  FOR_EACH_RUN(run, model->sample, unit) {
    if (run > first_run(model->sample, unit)) {
      const index_t last = run[-1].length - 1;
      const double periods =
          model->time[run->period] - model->time[run[-1].period + last];
      out[run->position] =
          x[run->position] - x[run[-1].position + last] - drift * periods;
    }
    for (index_t at = run->position + 1; at < run->position + run->length; at++)
      out[at] = x[at] - x[at - 1] - drift;
  }
}

/* Turns a unit's series into rescaled residuals, last cell first so that it can
 * work in place. In changes, a lag before the run's start is 0. */
static void take_residuals(const null_model *null, const double *series,
                           index_t unit, const double *scale) {
  const test_model *model = null->observed->model;
  const index_t p = model->lags, count = model->variables,
                positions = null->observed->positions;
  const index_t first = null->levels ? p : 1, known = !null->levels;
  FOR_EACH_RUN(run, model->sample, unit)
    for (index_t t = run->length - 1; t >= first; t--)
      for (index_t v = 0; v < count; v++) {
        const double *slopes = null->slopes + (unit * count + v) * count * p;
        const double *now = series + run->position + t;
        double value = now[v * positions] -
                       (null->levels ? null->drift[unit * count + v] : 0);
        for (index_t lag = 1; lag <= min_index(p, t - known); lag++)
          for (index_t w = 0; w < count; w++)
            value -= slopes[(p - lag) * count + w] * now[w * positions - lag];
        null->shocks[v * positions + run->position + t] =
            value * (scale[v] > 0 ? scale[v] : 1);
      }
}

/* Sets a variable's `common` shocks and the units' loadings. */
static void find_common_shocks(const null_model *null, index_t variable) {
  const test_model *model = null->observed->model;
  const panel_sample *sample = model->sample;
  const double *shocks = null->shocks + variable * null->observed->positions;
  double *common = null->common + variable * sample->periods,
         *units = new_doubles(sample->periods);
  for (const sample_run *run = sample->runs;
       run < first_run(sample, sample->units); run++)
    for (index_t t = 1; t < run->length; t++) {
      common[run->period + t] += shocks[run->position + t];
      units[run->period + t]++;
    }
  for (index_t t = 0; t < sample->periods; t++) common[t] /= fmax(units[t], 1);
  for (index_t i = 0; i < sample->units; i++) {
    double products = 0, squares = 0;
    FOR_EACH_RUN(run, sample, i) {
      const double *own = common + run->period + 1;
      products += kernel.dot(run->length - 1, own, shocks + run->position + 1);
      squares += kernel.dot(run->length - 1, own, own);
    }
    null->loading[i * model->variables + variable] =
        squares > 0 ? products / squares : 0;
  }
}

static int *rank_units(test_space *space) {
  const panel_sample *sample = space->model->sample;
  double *size = new_doubles(sample->units);
  int *order = new_ints(sample->units), *rank = new_ints(sample->units);
  for (int i = 0; i < sample->units; i++) {
    begin_regression(&space->fit, sample, i, (row_reach){0, 0}, true);
    add_level(&space->fit, space->data, 0);
    size[i] = space->fit.squares[0];
    order[i] = i;
  }
  R_qsort_I(size, order, 1, (int)sample->units);
  for (int k = 0; k < sample->units; k++) rank[order[k]] = k;
  return rank;
}

null_model fit_null(test_space *observed, bool levels, bool drifts) {
  const test_model *model = observed->model;
  const index_t count = model->variables, units = model->sample->units;
  const null_model null = {observed,
                           levels,
                           new_doubles(units * count * count * model->lags),
                           new_doubles(units * count),
                           new_doubles(observed->positions * count),
                           new_doubles(model->sample->periods * count),
                           new_doubles(units * count),
                           model->sample->periods < FEWEST_SHARED_PERIODS
                               ? rank_units(observed)
                               : NULL};
  const double *series = levels ? observed->data : null.shocks;
  const index_t width = count * model->lags;
  double *scale = new_doubles(count), *work = new_doubles(2 * width * width);
  for (index_t i = 0; i < units; i++) {
    for (index_t v = 0; !levels && v < count; v++)
      take_changes(&null, i, v, drifts);
    for (index_t v = 0; v < count; v++) {
      scale[v] = fit_equation(&null, &observed->fit, series, i, v, 0,
                              levels && v == 0 ? 1 : count);
      if (levels && scale[v] == 0) {
        /* Too short for a VAR: it varies about its own mean. */
        null.drift[i * count + v] = observed->fit.mean[observed->fit.cols - 1];
      }
    }
    /* In levels the response reads only itself, so it is a block of its own. */
    if (levels) drop_feedback(&null, &observed->fit, i, scale, work);
    restrain(&null, i, 0, levels, work);
    restrain(&null, i, levels, count, work);
    take_residuals(&null, series, i, scale);
  }
  for (index_t v = 0; !levels && v < count; v++) find_common_shocks(&null, v);
  return null;
}

/* One run of a VAR in levels; its first p cells keep their values. */
static void draw_levels(const null_model *null, index_t unit,
                        const sample_run *run, const test_space *space,
                        double *history) {
  const index_t p = space->model->lags, count = space->model->variables,
                width = count * p;
  const double *sign = space->by_period + run->period;
  for (index_t t = 0; t < run->length; t++)
    for (index_t v = 0; v < count; v++) {
      const index_t at = v * space->positions + run->position + t,
                    equation = unit * count + v;
      space->data[at] = history[t * count + v] =
          t < p ? null->observed->data[at]
                : null->drift[equation] + sign[t] * null->shocks[at] +
                      small_dot(width, null->slopes + equation * width,
                                history + (t - p) * count);
    }
}

/* One run of a VAR in changes, cumulated from the unit's previous cell. */
static void draw_changes(const null_model *null, index_t unit,
                         const sample_run *run, const test_space *space,
                         double *history) {
  const test_model *model = space->model;
  const index_t count = model->variables, width = count * model->lags;
  const double *sign = space->by_period + run->period,
               *drift = null->drift + unit * count;
  const double *slopes = null->slopes + unit * count * width;
  for (index_t v = 0; v < count; v++) {
    const index_t at = v * space->positions + run->position;
    space->data[at] = null->observed->data[at];
    if (run == first_run(model->sample, unit)) continue;
    const index_t last = run[-1].length - 1;
    space->data[at] = variable_values(space, v)[run[-1].position + last] +
                      sign[0] * null->shocks[at] +
                      drift[v] * (model->time[run->period] -
                                  model->time[run[-1].period + last]);
    /* The common part of the missed shocks takes their own periods' signs, or
     * the gap would part the unit from the others. */
    for (index_t t = run[-1].period + last + 1; t < run->period; t++)
      space->data[at] += (space->by_period[t] - sign[0]) *
                         null->loading[unit * count + v] *
                         null->common[v * model->sample->periods + t];
  }
  zero_values(width, history);
  const double *shocks = null->shocks + run->position;
  double *data = space->data + run->position;
  for (index_t t = 1; t < run->length; t++, history += count)
    for (index_t v = 0, at = t; v < count; v++, at += space->positions) {
      double change = sign[t] * shocks[at];
      for (index_t j = 0; j < width; j++)
        change += slopes[v * width + j] * history[j];
      history[width + v] = change;
      data[at] = data[at - 1] + (change + drift[v]);
    }
}

static void draw_signs(uint64_t key, index_t periods, double *sign) {
  for (index_t t = 0; t < periods; t++) sign[t] = scrambled_sign(key, t);
}

void draw_null(const null_model *null, uint64_t key, const test_space *space,
               double *history) {
  const panel_sample *sample = space->model->sample;
  draw_signs(key, sample->periods, space->by_period);
  for (index_t i = 0; i < sample->units; i++) {
    if (null->rank)
      draw_signs(scramble(key, null->rank[i]), sample->periods,
                 space->by_period);
    FOR_EACH_RUN(run, sample, i)
      (null->levels ? draw_levels : draw_changes)(null, i, run, space, history);
  }
}
