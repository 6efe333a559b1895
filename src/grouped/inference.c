#include "grouped/inference.h"

#include <R_ext/Arith.h>

#include "grouped/projection.h"
#include "inference/sandwich.h"
#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/components.h"

enum { MOST_REFILLS = 500 };

typedef struct {
  const grouped_projection *projection;
  score_sums sums;
  double *scores; /* k x the sample's units */
} score_pass;

/* B_k = sum over 0 < s - t <= T^(1/3) of P_ts e_t x_sk, where P projects on the
 * group's factors and any unit effect. */
static void add_bias(const grouped_state *state, index_t i, const double *e,
                     const double *observed, double *bias) {
  const grouped_data *data = state->data;
  const index_t periods = data->periods, j = state->group[i],
                reach = cube_root(periods);
  const int *tick = data->sample->index->tick, *period = data->sample->period;
  const double *f = group_factors(state, j), *x = unit_regressors(data, i);
  for (index_t s = 1; s < periods && data->lags > 0; s++) {
    double weight = 0;
    for (index_t t = s - 1;
         t >= 0 && tick[period[s]] - tick[period[t]] <= reach; t--) {
      double entry = data->unit_effects / (double)periods;
      for (index_t a = 0; a < state->count[j]; a++)
        entry += f[a * periods + t] * f[a * periods + s];
      weight += entry * e[t];
    }
    for (index_t k = 0; k < data->lags; k++)
      bias[k] += observed[s] * weight * x[k * periods + s];
  }
}

/* The accumulator holds Z'Z, the scores' cross-product, B, and the scores by
 * period. */
static void add_scores(const void *context, const slice *units) {
  const score_pass *pass = context;
  const grouped_state *state = pass->projection->state;
  const grouped_data *data = state->data;
  const index_t periods = data->periods, k = data->k;
  double *z = units->scratch, *observed = z + periods * k,
         *e = observed + periods, *products = e + periods;
  double *meat = units->part + k * k, *bias = meat + k * k;
  for (index_t i = units->begin; i < units->end; i++) {
    fill_values(periods, 1, observed);
    for (index_t g = data->gap_start[i]; g < data->gap_start[i + 1]; g++)
      observed[data->gaps[g]] = 0;
    kernel.multiply(periods, observed, state->e + i * periods, e);
    unit_projection(pass->projection, i, z);
    for (double *column = z; column < z + periods * k; column += periods)
      kernel.multiply(periods, column, observed, column);
    cross_product(z, periods, periods, k, products);
    kernel.add_scaled(k * k, 1, products, units->part);
    add_bias(state, i, e, observed, bias);
    for (index_t c = 0; c < k; c++) {
      kernel.multiply(periods, z + c * periods, e, z + c * periods);
      pass->scores[data->unit[i] * k + c] =
          kernel.sum(periods, z + c * periods);
    }
    if (pass->sums == SCORES_BY_PERIOD) {
      kernel.add_scaled(periods * k, 1, z, bias + k);
    } else if (pass->sums == SCORES_BY_CELL) {
      cross_product(z, periods, periods, k, products);
      kernel.add_scaled(k * k, 1, products, meat);
    }
  }
}

static double small_sample_factor(const grouped_projection *projection,
                                  score_sums sums, double nonzero) {
  const grouped_state *state = projection->state;
  const grouped_data *data = state->data;
  const double n = data->sample->total.cells, units = (double)data->units;
  const double periods = (double)data->periods,
               free_periods = periods - data->unit_effects;
  double df = n - nonzero - units * data->unit_effects -
              (double)projection->period_rank;
  double total = 0, largest = 0;
  for (index_t j = 0; j < state->groups; j++) {
    const double r = state->count[j];
    df -= r * (state->size[j] + free_periods - r);
    total += r;
    largest = fmax(largest, r);
  }
  if (df <= 0) return 0;
  if (sums == SCORES_IID) return state->squares / df;
  if (sums == SCORES_BY_CELL) return n / df;
  const double left =
      sums == SCORES_BY_UNIT ? units - total : free_periods - largest - nonzero;
  return left > 0 ? (sums == SCORES_BY_UNIT ? units : periods) / left : 0;
}

