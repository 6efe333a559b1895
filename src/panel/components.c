#include "panel/components.h"

#include <math.h>

#include "linalg/eigen.h"
#include "linalg/gram.h"
#include "linalg/kernels.h"
#include "panel/survey.h"
#include "panel/within.h"

typedef struct {
  const panel_sample *sample;
  const panel_column *columns;
  index_t count;
  series_scaling scaling;
  const double *variable_scale;             /* count */
  const double *period_mean, *period_scale; /* periods x count */
  double *stored;                           /* series x periods */
  const int
      *distinct; /* the first of each unit's copies, then the end; or NULL */
} series_set;

/* One scaled series on the unit's cells. */
static void load_series(const series_set *set, index_t unit, index_t k,
                        double *cells) {
  const panel_sample *sample = set->sample;
  const index_t n = sample->size[unit];
  const double squares =
      load_column(sample, set->columns + k, unit, cells).squares;
  if (set->variable_scale) kernel.scale(n, set->variable_scale[k], cells);
  if (set->scaling == SCALE_UNIT && squares > 0)
    kernel.scale(n, sqrt((double)n / squares), cells);
  if (!set->period_mean) return;
  FOR_EACH_RUN(run, sample, unit) {
    const index_t first = k * sample->periods + run->period;
    for (index_t t = first; t < first + run->length; t++, cells++)
      *cells = (*cells - set->period_mean[t]) * set->period_scale[t];
  }
}

static void add_variable_squares(const void *context, const slice *units) {
  const series_set *set = context;
  for (index_t i = units->begin; i < units->end; i++)
    for (index_t k = 0; k < set->count; k++)
      units->part[k] +=
          unit_weight(set->sample, i) *
          load_column(set->sample, set->columns + k, i, units->scratch).squares;
}

/* The accumulator holds weights, sums, sums of squares and counts: each is
 * periods x count. */
static void add_period_moments(const void *context, const slice *units) {
  const series_set *set = context;
  const panel_sample *sample = set->sample;
  const index_t size = sample->periods * set->count;
  for (index_t i = units->begin; i < units->end; i++)
    for (index_t k = 0; k < set->count; k++) {
      const double *x = units->scratch, weight = unit_weight(sample, i);
      load_series(set, i, k, units->scratch);
      FOR_EACH_RUN(run, sample, i) {
        double *moments = units->part + k * sample->periods + run->period;
        for (index_t t = 0; t < run->length; t++, x++) {
          moments[t] += weight;
          moments[size + t] += weight * *x;
          moments[2 * size + t] += weight * *x * *x;
          moments[3 * size + t]++;
        }
      }
    }
}

static void set_scaling(series_set *set) {
  const job plan = unit_job(set->sample, 4 * set->count, set->sample->longest);
  if (set->scaling == SCALE_VARIABLE) {
    double *scale = parallel_sum(plan, add_variable_squares, set, set->count);
    for (index_t k = 0; k < set->count; k++)
      scale[k] = scale[k] > 0 ? 1 / sqrt(scale[k]) : 0;
    set->variable_scale = scale;
  }
  if (set->scaling != SCALE_PERIOD) return;
  const index_t size = set->sample->periods * set->count;
  double *mean = new_doubles(size), *scale = new_doubles(size);
  fill_values(size, 1, scale);
  set->period_mean = mean;
  set->period_scale = scale;
  const double *raw = parallel_sum(plan, add_period_moments, set, 4 * size);
  for (index_t t = 0; t < size; t++) mean[t] = raw[size + t] / raw[t];
  const double *centred = parallel_sum(plan, add_period_moments, set, 4 * size);
  for (index_t t = 0; t < size; t++) {
    const double squares = centred[2 * size + t];
    scale[t] = squares > ABSORBED_SHARE * raw[2 * size + t]
                   ? sqrt((raw[t] - raw[t] / raw[3 * size + t]) / squares)
                   : 0;
  }
}

/* One series on all the periods, with zero where it is absent, and times
 * the root of its weight. In a resample it stands for all its copies. */
static void load_on_periods(const void *context, index_t s, double *series,
                            double *cells) {
  const series_set *set = context;
  const panel_sample *sample = set->sample;
  const index_t u = s / set->count, k = s % set->count;
  const index_t i = set->distinct ? set->distinct[u] : u;
  if (sample->size[i] == sample->periods) {
    load_series(set, i, k, series);
  } else {
    zero_values(sample->periods, series);
    load_series(set, i, k, cells);
    add_to_periods(sample, i, 1, cells, series);
  }
  const double weight = unit_weight(sample, i) *
                        (double)(set->distinct ? set->distinct[u + 1] - i : 1);
  if (weight != 1) kernel.scale(sample->periods, sqrt(weight), series);
}

/* The sum of xx' over the series, as gram_matrix() gives it. */
static double *period_products(series_set set) {
  const panel_sample *sample = set.sample;
  const double ld = (double)round_up(sample->periods, GRAM_TILE);
  require_memory(1.5 * ld * ld,
                 "The periods-by-periods matrix behind the factors",
                 "Use fewer periods, supply `factors` or set it to 0");
  index_t units = sample->units;
  if (sample->index->original) {
    int *distinct = new_ints(sample->units + 1);
    units = 0;
    for (int i = 0; i < sample->units; i++)
      if (!repeats_unit(sample, i)) distinct[units++] = i;
    distinct[units] = (int)sample->units;
    set.distinct = distinct;
  }
  const column_source source = {sample->periods, units * set.count,
                                load_on_periods, &set, sample->longest};
  return gram_matrix(&source);
}

/* Each pair of a unit's runs adds its weight to a rectangle. Only its corners
 * are marked; running sums fill in the rest. */
