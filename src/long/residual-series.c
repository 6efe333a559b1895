#include "long/residual-series.h"

#include <R_ext/Utils.h>
#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/eigen.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/inspect.h"

enum { MOST_FACTORS = 4, ROUNDS = 3, SWEEPS = 5, KEPT_CELLS = 9 };
/* An eigenvalue counts if it exceeds the edge of the noise's spectrum by this
 * factor. */
static const double EDGE = 1.1, RIDGE = 1e-10;

typedef struct {
  const long_design *design;
  const panel_sample *sample; /* the fitted units */
  const double *theta;        /* d for each of those */
  double *values;             /* by position: U, or a regressor's residual */
  double *scale;              /* by unit: 1 over U's root mean square */
  const panel_column *column;
  bool scaled;          /* the column is multiplied by `scale` */
  common_series series; /* F, or what is known of a series so far */
  unit_basis *bases;    /* one for each thread */
  double *loadings;     /* by unit */
  index_t count;        /* of factors */
} series_pass;

static void add_columns(const void *context, const slice *units) {
  const long_design *design = context;
  const panel_sample *sample = &design->sample;
  for (index_t i = units->begin; i < units->end; i++)
    for (index_t k = 0; k <= design->d + 1; k++) {
      if (k <= design->d)
        load_column(sample, design->v + k, i, units->scratch);
      else
        fill_values(sample->size[i], 1, units->scratch);
      add_to_periods(sample, i, unit_weight(sample, i), units->scratch,
                     units->part + k * sample->periods);
    }
}

common_series net_means(const long_design *design) {
  const panel_sample *sample = &design->sample;
  const index_t width = design->d + 1, periods = sample->periods;
  double *means = parallel_sum(unit_job(sample, 4 * width, sample->longest),
                               add_columns, design, periods * (width + 1));
  for (index_t k = 0; k < periods * width; k++)
    means[k] /= means[periods * width + k % periods];
  return (common_series){means, width};
}

static void store_residuals(const void *context, const slice *units) {
  const series_pass *pass = context;
  const panel_sample *sample = pass->sample;
  const index_t d = pass->design->d;
  double *u = units->scratch, *x = u + sample->longest;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t n = sample->size[i];
    const double before =
        load_column(sample, pass->design->v + d, i, u).squares;
    for (index_t k = 0; k < d; k++) {
      load_column(sample, pass->design->v + k, i, x);
      kernel.add_scaled(n, -pass->theta[i * d + k], x, u);
    }
    const double squares = kernel.dot(n, u, u);
    pass->scale[i] =
        squares > ABSORBED_SHARE * before ? sqrt((double)n / squares) : 0;
    kernel.scale(n, pass->scale[i], u);
    store_positions(sample, i, u, pass->values);
  }
}

/* Removes the series from the column. Stores the slopes if there are
 * `loadings`, and otherwise the residual. */
static void regress_units(const void *context, const slice *units) {
  const series_pass *pass = context;
  const panel_sample *sample = pass->sample;
  const index_t count = pass->series.count;
  unit_basis *basis = pass->bases + units->thread;
  double *x = units->scratch, *removed = x + sample->longest;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t n = sample->size[i];
    const double before = load_column(sample, pass->column, i, x).squares;
    move_basis(basis, i, 0, n);
    remove_basis(basis, x, n, 1, removed);
    if (pass->loadings) {
      back_substitute(basis->r, count, count, removed);
      copy_run(count, removed, pass->loadings + i * count);
      continue;
    }
    if (kernel.dot(n, x, x) <= DEPENDENT_SHARE * before) zero_values(n, x);
    store_positions(sample, i, x, pass->values);
  }
}

static void regress_on(series_pass pass, const panel_column *column,
                       common_series series, double *loadings) {
  const void *mark = memory_mark();
  pass.column = column;
  pass.series = series;
  pass.loadings = loadings;
  pass.bases = new_zeroed(pass.sample->threads, sizeof(unit_basis));
  for (int thread = 0; thread < pass.sample->threads; thread++)
    pass.bases[thread] =
        new_basis(pass.sample, series, true, pass.design->v->detrend);
  parallel_for(unit_job(pass.sample, 4 * series.count + 4,
                        pass.sample->longest + series.count),
               regress_units, &pass);
  release_memory(mark);
}

