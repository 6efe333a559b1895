#include "tests/space.h"

#include "linalg/kernels.h"
#include "panel/within.h"

test_space new_test_space(const test_model *model) {
  const panel_sample *sample = model->sample;
  const index_t positions = index_positions(sample->index),
                count = model->variables;
  /* No regression has more columns: a trend, each variable's level, changes and
   * average, any factors, and the response. */
  const index_t width =
      2 + model->factors + (count + 1) * (model->lags + model->leads + 2);
  const index_t pooled = count * max_index(model->lags, 1);
  const index_t span =
      (index_t)(model->time[sample->periods - 1] - model->time[0]) + 1;
  require_memory((double)width * (double)(sample->longest + width),
                 "One unit's regression", "Use fewer lags or variables");
  test_space space = {
      .model = model,
      .positions = positions,
      .data = new_raw(positions * count, sizeof(double)),
      .derived = new_raw(positions, sizeof(double)),
      .averages = new_zeroed(count, sizeof(period_average)),
      .by_period = new_doubles(2 * sample->periods),
      .fit = new_regression(sample->longest, width),
      .small =
          new_doubles(8 * (pooled + 1) * (pooled + 1) +
                      min_index(sample->longest * (model->window + 1), span)),
      .fault = new_ints(sample->units),
      .estimate = new_doubles(pooled),
      .covariance = new_doubles(pooled * pooled)};
  if (model->keeps_moments)
    space.moments = new_doubles(sample->units * (pooled + 1) * (pooled + 1));
  for (index_t v = 0; v < count; v++)
    space.averages[v] = (period_average){new_doubles(sample->periods),
                                         new_doubles(sample->periods)};
  return space;
}

double mean_change(const panel_sample *sample, index_t unit,
                   const double *values) {
  double sum = 0;
  index_t count = 0;
  FOR_EACH_RUN(run, sample, unit) {
    sum += values[run->position + run->length - 1] - values[run->position];
    count += run->length - 1;
  }
  return count > 0 ? sum / (double)count : 0;
}

static double period_mean(const panel_sample *sample, const double *values,
                          index_t period) {
  double sum = 0, count = 0;
  for (const sample_run *run = sample->runs;
       run < first_run(sample, sample->units); run++)
    if (period >= run->period && period < run->period + run->length) {
      sum += values[run->position + period - run->period];
      count++;
    }
  return sum / count;
}

void average_periods(const test_space *space, const double *values,
                     period_average out) {
  const panel_sample *sample = space->model->sample;
  const index_t periods = sample->periods;
  double *entries = space->by_period, *sum = out.change, size = 0;
  zero_values(periods + 1, entries);
  zero_values(periods, sum);
  for (index_t i = 0; i < sample->units; i++) {
    const double drift =
        space->model->terms == TERMS_TREND ? mean_change(sample, i, values) : 0;
    FOR_EACH_RUN(run, sample, i) {
      const double *x = values + run->position;
      double *to = sum + run->period;
      for (index_t t = 1; t < run->length; t++)
        to[t] += x[t] - x[t - 1] - drift;
      if (run->length > 1) size += (x[1] - x[0]) * (x[1] - x[0]);
      entries[run->period + 1]++;
      entries[run->period + run->length]--;
    }
  }
  /* Changes that cancel in every period leave rounding error, and no series. */
  if (kernel.dot(periods, sum, sum) <= ABSORBED_SHARE * size * (double)periods)
    zero_values(periods, sum);
  out.level[0] = period_mean(sample, values, 0);
  double units = 0;
  for (index_t t = 1; t < periods; t++) {
    units += entries[t];
    /* Where no unit links two periods, the average starts afresh. */
    out.change[t] = units > 0
                        ? sum[t] / units
                        : period_mean(sample, values, t) - out.level[t - 1];
    out.level[t] = out.level[t - 1] + out.change[t];
  }
}

void remove_averages(const test_space *space) {
  const panel_sample *sample = space->model->sample;
  for (index_t v = 0; space->model->twoways && v < space->model->variables;
       v++) {
    double *values = variable_values(space, v);
    average_periods(space, values, space->averages[v]);
    for (const sample_run *run = sample->runs;
         run < first_run(sample, sample->units); run++)
      kernel.add_scaled(run->length, -1, space->averages[v].level + run->period,
                        values + run->position);
  }
}
