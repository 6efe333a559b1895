#include <math.h>

#include "linalg/kernels.h"
#include "panel/components.h"
#include "tests/statistics.h"

static row_reach adf_reach(const test_model *model) {
  return (row_reach){model->lags + 1, 0};
}

/* Completes the regression of y's change on its lags and y_t-1. */
static unit_estimate solve_adf(test_space *space, const double *y) {
  regression *fit = &space->fit;
  for (index_t lag = 1; lag <= space->model->lags; lag++)
    add_change(fit, y, lag);
  add_level(fit, y, 1);
  add_change(fit, y, 0);
  return solve_regression(fit, 1);
}

static double sum_ratios(test_space *space,
                         double (*transform)(double t, unit_terms terms)) {
  double sum = 0;
  space->used = 0;
  for (index_t i = 0; i < space->model->sample->units; i++) {
    begin_with_terms(space, i, adf_reach(space->model));
    const unit_estimate found = solve_adf(space, space->data);
    if (use_unit(space, i, found.fault))
      sum += transform ? transform(t_ratio(found), space->model->terms)
                       : t_ratio(found);
  }
  return sum;
}

void ips_statistic(test_space *space, double *out) {
  const double sum = sum_ratios(space, NULL);
  *out = sum / (double)space->used;
}

/* -2 log p, from the response surfaces of MacKinnon (1994): p is the normal
 * probability of one polynomial in t up to `split`, and of another beyond. */
static double log_p_value(double t, unit_terms terms) {
  static const struct {
    double lowest, highest, split, below[4], above[4];
  } surfaces[] = {[TERMS_NONE] = {-19.04,
                                  INFINITY,
                                  -1.04,
                                  {.6344, 1.2378, .032496, 0},
                                  {.4797, .93557, -.06999, .033066}},
                  [TERMS_CONSTANT] = {-18.83,
                                      2.74,
                                      -1.61,
                                      {2.1659, 1.4412, .038269, 0},
                                      {1.7339, .93202, -.12745, -.010368}},
                  [TERMS_TREND] = {-16.18,
                                   .70,
                                   -2.89,
                                   {3.2512, 1.6047, .049588, 0},
                                   {2.5261, .61654, -.37956, -.060285}}};
  t = fmin(fmax(t, surfaces[terms].lowest), surfaces[terms].highest);
  const double *g = t <= surfaces[terms].split ? surfaces[terms].below
                                               : surfaces[terms].above;
  return -2 *
         log(erfc(-(g[0] + t * (g[1] + t * (g[2] + t * g[3]))) / sqrt(2)) / 2);
}

void fisher_statistic(test_space *space, double *out) {
  *out = sum_ratios(space, log_p_value);
}

void ht_statistic(test_space *space, double *out) {
  double products = 0, squares = 0;
  space->used = 0;
  for (index_t i = 0; i < space->model->sample->units; i++) {
    begin_with_terms(space, i, (row_reach){1, 0});
    add_level(&space->fit, space->data, 1);
    add_change(&space->fit, space->data, 0);
    const unit_estimate found = solve_regression(&space->fit, 1);
    if (!use_unit(space, i, found.fault)) continue;
    products += found.slope * found.spread;
    squares += found.spread;
  }
  *out = 1 + products / squares;
}

double cips_of(test_space *space, const double *y) {
  /* Pesaran's (2007) truncation */
  static const double bounds[][2] = {[TERMS_NONE] = {-6.12, 4.16},
                                     [TERMS_CONSTANT] = {-6.19, 2.61},
                                     [TERMS_TREND] = {-6.42, 1.70}};
  const test_model *model = space->model;
  const period_average average = space->averages[0];
  average_periods(space, y, average);
  double sum = 0;
  space->used = 0;
  for (index_t i = 0; i < model->sample->units; i++) {
    if (i > 0 && same_periods(model->sample, i, i - 1)) {
      move_regression(&space->fit, i);
    } else {
      begin_with_terms(space, i, adf_reach(model));
      add_series(&space->fit, average.level, 1);
      for (index_t lag = 0; lag <= model->lags; lag++)
        add_series(&space->fit, average.change, lag);
      share_columns(&space->fit);
    }
    const unit_estimate found = solve_adf(space, y);
    if (use_unit(space, i, found.fault))
      sum += fmin(fmax(t_ratio(found), bounds[model->terms][0]),
                  bounds[model->terms][1]);
  }
  return sum / (double)space->used;
}