/* The accumulator holds the changes over the periods of the sum of the
 * loadings' outer products. */
static void add_normal_matrices(const void *context, const slice *units) {
  const series_pass *pass = context;
  const index_t r = pass->count;
  for (index_t i = units->begin; i < units->end; i++) {
    const double *gamma = pass->loadings + i * r,
                 weight = unit_weight(pass->sample, i);
    FOR_EACH_RUN(run, pass->sample, i)
      for (index_t k = 0; k < r * r; k++) {
        const double value = weight * gamma[k / r] * gamma[k % r];
        units->part[run->period * r * r + k] += value;
        units->part[(run->period + run->length) * r * r + k] -= value;
      }
  }
}

/* The factor of each period's normal equations. */
static double *factor_periods(const series_pass *pass) {
  const index_t r = pass->count, periods = pass->sample->periods;
  double *matrices =
      parallel_sum(unit_job(pass->sample, 1, 0), add_normal_matrices, pass,
                   (periods + 1) * r * r);
  for (index_t k = r * r; k < periods * r * r; k++)
    matrices[k] += matrices[k - r * r];
  for (double *a = matrices; a < matrices + periods * r * r; a += r * r) {
    double trace = 0;
    for (index_t k = 0; k < r; k++) trace += a[k * (r + 1)];
    for (index_t k = 0; k < r; k++) a[k * (r + 1)] += RIDGE * trace;
    cholesky(a, r, r, 0);
  }
  return matrices;
}

/* Sums gamma_i (A_it - a_i) by period, with a_i given the series so far. */
static void add_sweep(const void *context, const slice *units) {
  const series_pass *pass = context;
  const panel_sample *sample = pass->sample;
  const index_t r = pass->count, periods = sample->periods;
  double *x = units->scratch;
  for (index_t i = units->begin; i < units->end; i++) {
    const double *gamma = pass->loadings + i * r;
    load_column(sample, pass->column, i, x);
    if (pass->scaled) kernel.scale(sample->size[i], pass->scale[i], x);
    double common = 0;
    for (index_t k = 0; k < pass->series.count; k++)
      FOR_EACH_RUN(run, sample, i)
        common +=
            gamma[k] * kernel.sum(run->length, pass->series.values +
                                                   k * periods + run->period);
    if (common != 0)
      shift_values(sample->size[i], -common / sample->size[i], x);
    for (index_t k = 0; k < r; k++)
      add_to_periods(sample, i, unit_weight(sample, i) * gamma[k], x,
                     units->part + k * periods);
  }
}

/* Fits A_it = a_i + gamma_i'F_t for F, given the loadings. */
static common_series fit_series(series_pass pass, const panel_column *column,
                                bool scaled, const double *factors) {
  const index_t r = pass.count, periods = pass.sample->periods;
  pass.column = column;
  pass.scaled = scaled;
  pass.series = (common_series){0};
  for (int sweep = 0; sweep < (is_balanced(pass.sample) ? 1 : SWEEPS);
       sweep++) {
    double *sums =
        parallel_sum(unit_job(pass.sample, 4 * r, pass.sample->longest),
                     add_sweep, &pass, r * periods);
    for (index_t t = 0; t < periods; t++) {
      double row[MOST_FACTORS];
      for (index_t k = 0; k < r; k++) row[k] = sums[k * periods + t];
      cholesky_solve(factors + t * r * r, r, r, row);
      for (index_t k = 0; k < r; k++) sums[k * periods + t] = row[k];
    }
    pass.series = (common_series){sums, r};
  }
  return pass.series;
}