static void divide_by_pair_counts(const panel_sample *sample, double *products,
                                  index_t ld) {
  const index_t periods = sample->periods, side = periods + 1;
  double *counts = new_doubles(side * side), least = INFINITY;
  for (index_t i = 0; i < sample->units; i++) {
    const double weight = unit_weight(sample, i);
    least = fmin(least, weight);
    FOR_EACH_RUN(a, sample, i) {
      double *left = counts + a->period * side,
             *right = left + a->length * side;
      /* Earlier runs fall above the diagonal. */
      for (const sample_run *b = a; b < first_run(sample, i + 1); b++) {
        left[b->period] += weight;
        left[b->period + b->length] -= weight;
        right[b->period] -= weight;
        right[b->period + b->length] += weight;
      }
    }
  }
  for (index_t s = 0; s < periods; s++) {
    double running = 0;
    for (index_t t = 0; t < periods; t++) {
      running += counts[s * side + t];
      counts[(s + 1) * side + t] += counts[s * side + t];
      if (t >= s && running > least / 2) products[s * ld + t] /= running;
    }
  }
}

static double *mean_products(const series_set *set) {
  const panel_sample *sample = set->sample;
  const index_t ld = round_up(sample->periods, GRAM_TILE);
  double *products = period_products(*set);
  if (is_balanced(sample))
    kernel.scale(ld * ld, 1 / sample->total.units, products);
  else
    divide_by_pair_counts(sample, products, ld);
  return products;
}

double *period_moments(const panel_sample *sample, const panel_column *column,
                       series_scaling scaling) {
  series_set set = {
      .sample = sample, .columns = column, .count = 1, .scaling = scaling};
  set_scaling(&set);
  return mean_products(&set);
}

static void period_components(const series_set *set, components *out) {
  const panel_sample *sample = set->sample;
  const index_t ld = round_up(sample->periods, GRAM_TILE);
  double *products = mean_products(set);
  out->total = leading_eigen(products, sample->periods, ld, is_balanced(sample),
                             out->count, out->values, out->vectors);
}

static void store_series(const void *context, const slice *units) {
  const series_set *set = context;
  for (index_t i = units->begin; i < units->end; i++)
    for (index_t k = 0; k < set->count; k++) {
      load_series(set, i, k, units->scratch);
      weigh_cells(set->sample, i, true, units->scratch, 0, 1);
      for (index_t t = 0; t < set->sample->periods; t++)
        set->stored[(t * set->sample->units + i) * set->count + k] =
            units->scratch[t];
    }
}

static void
load_stored(const void *context, index_t period, double *out,
            double *scratch) { /* NOLINT(readability-non-const-parameter) */
  (void)scratch;
  const series_set *set = context;
  const index_t n = set->sample->units * set->count;
  copy_values(n, set->stored + period * n, out);
}

/* With X the periods x series matrix of a balanced panel, X'X has the same
 * eigenvalues as XX', and X maps its eigenvectors to those of XX'. */
static void series_components(series_set *set, components *out) {
  const panel_sample *sample = set->sample;
  const index_t periods = sample->periods, n = out->series;
  const index_t ld = round_up(n, GRAM_TILE);
  set->stored = new_raw(n * periods, sizeof(double));
  parallel_for(unit_job(sample, 4 * set->count, periods), store_series, set);
  const column_source source = {n, periods, load_stored, set, 0};
  double *products = gram_matrix(&source);
  kernel.scale(ld * ld, 1 / sample->total.units, products);
  double *weights = new_doubles(n * out->count);
  out->total =
      leading_eigen(products, n, ld, true, out->count, out->values, weights);
  for (index_t k = 0; k < out->count; k++)
    kernel.dots(n, weights + k * n, set->stored, n, periods,
                out->vectors + k * periods);
}

void normalize_component(index_t n, double *vector) {
  const double squares = kernel.dot(n, vector, vector);
  if (squares > 0)
    kernel.scale(n, leading_sign(n, vector) * sqrt((double)n / squares),
                 vector);
}

double *column_products(const panel_sample *sample,
                        const panel_column *column) {
  return period_products(
      (series_set){.sample = sample, .columns = column, .count = 1});
}

components new_components(const panel_sample *sample, index_t count,
                          index_t wanted) {
  components out = {.series = sample->units * count,
                    .periods = sample->periods};
  out.count = min_index(wanted, min_index(out.series, out.periods));
  out.values = new_doubles(out.count);
  out.vectors = new_doubles(out.count * out.periods);
  return out;
}

/* Where sets of units share no period, a factor of one set is zero in the
 * others' periods. Rounding error left there would be projected out of their
 * series as if it were a factor. */
static void clear_rounding(index_t periods, double *vector) {
  const double least =
      1e-9 * sqrt(kernel.dot(periods, vector, vector) / (double)periods);
  for (index_t t = 0; t < periods; t++)
    if (fabs(vector[t]) < least) vector[t] = 0;
}

void finish_components(const components *found) {
  for (index_t k = 0; k < found->count; k++) {
    found->values[k] = fmax(found->values[k], 0);
    clear_rounding(found->periods, found->vectors + k * found->periods);
    normalize_component(found->periods, found->vectors + k * found->periods);
  }
}

components principal_components(const panel_sample *sample,
                                const panel_column *columns, index_t count,
                                series_scaling scaling, index_t wanted) {
  components out = new_components(sample, count, wanted);
  if (out.count == 0) return out;
  const void *mark = memory_mark();
  series_set set = {
      .sample = sample, .columns = columns, .count = count, .scaling = scaling};
  set_scaling(&set);
  if (is_balanced(sample) && out.series < out.periods)
    series_components(&set, &out);
  else
    period_components(&set, &out);
  release_memory(mark);
  finish_components(&out);
  return out;
}
