#include "grouped/data.h"

#include <R_ext/Utils.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/rank.h"

static int *order_by_size(const panel_sample *sample,
                          const panel_column *response) {
  int *order = new_ints(sample->units);
  double *size = new_doubles(sample->units),
         *cells = new_doubles(sample->longest);
  for (int i = 0; i < sample->units; i++) {
    size[i] = load_column(sample, response, i, cells).squares;
    order[i] = i;
  }
  R_qsort_I(size, order, 1, (int)sample->units);
  return order;
}

static void list_gaps(grouped_data *data) {
  const panel_sample *sample = data->sample;
  int *start = new_ints(data->units + 1);
  int *gaps = new_ints(data->units * data->periods - sample->cells), count = 0;
  for (index_t i = 0; i < data->units; i++) {
    int t = 0;
    FOR_EACH_RUN(run, sample, data->unit[i]) {
      while (t < run->period) gaps[count++] = t++;
      t += run->length;
    }
    while (t < data->periods) gaps[count++] = t++;
    start[i + 1] = count;
  }
  data->gap_start = start;
  data->gaps = gaps;
}

static double *column_of(const grouped_data *data, index_t k, index_t i) {
  return k < data->k ? unit_regressors(data, i) + k * data->periods
                     : data->y + i * data->periods;
}

/* The accumulator holds each regressor's sum of squared distances from
 * `center`, and then their sums. */
typedef struct {
  const grouped_data *data;
  const double *center;
} load_pass;

static void load_units(const void *context, const slice *units) {
  const load_pass *pass = context;
  const grouped_data *data = pass->data;
  for (index_t i = units->begin; i < units->end; i++)
    for (index_t k = 0; k <= data->k; k++) {
      const index_t unit = data->unit[i], n = data->sample->size[unit];
      load_column(data->sample, data->v + k, unit, units->scratch);
      zero_values(data->periods, column_of(data, k, i));
      add_to_periods(data->sample, unit, 1, units->scratch,
                     column_of(data, k, i));
      if (k == data->k) continue;
      load_raw(data->sample, data->v + k, unit, units->scratch);
      units->part[k] += shift_values(n, pass->center[k], units->scratch);
      units->part[data->k + k] += kernel.sum(n, units->scratch);
    }
}

/* The first fill-ins are a unit effect plus a period effect. */
static void fill_gaps(const grouped_data *data) {
  const panel_sample *sample = data->sample;
  const void *mark = memory_mark();
  double *cells = new_doubles(sample->longest);
  for (index_t k = 0; k <= data->k; k++) {
    panel_column additive = {.values = data->v[k].values,
                             .lag = data->v[k].lag};
    absorb_effects(sample, EFFECT_TWOWAYS, &additive, 1);
    for (index_t i = 0; i < data->units; i++) {
      const double *removed = data->v[k].period_effect;
      const double mean =
          load_column(sample, &additive, data->unit[i], cells).mean -
          load_column(sample, data->v + k, data->unit[i], cells).mean;
      double *column = column_of(data, k, i);
      for (index_t g = data->gap_start[i]; g < data->gap_start[i + 1]; g++) {
        const index_t t = data->gaps[g];
        column[t] =
            mean + additive.period_effect[t] - (removed ? removed[t] : 0);
      }
      center_values(data->periods, data->unit_effects, column);
    }
  }
  release_memory(mark);
}

/* OLS on the regressors from `first` on, given a factor of all the columns. */
static double *pooled_slopes(const double *factor, index_t k, index_t first) {
  const index_t count = k - first;
  double *slopes = new_doubles(k), *r = new_doubles(count * (count + 1));
  orthonormalize(copy_doubles(factor + first * (k + 1), (count + 1) * (k + 1)),
                 k + 1, k + 1, count, count + 1, new_doubles(count), r);
  for (index_t j = 0; j < count; j++)
    slopes[first + j] = r[j * (count + 1) + count];
  back_substitute(r, count + 1, count, slopes + first);
  return slopes;
}

static void add_products(const void *context, const slice *units) {
  const grouped_data *data = context;
  for (index_t i = units->begin; i < units->end; i++) {
    cross_product(unit_regressors(data, i), data->periods, data->periods,
                  data->k, units->scratch);
    kernel.add_scaled(data->k * data->k, 1, units->scratch, units->part);
  }
}

void refresh_products(const grouped_data *data) {
  const index_t size = data->k * data->k;
  const void *mark = memory_mark();
  copy_values(size,
              parallel_sum(unit_job(data->sample, size / 2 + 1, size),
                           add_products, data, size),
              data->xx);
  release_memory(mark);
}

grouped_data load_grouped(const panel_sample *sample, const panel_column *v,
                          index_t k, index_t lags, panel_effect effect) {
  const index_t periods = sample->periods, units = sample->units;
  require_memory(((double)periods * (double)units - sample->total.cells) *
                     (double)(k + 10),
                 "Filling in the panel's missing cells",
                 "Keep the units and periods that overlap most");
  grouped_data data = {.sample = sample,
                       .v = v,
                       .periods = periods,
                       .units = units,
                       .k = k,
                       .lags = lags,
                       .unit_effects = v->demean,
                       .period_effects =
                           effect == EFFECT_TWOWAYS || effect == EFFECT_TIME,
                       .unit = order_by_size(sample, v + k),
                       .y = new_raw(periods * units, sizeof(double)),
                       .x = new_raw(periods * units * k, sizeof(double)),
                       .xx = new_doubles(k * k),
                       .deviation = new_doubles(k)};
  list_gaps(&data);
  double *center = new_doubles(k);
  for (index_t j = 0; j < k; j++)
    center[j] = *run_values(sample, v + j, data.unit[0],
                            first_run(sample, data.unit[0]));
  const load_pass pass = {&data, center};
  const double *sums =
      parallel_sum(unit_job(sample, 8 * k, periods), load_units, &pass, 2 * k);
  const double n = sample->total.cells;
  for (index_t j = 0; j < k; j++)
    data.deviation[j] =
        sqrt(fmax(0, sums[j] - sums[k + j] * sums[k + j] / n) / (n - 1));
  if (has_gaps(&data)) fill_gaps(&data);
  refresh_products(&data);
  const double *factor = columns_factor(sample, v, k + 1);
  data.pooled = pooled_slopes(factor, k, 0);
  data.static_pooled = pooled_slopes(factor, k, lags);
  return data;
}
