#include "panel/lagged.h"

#include "linalg/eigen.h"
#include "linalg/kernels.h"
#include "runtime/problems.h"

/* Centring a window must leave this share of its squares, or digits are lost.
 */
static const double LEAST_SHARE = 1e-3;

static bool has_windows(const panel_sample *sample, const panel_column *columns,
                        index_t count, index_t sets, series_scaling scaling) {
  if (sets < 2 || sets > sample->periods || !is_balanced(sample) ||
      sample->first_run[sample->units] != sample->units ||
      sample->units * count < sample->periods ||
      (scaling != SCALE_NONE && scaling != SCALE_VARIABLE))
    return false;
  for (index_t k = 0; k < count * sets; k++) {
    const panel_column *column = columns + k, *base = columns + k % count;
    if (column->detrend || column->absorbed || column->values != base->values ||
        column->difference != base->difference ||
        column->lag != base->lag + k / count)
      return false;
  }
  return true;
}

/* The sample with `lags` more periods in front. */
static panel_sample widen_sample(const panel_sample *sample, int lags) {
  panel_sample wide = *sample;
  wide.longest = wide.periods += lags;
  wide.cells = wide.units * wide.periods;
  sample_run *runs = new_raw(wide.units, sizeof(sample_run));
  int *size = new_raw(wide.units, sizeof(int)),
      *period = new_ints(wide.periods);
  for (index_t i = 0; i < wide.units; i++) {
    size[i] = (int)wide.periods;
    runs[i] = (sample_run){sample->runs[i].position - lags, size[i], 0};
  }
  for (int t = 0; t < wide.periods; t++)
    period[t] = sample->period[0] - lags + t;
  wide.runs = runs;
  wide.size = size;
  wide.period = period;
  return wide;
}

/* The earlier period effects are the deepest lag's, up to a constant. */
static panel_column widen_column(const panel_column *base,
                                 const panel_column *deepest, index_t periods,
                                 index_t lags) {
  panel_column wide = *base;
  if (!base->period_effect) return wide;
  double *effect = new_doubles(lags + periods);
  copy_values(periods, base->period_effect, effect + lags);
  for (index_t t = 0; t < lags; t++)
    effect[t] =
        deepest->period_effect[t] - deepest->period_effect[lags] + effect[lags];
  wide.period_effect = effect;
  return wide;
}

/* Adds a window G (n x n) of a variable's products to the lower triangle of
 * out, as MGM if `demean`, and with a trace of 1 if `scaled`. False if
 * inaccurate. */
static bool add_window(const double *g, index_t ld, index_t n, bool demean,
                       bool scaled, double *out) {
  double *ones = new_doubles(2 * n), *shift = ones + n, trace = 0;
  fill_values(n, demean ? 1 / (double)n : 0, ones);
  kernel.add_symmetric(n, g, ld, n, ones, shift);
  const double mean = kernel.dot(n, ones, shift);
  for (index_t t = 0; t < n; t++) trace += g[t * (ld + 1)];
  const double left = trace - (double)n * mean;
  if (!(left > LEAST_SHARE * trace)) return false;
  const double weight = scaled ? 1 / left : 1;
  for (index_t t = 0; t < n; t++)
    kernel.add_scaled(n - t, weight, g + t * (ld + 1), out + t * (n + 1));
  /* MGM = G - 1s' - s1', with s the rows' means less half the whole mean */
  shift_values(n, mean / 2, shift);
  fill_values(n, weight, ones);
  kernel.subtract_symmetric(n, ones, shift, out, n);
  return true;
}

typedef struct {
  const panel_sample *sample;
  const double **products; /* by variable */
  index_t count, lags;
  bool demean, scaled;
  components *out; /* by lag; `total` stays 0 if that lag is inaccurate */
} window_set;

static void solve_window(const void *context, index_t lag) {
  const window_set *set = context;
  const index_t n = set->sample->periods,
                ld = round_up(n + set->lags, GRAM_TILE);
  double *sum = new_doubles(n * n);
  for (index_t k = 0; k < set->count; k++)
    if (!add_window(set->products[k] + (set->lags - lag) * (ld + 1), ld, n,
                    set->demean, set->scaled, sum))
      return;
  kernel.scale(n * n, 1 / set->sample->total.units, sum);
  components *out = set->out + lag;
  out->total =
      leading_eigen(sum, n, n, true, out->count, out->values, out->vectors);
  finish_components(out);
}

static void solve_windows(const panel_sample *sample,
                          const panel_column *columns, index_t count,
                          index_t lags, bool scaled, components *out) {
  const void *mark = memory_mark();
  const index_t n = sample->periods;
  const panel_sample wide = widen_sample(sample, (int)lags);
  const window_set set = {sample,
                          new_zeroed(count, sizeof(double *)),
                          count,
                          lags,
                          columns->demean,
                          scaled,
                          out};
  for (index_t k = 0; k < count; k++) {
    const panel_column column =
        widen_column(columns + k, columns + lags * count + k, n, lags);
    set.products[k] = column_products(&wide, &column);
  }
  solve_problems(
      (problem_set){.count = lags + 1, .work = 400 * (double)n * (double)n},
      solve_window, &set);
  release_memory(mark);
}

components *lagged_components(const panel_sample *sample,
                              const panel_column *columns, index_t count,
                              index_t sets, series_scaling scaling,
                              index_t wanted) {
  components *out = new_raw(sets, sizeof(components));
  for (index_t j = 0; j < sets; j++)
    out[j] = new_components(sample, count, wanted);
  /* Each variable keeps a matrix, which must not outgrow the data. */
  if (out->count > 0 && sample->periods <= max_index(sample->units, 200) &&
      has_windows(sample, columns, count, sets, scaling))
    solve_windows(sample, columns, count, sets - 1, scaling == SCALE_VARIABLE,
                  out);
  for (index_t j = 0; j < sets; j++)
    if (out[j].total == 0)
      out[j] = principal_components(sample, columns + j * count, count, scaling,
                                    wanted);
  return out;
}
