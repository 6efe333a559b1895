#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "tests/statistics.h"

bool solve_pooled(double *moments, index_t k, double *slopes) {
  if (cholesky(moments, k + 1, k, DEPENDENT_PIVOT) >= 0) return false;
  for (index_t j = 0; j < k; j++) slopes[j] = moments[j * (k + 1) + k];
  back_substitute(moments, k + 1, k, slopes);
  return true;
}

/* The uncentred Bartlett variance of `derived`, over the unit's cells that have
 * `back` cells before them. Zeros stand in the gaps, so lags follow time. */
static double long_run_variance(const test_space *space, index_t unit,
                                index_t back) {
  const test_model *model = space->model;
  double *line = space->small, next = INFINITY;
  index_t n = 0, cells = 0;
  FOR_EACH_RUN(run, model->sample, unit) {
    const index_t length = run->length - back;
    if (length <= 0) continue;
    const double start = model->time[run->period + back];
    const index_t gap =
        (index_t)fmax(0, fmin(start - next, (double)model->window));
    zero_values(gap, line + n);
    copy_values(length, space->derived + run->position + back, line + n + gap);
    n += gap + length;
    cells += length;
    next = start + (double)length;
  }
  double sum = kernel.dot(n, line, line);
  for (index_t j = 1; j <= min_index(model->window, n); j++)
    sum += 2 * (1 - (double)j / (double)(model->window + 1)) *
           kernel.dot(n - j, line, line + j);
  return sum / (double)cells;
}

/* The columns are any trend, y's changes, each x_t-1, the changes of x, y_t-1
 * and the response. */
static unit_estimate solve_correction(test_space *space, index_t unit) {
  const test_model *model = space->model;
  regression *fit = &space->fit;
  begin_with_terms(space, unit, (row_reach){model->lags + 1, model->leads});
  for (index_t lag = 1; lag <= model->lags; lag++)
    add_change(fit, space->data, lag);
  for (index_t v = 1; v < model->variables; v++)
    add_level(fit, variable_values(space, v), 1);
  for (index_t v = 1; v < model->variables; v++)
    for (index_t lag = -model->leads; lag <= model->lags; lag++)
      add_change(fit, variable_values(space, v), lag);
  add_level(fit, space->data, 1);
  add_change(fit, space->data, 0);
  return solve_regression(fit, 1);
}

/* Westerlund's alpha_i(1): the root of the long-run variance of the change less
 * all fitted terms but those in x's changes, over that of the change. */
static double variance_ratio(test_space *space, index_t unit, double alpha) {
  const test_model *model = space->model;
  const index_t p = model->lags, trend = model->terms == TERMS_TREND;
  const double *b = space->fit.work;
  const double intercept = regression_slopes(&space->fit, space->fit.work);
  const double drift =
      trend ? mean_change(model->sample, unit, space->data) : 0;
  FOR_EACH_RUN(run, model->sample, unit)
    for (index_t at = run->position + 1; at < run->position + run->length; at++)
      space->derived[at] = space->data[at] - space->data[at - 1] - drift;
  const double whole = long_run_variance(space, unit, 1);

  FOR_EACH_RUN(run, model->sample, unit) {
    const index_t n = run->length - p - 1, first = run->position + p + 1;
    if (n <= 0) continue;
    const double *y = space->data + first;
    double *u = space->derived + first;
    shift_values(n, intercept - drift, u);
    kernel.add_scaled(n, -alpha, y - 1, u);
    if (trend)
      kernel.add_scaled(n, -b[0], model->time + run->period + p + 1, u);
    for (index_t lag = 1; lag <= p; lag++)
      for (index_t t = 0; t < n; t++)
        u[t] -= b[trend + lag - 1] * (y[t - lag] - y[t - lag - 1]);
    for (index_t v = 1; v < model->variables; v++)
      kernel.add_scaled(n, -b[trend + p + v - 1],
                        variable_values(space, v) + first - 1, u);
  }
  return sqrt(long_run_variance(space, unit, p + 1) / whole);
}

void westerlund_statistic(test_space *space, double *out) {
  double ratios = 0, scaled = 0, products = 0, spread = 0, squares = 0, df = 0;
  space->used = 0;
  for (index_t i = 0; i < space->model->sample->units; i++) {
    const unit_estimate found = solve_correction(space, i);
    if (!use_unit(space, i, found.fault)) continue;
    const double a = variance_ratio(space, i, found.slope);
    ratios += t_ratio(found);
    scaled += found.df * found.slope / a;
    products += found.spread * found.slope / a;
    spread += found.spread;
    squares += found.squares / (a * a);
    df += found.df;
  }
  const double units = (double)space->used, alpha = products / spread;
  out[0] = ratios / units;
  out[1] = scaled / units;
  out[2] = alpha / sqrt(squares / (df * spread));
  out[3] = df / units * alpha;
}

/* Holly, Pesaran and Yamagata (2010) */
void cce_statistic(test_space *space, double *out) {
  const test_model *model = space->model;
  const panel_sample *sample = model->sample;
  const index_t count = model->variables, size = count * count;
  regression *fit = &space->fit;
  double *sum = space->small, *own = sum + size, *before = own + size;
  for (index_t v = 0; v < count; v++)
    average_periods(space, variable_values(space, v), space->averages[v]);
  zero_values(size + size + count, sum);
  for (index_t i = 0; i < sample->units; i++) {
    if (i > 0 && same_periods(sample, i, i - 1)) {
      move_regression(fit, i);
    } else {
      begin_with_terms(space, i, (row_reach){0, 0});
      for (index_t v = 0; v < count; v++)
        add_series(fit, space->averages[v].level, 0);
      share_columns(fit);
    }
    for (index_t v = 1; v <= count; v++)
      add_level(fit, variable_values(space, v % count), 0);
    eliminate(fit, count);
    cross_product(regression_column(fit, fit->shared), fit->ld, fit->n, count,
                  own);
    kernel.add_scaled(size, 1, own, sum);
    kernel.add_scaled(count, 1, fit->squares + fit->shared, before);
  }
  /* A regressor that all units share is its own average. */
  for (index_t v = 0; v < count; v++)
    if (sum[v * (count + 1)] <= DEPENDENT_SHARE * before[v])
      sum[v * (count + 1)] = 0;
  space->used = COLLINEAR;
  *out = NAN;
  if (!solve_pooled(sum, count - 1, space->estimate)) return;
  for (const sample_run *run = sample->runs;
       run < first_run(sample, sample->units); run++) {
    double *gap = space->derived + run->position;
    copy_values(run->length, space->data + run->position, gap);
    for (index_t v = 1; v < count; v++)
      kernel.add_scaled(run->length, -space->estimate[v - 1],
                        variable_values(space, v) + run->position, gap);
  }
  *out = cips_of(space, space->derived);
}

/* Pedroni's (1999) group ADF */
void pedroni_statistic(test_space *space, double *out) {
  const test_model *model = space->model;
  regression *fit = &space->fit;
  for (index_t i = 0; i < model->sample->units; i++) {
    begin_with_terms(space, i, (row_reach){0, 0});
    for (index_t v = 1; v <= model->variables; v++)
      add_level(fit, variable_values(space, v % model->variables), 0);
    space->fault[i] = (int)solve_regression(fit, 0).fault;
    store_positions(model->sample, i, regression_column(fit, fit->cols - 1),
                    space->derived);
  }
  *out = mean_plain_ratio(space, model->sample, space->derived);
}
