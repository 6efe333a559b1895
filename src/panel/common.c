#include "panel/common.h"

#include <R_ext/Arith.h>
#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/within.h"

typedef struct {
  const panel_sample *sample;
  const panel_column *columns;
  index_t count;
} mean_pass;

/* The accumulator is periods x (count + 1); its last column has the weights. */
static void add_sums(const void *context, const slice *units) {
  const mean_pass *pass = context;
  const panel_sample *sample = pass->sample;
  for (index_t i = units->begin; i < units->end; i++)
    for (index_t k = 0; k <= pass->count; k++) {
      if (k < pass->count)
        load_raw(sample, pass->columns + k, i, units->scratch);
      else
        fill_values(sample->size[i], 1, units->scratch);
      add_to_periods(sample, i, unit_weight(sample, i), units->scratch,
                     units->part + k * sample->periods);
    }
}

static bool any_selected(const panel_index *index, index_t unit,
                         const int *selected) {
  for (index_t p = unit_start(index, unit); p < unit_start(index, unit + 1);
       p++)
    if (is_selected(index, selected, p)) return true;
  return false;
}

panel_sample complete_rows(const panel_index *index,
                           const panel_column *columns, index_t count,
                           const int *selected) {
  const sample_rule rule = {
      .columns = columns, .count = count, .fewest_cells = 1};
  const panel_sample sample = build_sample(index, &rule);
  if (!selected) return sample;
  int *keep = new_ints(sample.units);
  for (index_t i = 0; i < sample.units; i++)
    keep[i] = any_selected(index, sample.unit[i], selected);
  return select_units(&sample, keep);
}

calendar_series cross_section_means(const panel_sample *sample,
                                    const panel_column *columns,
                                    index_t count) {
  const index_t periods = sample->periods;
  const mean_pass pass = {sample, columns, count};
  double *means = parallel_sum(unit_job(sample, 2 * count, sample->longest),
                               add_sums, &pass, periods * (count + 1));
  int *tick = new_ints(periods);
  for (index_t t = 0; t < periods; t++) {
    const double units = means[count * periods + t];
    tick[t] = sample->index->tick[sample->period[t]];
    for (index_t k = 0; k < count; k++)
      means[k * periods + t] =
          units > 0 ? means[k * periods + t] / units : NA_REAL;
  }
  return (calendar_series){means, tick, periods, count};
}

/* The row at which all series are known at `tick`, or -1. */
static index_t find_row(calendar_series series, index_t tick) {
  index_t low = 0, high = series.rows;
  while (low < high) {
    const index_t middle = (low + high) / 2;
    if (series.tick[middle] < tick)
      low = middle + 1;
    else
      high = middle;
  }
  if (low == series.rows || series.tick[low] != tick) return -1;
  for (index_t k = 0; k < series.count; k++)
    if (!isfinite(series.values[k * series.rows + low])) return -1;
  return low;
}

int *periods_with_lags(const panel_index *index, calendar_series series,
                       index_t lags) {
  int *usable = new_ints(index->periods);
  for (index_t t = 0; t < index->periods; t++) {
    usable[t] = 1;
    for (index_t lag = 0; lag <= lags && usable[t]; lag++)
      usable[t] = find_row(series, index->tick[t] - lag) >= 0;
  }
  return usable;
}

common_series lag_series(const panel_sample *sample, calendar_series series,
                         index_t first, index_t last) {
  const index_t periods = sample->periods;
  const index_t count = series.count * (last - first + 1);
  double *values = new_doubles(periods * count);
  for (index_t lag = first; lag <= last; lag++)
    for (index_t t = 0; t < periods; t++) {
      const index_t row =
          find_row(series, sample->index->tick[sample->period[t]] - lag);
      for (index_t k = 0; k < series.count; k++)
        values[((lag - first) * series.count + k) * periods + t] =
            series.values[k * series.rows + row];
    }
  return (common_series){values, count};
}

common_series join_series(const panel_sample *sample, common_series left,
                          common_series right) {
  if (left.count == 0) return right;
  if (right.count == 0) return left;
  const index_t periods = sample->periods, count = left.count + right.count;
  double *values = new_doubles(periods * count);
  copy_values(periods * left.count, left.values, values);
  copy_values(periods * right.count, right.values,
              values + periods * left.count);
  return (common_series){values, count};
}

unit_basis new_basis(const panel_sample *sample, common_series series,
                     bool demean, bool detrend) {
  const index_t count = series.count, cells = sample->longest * count;
  double *memory = new_doubles(cells + count * (count + 3));
  return (unit_basis){.sample = sample,
                      .series = series,
                      .demean = demean,
                      .detrend = demean && detrend,
                      .unit = -1,
                      .q = memory,
                      .mean = memory + cells,
                      .squares = memory + cells + count,
                      .slope = memory + cells + 2 * count,
                      .r = memory + cells + 3 * count};
}

void move_basis(unit_basis *basis, index_t unit, index_t offset, index_t n) {
  const panel_sample *sample = basis->sample;
  const index_t count = basis->series.count, ld = sample->longest;
  if (basis->unit >= 0 && basis->offset == offset && basis->n == n &&
      same_periods(sample, unit, basis->unit))
    return;
  basis->unit = unit;
  basis->offset = offset;
  basis->n = n;
  basis->rank = 0;
  if (count == 0) return;
  for (index_t k = 0; k < count; k++) {
    double *column = basis->q + k * ld;
    load_periods(sample, unit, basis->series.values + k * sample->periods,
                 column);
    const column_size size =
        remove_unit_terms((cell_range){sample, unit, offset, n}, basis->demean,
                          basis->detrend, column + offset);
    basis->slope[k] = size.slope;
    basis->mean[k] = size.mean;
    basis->squares[k] = size.squares;
  }
  orthonormalize(basis->q + offset, ld, n, count, count, basis->squares,
                 basis->r);
  for (index_t k = 0; k < count; k++)
    basis->rank += basis->r[k * count + k] != 0;
}

void remove_basis(const unit_basis *basis, double *block, index_t ld,
                  index_t cols, double *removed) {
  kernel.remove_span(basis->n, basis->q + basis->offset, basis->sample->longest,
                     basis->series.count, block, ld, cols, removed);
}