void cips_statistic(test_space *space, double *out) {
  *out = cips_of(space, space->data);
}

double mean_plain_ratio(test_space *space, const panel_sample *sample,
                        const double *y) {
  const panel_sample *all = space->model->sample;
  double sum = 0;
  space->used = 0;
  for (index_t i = 0, next = 0; i < all->units; i++) {
    if (next == sample->units || sample->unit[next] != all->unit[i]) {
      space->fault[i] = SERIES_SHORT;
      continue;
    }
    begin_regression(&space->fit, sample, next++, adf_reach(space->model),
                     false);
    if (space->fault[i] != SERIES_USED) continue;
    const unit_estimate found = solve_adf(space, y);
    if (use_unit(space, i, found.fault)) sum += t_ratio(found);
  }
  return sum / (double)space->used;
}

void prepare_panic(test_model *model, const double *values) {
  const panel_column change = {.values = values, .difference = true};
  const sample_rule rule = {.columns = &change, .count = 1, .fewest_cells = 1};
  const panel_sample *changes = &model->changes;
  model->changes = build_sample(model->sample->index, &rule);
  sample_run *runs = new_zeroed(changes->periods, sizeof(sample_run));
  int *first = new_ints(2);
  const int *tick = changes->index->tick;
  for (int t = 0; t < changes->periods; t++) {
    if (t == 0 || tick[changes->period[t]] != tick[changes->period[t - 1]] + 1)
      runs[first[1]++] = (sample_run){t, 0, t};
    runs[first[1] - 1].length++;
  }
  model->factor_cells =
      (panel_sample){.units = 1, .first_run = first, .runs = runs};
}

/* Cumulates each unit's changes net of the factors, into `derived`. */
static void cumulate_own_parts(test_space *space, const double *factors) {
  const test_model *model = space->model;
  const panel_sample *changes = &model->changes;
  regression *fit = &space->fit;
  for (index_t i = 0, own = 0; i < changes->units; i++) {
    while (model->sample->unit[own] != changes->unit[i]) own++;
    begin_regression(fit, changes, i, (row_reach){0, 0},
                     model->terms == TERMS_TREND);
    add_change(fit, space->data, 0);
    /* The change is centred under a trend, and the factors are not. */
    store_positions(changes, i, fit->block, space->derived);
    begin_regression(fit, changes, i, (row_reach){0, 0}, false);
    for (index_t k = 0; k < model->factors; k++)
      add_series(fit, factors + k * changes->periods, 0);
    add_level(fit, space->derived, 0);
    space->fault[own] = (int)solve_regression(fit, 0).fault;
    double *residual = regression_column(fit, model->factors);
    for (index_t t = 1; t < fit->n; t++) residual[t] += residual[t - 1];
    store_positions(changes, i, residual, space->derived);
  }
}

/* Bai and Ng (2004) */
void panic_statistic(test_space *space, double *out) {
  const test_model *model = space->model;
  const index_t periods = model->changes.periods;
  const void *mark = memory_mark();
  const panel_column change = {.values = space->data,
                               .difference = true,
                               .demean = model->terms == TERMS_TREND};
  const components found = principal_components(&model->changes, &change, 1,
                                                SCALE_UNIT, model->factors);
  cumulate_own_parts(space, found.vectors);
  out[0] = mean_plain_ratio(space, &model->changes, space->derived);

  const regression unit_fit = space->fit;
  space->fit = new_regression(periods, model->lags + 3);
  double *time = new_doubles(periods);
  for (index_t t = 0; t < periods; t++)
    time[t] = model->changes.index->tick[model->changes.period[t]];
  for (index_t k = 0; k < model->factors; k++) {
    double *factor = found.vectors + k * periods;
    for (index_t t = 1; t < periods; t++) factor[t] += factor[t - 1];
    begin_regression(&space->fit, &model->factor_cells, 0, adf_reach(model),
                     model->terms != TERMS_NONE);
    if (model->terms == TERMS_TREND) add_series(&space->fit, time, 0);
    const unit_estimate own = solve_adf(space, factor);
    out[1 + k] = own.fault == SERIES_USED ? t_ratio(own) : NAN;
  }
  space->fit = unit_fit;
  release_memory(mark);
}