grouped_inference infer_slopes(const grouped_state *state, score_sums sums) {
  const grouped_data *data = state->data;
  const index_t periods = data->periods, k = data->k;
  double change = has_gaps(data);
  for (int round = 0; round < MOST_REFILLS && change > 1e-8; round++) {
    const void *mark = memory_mark();
    const grouped_projection projection =
        project_regressors(state, REMOVE_BOTH);
    change = refill_regressors(&projection);
    release_memory(mark);
  }
  const grouped_projection projection = project_regressors(state, REMOVE_BOTH);
  const score_pass pass = {&projection, sums,
                           new_raw(k * data->units, sizeof(double))};
  double *zz = parallel_sum(unit_job(data->sample, k * (k + 2 * state->most),
                                     periods * (k + 2) + k * k),
                            add_scores, &pass, k * (2 * k + 1 + periods));
  double *meat = zz + k * k, *bias = meat + k * k, nonzero = 0;
  if (sums == SCORES_BY_PERIOD)
    cross_product(bias + k, periods, periods, k, meat);

  grouped_inference out = {.corrected = copy_doubles(state->b, k)};
  for (index_t c = 0; c < k; c++)
    if (state->b[c] == 0 ||
        zz[c * (k + 1)] <= DEPENDENT_SHARE * data->xx[c * (k + 1)])
      zz[c * (k + 1)] = 0;
  cholesky(zz, k, k, DEPENDENT_PIVOT);
  for (index_t c = 0; c < k; c++) {
    nonzero += state->b[c] != 0;
    out.singular = out.singular || (state->b[c] != 0 && zz[c * (k + 1)] == 0);
  }
  double *bread = new_doubles(k * k);
  cholesky_inverse(zz, k, k, bread);
  kernel.add_scaled(k, 1, multiply("NN", k, 1, k, bread, bias), out.corrected);
  out.influence = gather_influences(
      multiply("NN", k, data->units, k, bread, pass.scores), data->units, k);
  out.covariance = sums == SCORES_IID ? bread
                   : sums == SCORES_BY_UNIT
                       ? influence_covariance(&out.influence)
                       : sandwich(bread, meat, k, k);
  out.factor = small_sample_factor(&projection, sums, nonzero);
  for (index_t entry = 0; entry < k * k; entry++) {
    const bool exists = !out.singular && out.factor > 0 &&
                        state->b[entry % k] != 0 && state->b[entry / k] != 0;
    out.covariance[entry] =
        exists ? out.covariance[entry] * out.factor : NA_REAL;
  }
  return out;
}

/* The mean over the unit's cells of y - Xb less the effects of the periods and
 * the factors, which is its intercept. */
static double unit_intercept(const grouped_state *state, index_t i,
                             const double *common, double *cells) {
  const grouped_data *data = state->data;
  const index_t unit = data->unit[i], n = data->sample->size[unit];
  double mean = load_column(data->sample, data->v + data->k, unit, cells).mean;
  for (index_t k = 0; k < data->k; k++)
    mean -=
        state->b[k] * load_column(data->sample, data->v + k, unit, cells).mean;
  load_periods(data->sample, unit, common, cells);
  return mean - kernel.sum(n, cells) / (double)n;
}

unit_results grouped_results(const grouped_state *state, const int *order,
                             double *residuals, double *fitted) {
  const grouped_data *data = state->data;
  const panel_sample *sample = data->sample;
  const index_t periods = data->periods;
  int *first = new_ints(state->groups), count = 0;
  for (index_t k = 0; k < state->groups; count += state->count[order[k++]])
    first[order[k]] = count;
  double *factors = new_doubles(periods * count);
  for (index_t j = 0; j < state->groups; j++)
    for (index_t a = 0; a < state->count[j]; a++) {
      double *f = factors + (first[j] + a) * periods;
      copy_values(periods, group_factors(state, j) + a * periods, f);
      normalize_component(periods, f);
    }
  const unit_results out =
      new_unit_results(sample, data->v + data->k,
                       (common_series){factors, count}, residuals, fitted);
  double *cells = new_doubles(periods), *common = new_doubles(periods);
  for (index_t i = 0; i < data->units; i++) {
    const index_t unit = data->unit[i], j = state->group[i],
                  r = state->count[j];
    double *loadings = out.loadings + unit * count + first[j];
    kernel.dots(periods, state->w + i * periods, factors + first[j] * periods,
                periods, r, loadings);
    kernel.scale(r, 1 / (double)periods, loadings);
    copy_values(periods, state->w + i * periods, common); /* F lambda + e */
    kernel.add_scaled(periods, 1, state->period_effect, common);
    if (data->unit_effects)
      out.intercept[unit] = unit_intercept(state, i, common, cells);
    out.free[unit] = (double)(sample->size[unit] - r - data->unit_effects);
    load_periods(sample, unit, state->e + i * periods, cells);
    store_fitted(&out, unit, cells);
  }
  return out;
}
