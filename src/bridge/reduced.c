/* The entry points of the estimators that start from each unit's factor. */
#include "bridge/categories.h"
#include "bridge/entry.h"
#include "bridge/long.h"
#include "inference/average.h"
#include "linalg/kernels.h"
#include "long/cointegrating.h"
#include "long/correction.h"
#include "long/partial.h"
#include "long/swamy.h"

static const char *const METHODS[] = {[ECM_PMG] = "pmg",
                                      [ECM_MG] = "mg",
                                      [ECM_DFE] = "dfe",
                                      [ECM_BEWLEY] = "bewley"};

typedef struct {
  long_design
      design; /* with its regressors in the settings' `order` (from 1) */
  reduced_units units;
} reduced_design;

/* Returns NULL, or the status with which the entry ends. */
static const char *reduce_design(const core_request *request, result *out,
                                 bool needs_error, reduced_design *reduced) {
  long_design *design = &reduced->design;
  const char *status = open_design(request, out, design);
  if (status) return status;
  const int *order = ints_field(request->settings, "order");
  const index_t shared = int_field(request->settings, "shared");
  panel_column *v = new_raw(design->d + 1, sizeof(panel_column));
  for (index_t k = 0; k <= design->d; k++)
    v[k] = design->v[k < design->d ? order[k] - 1 : k];
  design->v = v;
  reduced->units =
      reduce_units(design, read_halves(request->settings), shared, needs_error);
  const int *fault = reduced->units.fault;
  int *detail = reduced->units.detail;
  for (index_t i = 0; i < design->sample.units; i++)
    if (fault[i] == UNIT_REGRESSOR || fault[i] == UNIT_HALF)
      detail[i] = order[detail[i]] - 1;
  put_faults(out, fault, detail, design->sample.units);
  if (reduced->units.whole.units < 2) return "few_fitted";
  const unit_factors *sets[] = {&reduced->units.whole, reduced->units.halves,
                                reduced->units.halves + 1};
  for (int part = 0; shared > 0 && part < 3 && sets[part]->r; part++) {
    const index_t lost = find_unidentified(sets[part], design->d - shared);
    if (lost < 0) continue;
    put_int(out, "unidentified", order[lost]);
    return part == 0 ? "unpooled" : "unpooled_half";
  }
  return NULL;
}

/* Each has a unit's values together. `intercepts` is NULL for least squares
 * given the slopes. */
typedef struct {
  index_t width; /* of the coefficients and their errors */
  const double *coefficients, *errors, *slopes, *intercepts;
} unit_fits;

static void put_unit_fits(const core_request *request, result *out,
                          const reduced_design *reduced, unit_fits fits) {
  if (!wants_report(request)) return;
  const long_design *design = &reduced->design;
  const index_t units = reduced->units.whole.units;
  const row_results rows = put_row_results(request, out);
  const unit_results results =
      new_unit_results(&design->sample, design->v + design->d, design->common,
                       rows.residuals, rows.fitted);
  store_unit_fits(design, reduced->units.is_fitted, fits.slopes,
                  fits.intercepts, &results);
  put_unit_results(out, &results, reduced->units.is_fitted);
  put_rows(out, "theta", fits.coefficients, fits.width, units, NULL);
  put_rows(out, "errors", fits.errors, fits.width, units, NULL);
}

const char *estimate_partial(const core_request *request, result *out,
                             core_estimates *found) {
  reduced_design reduced;
  const char *status = reduce_design(request, out, false, &reduced);
  if (status) return status;
  const index_t d = reduced.design.d, units = reduced.units.whole.units;
  const pooled_slopes fit = pool_with_halves(
      &reduced.units, d - int_field(request->settings, "shared"));
  *found =
      (core_estimates){.coefficients = fit.mean,
                       .d = d,
                       .units = units,
                       .survey = reduced.units.whole.survey,
                       .influence = gather_influences(fit.influence, units, d)};
  found->df = allow_for_weights(&found->influence, found->survey.weight);
  found->influence.factor = (double)units / (double)(units - 1);
  put_unit_fits(request, out, &reduced,
                (unit_fits){d, fit.slopes, fit.errors, fit.slopes, NULL});
  return FITTED;
}

const char *estimate_swamy(const core_request *request, result *out,
                           core_estimates *found) {
  reduced_design reduced;
  const char *status = reduce_design(request, out, true, &reduced);
  if (status) return status;
  const index_t d = reduced.design.d, units = reduced.units.whole.units;
  const swamy_fit fit = fit_swamy(&reduced.units, reduced.design.constant);
  if (fit.failed)
    fail("numerical",
         "Swamy's weights cannot be computed, as the regressors are all but "
         "collinear in some unit. Remove one, or leave out `swamy`.");
  *found = (core_estimates){.coefficients = fit.mean,
                            .d = fit.m,
                            .units = units,
                            .influence =
                                gather_influences(fit.influence, units, fit.m),
                            .survey = reduced.units.whole.survey};
  /* The covariance of generalised least squares needs a simple sample. */
  if (!found->survey.weight && !found->survey.cluster)
    found->covariance = fit.covariance;
  found->influence.factor = (double)units / (double)(units - 1);
  put_matrix(out, "delta", fit.delta, fit.m, fit.m);
  put_int(out, "adjusted", fit.adjusted);
  put_real(out, "dispersion", fit.dispersion);
  double *slopes = new_doubles(d * units),
         *intercepts = fit.m > d ? new_doubles(units) : NULL;
  for (index_t i = 0; i < units; i++) {
    copy_run(d, fit.predictors + i * fit.m, slopes + i * d);
    if (intercepts) intercepts[i] = fit.predictors[i * fit.m + d];
  }
  put_unit_fits(
      request, out, &reduced,
      (unit_fits){fit.m, fit.predictors, fit.errors, slopes, intercepts});
  return FITTED;
}

