#include "panel/counts.h"

#include <limits.h>
#include <math.h>

#include "linalg/kernels.h"

enum { EDGE_POINTS = 5, EDGE_ROUNDS = 20, CHEAP_PERIODS = 300 };

/* The largest s with a gap mu_s - mu_s+1 of at least twice the slope of the
 * next five eigenvalues on (r .. r + 4)^(2/3), until r = s. */
static index_t edge_count(const double *values, index_t top) {
  index_t r = top;
  for (int round = 0; round < EDGE_ROUNDS; round++) {
    double x[EDGE_POINTS];
    for (int j = 0; j < EDGE_POINTS; j++) x[j] = pow((double)(r + j), 2.0 / 3);
    const double squares = center_values(EDGE_POINTS, true, x).squares;
    const double gap =
        2 * fabs(small_dot(EDGE_POINTS, x, values + r)) / squares;
    index_t s = top;
    while (s > 0 && !(values[s - 1] - values[s] >= gap)) s--;
    if (s == r) break;
    r = s;
  }
  return r;
}

factor_counts apply_count_rules(const panel_sample *sample,
                                const panel_column *column,
                                series_scaling scaling, index_t most,
                                bool all) {
  /* With gaps the matrix can have more positive eigenvalues than there are
   * series. Only as many count. */
  const bool cheap = sample->periods <= CHEAP_PERIODS;
  const bool surplus = !is_balanced(sample) && sample->units < sample->periods;
  const index_t wanted =
      (cheap && (all || surplus)) ? sample->periods : most + EDGE_POINTS;
  factor_counts out = {
      .found = principal_components(sample, column, 1, scaling, wanted)};
  components *found = &out.found;
  if (found->count == min_index(found->series, found->periods))
    found->total = kernel.sum(found->count, found->values);
  out.top = min_index(most, numerical_rank(found) - EDGE_POINTS);
  if (out.top < 0) return out;
  const factor_criterion criteria[] = {[COUNT_ER] = FACTORS_RATIO,
                                       [COUNT_GR] = FACTORS_GROWTH,
                                       [COUNT_IC1] = FACTORS_IC1,
                                       [COUNT_IC2] = FACTORS_IC2};
  out.count[COUNT_ED] = (int)edge_count(found->values, out.top);
  for (int rule = COUNT_ER; rule < COUNT_RULES; rule++)
    out.count[rule] = (int)best_count(found, criteria[rule], 0, out.top);
  return out;
}

/* `copies` of an index, one after the other. */
static const panel_index *repeat_index(const panel_index *index,
                                       index_t copies) {
  const index_t positions = index_positions(index);
  if ((double)positions * (double)copies > INT_MAX)
    fail("size",
         "The variables have more than 2 billion values in all. Use fewer.");
  int *unit_run = new_ints(copies * index->units + 1),
      *run_start = new_ints(copies * index->runs + 1);
  int *run_period = new_ints(copies * index->runs);
  for (index_t k = 0; k < copies; k++) {
    for (index_t i = 0; i <= index->units; i++)
      unit_run[k * index->units + i] =
          (int)(k * index->runs + index->unit_run[i]);
    for (index_t r = 0; r <= index->runs; r++)
      run_start[k * index->runs + r] =
          (int)(k * positions + index->run_start[r]);
    memcpy(run_period + k * index->runs, index->run_period,
           (size_t)index->runs * sizeof(int));
  }
  panel_index *out = new_raw(1, sizeof(panel_index));
  *out = (panel_index){.input_rows = copies * positions,
                       .units = copies * index->units,
                       .periods = index->periods,
                       .runs = copies * index->runs,
                       .unit_run = unit_run,
                       .run_start = run_start,
                       .run_period = run_period,
                       .tick = index->tick};
  return out;
}

panel_sample stack_columns(const panel_index *index, panel_column *columns,
                           index_t count, const int *selected,
                           panel_effect effect, panel_column *stacked) {
  const index_t positions = index_positions(index);
  double *values = new_raw(positions * count, sizeof(double)),
         *cells = new_doubles(index->periods);
  fill_values(positions * count, NAN, values);
  for (index_t k = 0; k < count; k++) {
    const sample_rule own = {.columns = columns + k,
                             .count = 1,
                             .selected = selected,
                             .fewest_cells = 2};
    const panel_sample sample = build_sample(index, &own);
    if (sample.units > 0) absorb_effects(&sample, effect, columns + k, 1);
    for (index_t i = 0; i < sample.units; i++)
      if (load_column(&sample, columns + k, i, cells).squares > 0)
        store_positions(&sample, i, cells, values + k * positions);
  }
  *stacked = (panel_column){.values = values};
  const sample_rule rule = {.columns = stacked, .count = 1, .fewest_cells = 2};
  return build_sample(repeat_index(index, count), &rule);
}
