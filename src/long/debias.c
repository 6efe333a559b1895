#include "long/debias.h"

#include <R_ext/Utils.h>
#include <math.h>

#include "linalg/kernels.h"

/* The units' biases follow Newton's last step linearly, so the error is of the
 * order of its square. */
static const double FINAL_STEP = 1e-5, ROUGH_STEP = 1e-3;
enum { SERIES_PASSES = 2 };

debiased_fit fit_debiased(const long_model *model, long_design *design,
                          const int *lag, double *work) {
  const index_t passes = model->source == COMMON_RESIDUALS ? SERIES_PASSES : 0;
  stein_rule rule = {lag, NULL, ROUGH_STEP};
  debiased_fit out = {0};
  if (passes > 0) {
    design->common = net_means(design);
    if (!work)
      work = new_raw(index_positions(design->sample.index), sizeof(double));
  }
  for (index_t done = 0;; done++) {
    if (done == passes) rule.tolerance = FINAL_STEP;
    out.fit = correct_least_squares(design, &rule);
    if (done == passes || out.fit.average.df < 1) return out;
    out.found = find_residual_series(design, lag, &out.fit, work);
    design->common = out.found.series;
    /* A start above the first fixed point could pass it. */
    rule.start = out.fit.correction < 0.1 ? out.fit.average.mean : NULL;
  }
}

double correction_strain(const long_design *design, const int *lag,
                         const stein_fit *fit) {
  const unit_influences psi =
      with_clusters(fit->average.influence, &fit->survey);
  if (!psi.values) return NAN;
  const index_t d = design->d;
  const double *covariance = influence_covariance(&psi);
  double variance = 0, least = 1, *shares = new_doubles(psi.units);
  for (index_t k = 0; k < d * d; k++)
    if (lag[k / d] > 0 && lag[k % d] > 0) variance += covariance[k];
  for (index_t k = 0; k < d; k++) {
    if (lag[k] > 0) continue;
    for (index_t i = 0, next = 0; i < design->sample.units; i++)
      if (fit->is_fitted[i]) shares[next++] = fit->left[i * d + k];
    R_qsort(shares, 1, (size_t)psi.units);
    least =
        fmin(least, (shares[psi.units / 2] + shares[(psi.units - 1) / 2]) / 2);
  }
  return fabs(fit->correction) / sqrt(variance) / least;
}

/* The model's regressors, then the added ones, then the response. */
typedef struct {
  panel_column *columns;
  int *lag;
  index_t d;
} wider_model;

static void add_term(wider_model *wide, const panel_column *column,
                     index_t move, int lag) {
  for (index_t k = 0; k < wide->d; k++)
    if (wide->columns[k].values == column->values &&
        wide->columns[k].lag == column->lag + move)
      return;
  wide->columns[wide->d] = (panel_column){.values = column->values,
                                          .lag = column->lag + move,
                                          .complete = column->complete};
  wide->lag[wide->d++] = lag;
}

static wider_model widen(const long_design *design, const int *lag,
                         bool leads) {
  const index_t d = design->d;
  wider_model wide = {new_zeroed(2 * d + 2, sizeof(panel_column)),
                      new_ints(2 * d + 1), 0};
  int deepest = 0;
  for (index_t k = 0; k < d; k++) {
    add_term(&wide, design->v + k, 0, lag[k]);
    deepest = lag[k] > deepest ? lag[k] : deepest;
  }
  if (!leads) add_term(&wide, design->v + d, deepest + 1, deepest + 1);
  for (index_t k = 0; k < d; k++)
    if (lag[k] == 0) add_term(&wide, design->v + k, leads ? -1 : 1, 0);
  return wide;
}

/* Added terms that are collinear, as the lag of a trend is, are left out. */
static bool open_wider(long_model model, const long_design *narrow,
                       wider_model *wide, long_design *design) {
  const panel_sample *sample = &narrow->sample;
  int *tick = new_ints(sample->periods);
  for (index_t t = 0; t < sample->periods; t++)
    tick[t] = (int)period_tick(sample, t);
  model.source = COMMON_SUPPLIED;
  model.mean_lags = 0;
  model.supplied = (calendar_series){narrow->common.values, tick,
                                     sample->periods, narrow->common.count};
  const panel_column *response = narrow->v + narrow->d;
  while (wide->d > narrow->d) {
    model.d = wide->d;
    model.columns = new_zeroed(wide->d + 1, sizeof(panel_column));
    memcpy(model.columns, wide->columns,
           (size_t)wide->d * sizeof(panel_column));
    model.columns[wide->d] = (panel_column){.values = response->values,
                                            .lag = response->lag,
                                            .complete = response->complete};
    *design = begin_long_design(&model, sample->index);
    design->spare_cells = narrow->spare_cells;
    if (design->sample.units < 2) return false;
    if (finish_long_design(&model, design) == DESIGN_READY) return true;
    wide->d = narrow->d;
    for (index_t k = 0; k < model.d; k++) {
      if (k < narrow->d && design->redundant_regressor[k]) return false;
      if (k < narrow->d || design->redundant_regressor[k]) continue;
      wide->columns[wide->d] = wide->columns[k];
      wide->lag[wide->d++] = wide->lag[k];
    }
  }
  return false;
}

static f_test test_wider(const long_model *model, const long_design *narrow,
                         wider_model wide, const stein_fit *fit) {
  long_design design;
  const f_test test = {NAN, 0, 0};
  if (!open_wider(*model, narrow, &wide, &design)) return test;
  const index_t d = narrow->d, k = wide.d - d;
  double *start = new_doubles(wide.d);
  copy_values(d, fit->average.mean, start);
  const stein_rule rule = {wide.lag, fit->correction < 0.1 ? start : NULL,
                           ROUGH_STEP};
  const stein_fit found = correct_least_squares(&design, &rule);
  if (found.average.df < 1 || !found.average.influence.values) return test;
  unit_influences psi = with_clusters(found.average.influence, &found.survey);
  psi.values += d * psi.units;
  psi.width = k;
  return hotelling_test(found.average.mean + d, psi, found.average.df);
}

f_test test_added_terms(const long_model *model, const long_design *design,
                        const int *lag, const stein_fit *fit, bool leads) {
  const void *mark = memory_mark();
  const f_test test = test_wider(model, design, widen(design, lag, leads), fit);
  release_memory(mark);
  return test;
}