/* The typical unit must keep some cells beyond its regressors and series. */
static index_t most_factors(const panel_sample *sample, index_t d, index_t p) {
  int *sizes = new_ints(sample->units);
  memcpy(sizes, sample->size, (size_t)sample->units * sizeof(int));
  R_qsort_int(sizes, 1, (size_t)sample->units);
  const index_t twice =
      sizes[sample->units / 2] + sizes[(sample->units - 1) / 2];
  return max_index(0, min_index(MOST_FACTORS, (twice - 2 * (d + KEPT_CELLS)) /
                                                  (2 * (p + 1))));
}

/* The eigenvalue ratio would miss the weaker factors, which matter here. */
static index_t count_above_edge(const panel_sample *sample,
                                const components *found, index_t most) {
  const double units = sample->total.cells * sample->total.effective /
                       sample->total.units / (double)sample->periods;
  double rest = found->total;
  for (index_t r = 0; r < min_index(most, found->count);
       rest -= found->values[r++]) {
    const double free = (double)(sample->periods - 1 - r),
                 edge = 1 + sqrt(free / units);
    if (!(found->values[r] >= EDGE * rest / free * edge * edge &&
          found->values[r] > 1e-12 * found->values[0]))
      return r;
  }
  return min_index(most, found->count);
}

/* The first eigenvector of what the series leave of the other regressors. */
static common_series leftover_factor(const series_pass *pass, const int *lag,
                                     common_series series) {
  const panel_sample *sample = pass->sample;
  const index_t periods = sample->periods, ld = round_up(periods, GRAM_TILE);
  const panel_column stored = {.values = pass->values};
  double *vector = new_doubles(periods), value = 0;
  const void *mark = memory_mark();
  double *sum = NULL;
  for (index_t k = 0; k < pass->design->d; k++) {
    if (lag[k] > 0 || is_common(sample, pass->design->v + k)) continue;
    regress_on(*pass, pass->design->v + k, series, NULL);
    double *moments = period_moments(sample, &stored, SCALE_UNIT);
    if (sum) kernel.add_scaled(ld * ld, 1, moments, sum);
    if (!sum) sum = moments;
  }
  if (sum) leading_eigen(sum, periods, ld, true, 1, &value, vector);
  release_memory(mark);
  normalize_component(periods, vector);
  return (common_series){vector, value > 0};
}

residual_series find_residual_series(const long_design *design, const int *lag,
                                     const stein_fit *fit, double *work) {
  const panel_sample sample = select_units(&design->sample, fit->is_fitted);
  const index_t d = design->d;
  double *theta = copy_doubles(fit->theta, d * design->sample.units);
  keep_items(theta, d, design->sample.units, fit->is_fitted);
  series_pass pass = {.design = design,
                      .sample = &sample,
                      .theta = theta,
                      .scale = new_doubles(sample.units)};
  pass.values = work;
  parallel_for(unit_job(&sample, 4 * d + 4, 2 * sample.longest),
               store_residuals, &pass);
  index_t p = 0;
  for (index_t k = 0; k < d; k++) p += lag[k] > 0;
  const panel_column residuals = {.values = work};
  residual_series out = {.most = most_factors(&sample, d, p)};
  const components found =
      principal_components(&sample, &residuals, 1, SCALE_NONE, out.most);
  pass.count = out.factors = count_above_edge(&sample, &found, out.most);
  out.series = (common_series){found.vectors, out.factors};
  if (out.factors > 0) {
    const bool balanced = is_balanced(&sample);
    const double *factors = NULL;
    pass.loadings = new_doubles(out.factors * sample.units);
    for (int round = 0; round < (balanced ? 1 : ROUNDS); round++) {
      regress_on(pass, &residuals, out.series, pass.loadings);
      factors = factor_periods(&pass);
      if (!balanced) out.series = fit_series(pass, &residuals, false, factors);
    }
    for (index_t k = 0; k < d; k++)
      if (lag[k] > 0)
        out.series =
            join_series(&sample, out.series,
                        fit_series(pass, design->v + k, true, factors));
  }
  out.series =
      join_series(&sample, out.series, leftover_factor(&pass, lag, out.series));
  return out;
}