const char *estimate_ecm(const core_request *request, result *out,
                         core_estimates *found) {
  SEXP settings = request->settings;
  const ecm_rule rule = {
      .method = (ecm_method)ENUM_FIELD(settings, "method", METHODS),
      .k = int_field(settings, "k"),
      .published = flag_field(settings, "published"),
      .kappa = real_field(settings, "kappa")};
  reduced_design reduced;
  const char *status =
      reduce_design(request, out, rule.method == ECM_PMG, &reduced);
  if (status) return status;
  const index_t k = rule.k, d = reduced.design.d,
                units = reduced.units.whole.units;
  const ecm_fit fit = fit_ecm(&reduced.units, &rule);
  if (!fit.mean) return fit.half_failed ? "no_half_relation" : "no_relation";
  *found = (core_estimates){.coefficients = fit.mean,
                            .d = d,
                            .units = units,
                            .df = rule.method == ECM_MG ? fit.df : 0,
                            .survey = reduced.units.whole.survey,
                            .influence = fit.influence,
                            .covariance = fit.covariance};
  put_unit_fits(request, out, &reduced,
                (unit_fits){d, fit.units, fit.errors, fit.slopes, NULL});
  if (rule.method == ECM_MG)
    put_matrix(out, "relation", fit.data.r, (k + 2) * (k + 2), units);
  if (rule.method != ECM_PMG) return FITTED;
  put_rows(out, "maxima", fit.relation.maxima, k + 1, fit.relation.count, NULL);
  put_reals(out, "share", fit.relation.share, units);
  return FITTED;
}

const char *estimate_cointegrating(const core_request *request, result *out,
                                   core_estimates *found) {
  reduced_design reduced;
  long_design *design = &reduced.design;
  const char *status = open_design(request, out, design);
  if (status) return status;
  const index_t k = int_field(request->settings, "k"),
                all = design->sample.units;
  const bool modified = flag_field(request->settings, "modified");
  design->spare_cells = modified ? k + 1 : 0;
  const cointegrating_fit fit = fit_cointegrating(
      design, k, int_field(request->settings, "window"), modified);
  put_faults(out, fit.fault, fit.detail, all);
  const survey_design survey = survey_of(&design->sample, fit.is_fitted);
  const unit_average mean =
      trimmed_average(fit.theta, k, all, fit.is_fitted, 0, survey.weight);
  if (mean.df < 1) return "few_fitted";
  *found =
      (core_estimates){.coefficients = mean.mean,
                       .d = k,
                       .units = keep_items(fit.theta, k, all, fit.is_fitted),
                       .df = mean.df,
                       .survey = survey,
                       .influence = mean.influence};
  keep_items(fit.errors, k, all, fit.is_fitted);
  /* Residuals are the distances from the relation. */
  panel_column *v = new_raw(k + 1, sizeof(panel_column));
  for (index_t j = 0; j <= k; j++) v[j] = design->v[j < k ? j : design->d];
  design->v = v;
  design->d = k;
  reduced.units =
      (reduced_units){.is_fitted = fit.is_fitted, .whole.units = found->units};
  put_unit_fits(request, out, &reduced,
                (unit_fits){k, fit.theta, fit.errors, fit.theta, NULL});
  return FITTED;
}

/* A resample of a mean group whose units do not affect each other. It needs no
 * panel: `estimates` has a column for each unit, with NA if it was not fitted,
 * and `weight` is NULL or has one for each. */
const char *estimate_unit_mean(const core_request *request, result *out,
                               core_estimates *found) {
  (void)out;
  SEXP estimates = field(request->settings, "estimates");
  const index_t d = Rf_nrows(estimates);
  const double *all = REAL_RO(estimates);
  double *drawn = new_raw(d * request->draws, sizeof(double));
  int *fitted = new_raw(request->draws, sizeof(int));
  index_t units = 0;
  for (const int *unit = request->drawn; unit < request->drawn + request->draws;
       unit++) {
    if (ISNAN(all[(*unit - 1) * d])) continue;
    fitted[units] = *unit - 1;
    copy_run(d, all + (*unit - 1) * d, drawn + d * units++);
  }
  if (units < 2) return "few_fitted";
  const survey_design survey = new_survey_design(
      reals_or_null(nullable_field(request->settings, "weight")), NULL, 0,
      fitted, units);
  *found = (core_estimates){
      .coefficients =
          trimmed_average(drawn, d, units, NULL, 0, survey.weight).mean,
      .d = d,
      .units = units};
  return FITTED;
}

/* The pooled mean group from what a mean-group fit kept; NULL if not found. */
SEXP hp_pool_relation(SEXP moments) {
  const index_t units = XLENGTH(field(moments, "cells"));
  const relation_data data =
      weigh_relation((relation_data){int_field(moments, "k"), units,
                                     reals_field(moments, "relation"),
                                     reals_field(moments, "cells")},
                     read_survey(field(moments, "survey"), units).weight);
  const relation_fit fit = fit_pmg(&data);
  if (!fit.theta) return R_NilValue;
  result out = open_result();
  put_reals(&out, "coefficients", fit.theta, data.k);
  put_rows(&out, "influence", fit.influence, data.k, data.units, NULL);
  return close_result(&out);
}
