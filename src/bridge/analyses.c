/* The entries that analyse a long-panel fit again, on its own request. The
 * settings gain `series`: common series with a row for each index period. */
#include "bridge/long.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/order.h"
#include "long/breaks.h"
#include "long/local.h"
#include "long/observed.h"
#include "long/restrictions.h"
#include "long/serial.h"

static common_series read_series(const core_request *request,
                                 const panel_sample *sample) {
  SEXP series = field(request->settings, "series");
  return lag_series(sample,
                    (calendar_series){REAL_RO(series), request->index->tick,
                                      Rf_nrows(series), Rf_ncols(series)},
                    0, 0);
}

static const char *reopen_design(const core_request *request, result *out,
                                 long_design *design) {
  const char *status = open_design(request, out, design);
  if (!status) design->common = read_series(request, &design->sample);
  return status;
}

static uint64_t read_key_setting(SEXP settings) {
  return scramble((uint64_t)int_field(settings, "seed"), 0);
}

const char *analyse_break(const core_request *request, result *out,
                          core_estimates *found) {
  (void)found;
  long_design design;
  const char *status = reopen_design(request, out, &design);
  if (status) return status;
  SEXP settings = request->settings;
  const break_rule rule = {.lag = ints_field(settings, "response_lag"),
                           .terms = ints_field(settings, "terms"),
                           .k = XLENGTH(field(settings, "terms")),
                           .pooled = flag_field(settings, "pooled"),
                           .at = int_field(settings, "at"),
                           .trim = real_field(settings, "ends"),
                           .reps = int_field(settings, "reps"),
                           .key = read_key_setting(settings)};
  const break_test test = test_break(&design, &rule);
  put_reals(out, "wald", test.wald, design.sample.periods);
  put_int(out, "date", test.date + 1);
  put_int(out, "blocks", test.blocks);
  put_reals(out, "change", test.change, rule.k);
  put_reals(out, "largest", test.largest, rule.reps);
  return ANALYSED;
}

const char *analyse_serial(const core_request *request, result *out,
                           core_estimates *found) {
  (void)found;
  long_design design;
  const char *status = reopen_design(request, out, &design);
  if (status) return status;
  SEXP settings = request->settings;
  const serial_rule rule = {
      ints_field(settings, "response_lag"), int_field(settings, "distance"),
      int_field(settings, "reps"), read_key_setting(settings)};
  const serial_test test = test_serial_correlation(&design, &rule);
  if (!test.estimate) return "few_fitted";
  put_reals(out, "estimate", test.estimate, rule.order);
  put_f_test(out, "by_unit", test.by_unit);
  put_f_test(out, "by_period", test.by_period);
  return ANALYSED;
}

const char *analyse_restrictions(const core_request *request, result *out,
                                 core_estimates *found) {
  (void)found;
  long_design design;
  const char *status = reopen_design(request, out, &design);
  if (status) return status;
  put_f_test(out, "test",
             test_restrictions(&design,
                               ints_field(request->settings, "response_lag")));
  return ANALYSED;
}

const char *analyse_projection(const core_request *request, result *out,
                               core_estimates *found) {
  (void)found;
  long_design design;
  const char *status = reopen_design(request, out, &design);
  if (status) return status;
  const local_response response =
      project_locally(&design, int_field(request->settings, "regressor"),
                      flag_field(request->settings, "pooled"));
  put_reals(out, "response",
            (const double[]){response.estimate, response.variance, response.df},
            3);
  return response.df < 1 ? "few_fitted" : ANALYSED;
}

/* The settings have the fitted `units` among the sample's, their slopes
 * `theta`, and the slopes' `influence`, which reaches delta where they are
 * `tied`. */
const char *analyse_observed(const core_request *request, result *out,
                             core_estimates *found) {
  (void)found;
  SEXP settings = request->settings;
  long_design design = open_bare_design(request);
  const index_t units = XLENGTH(field(settings, "units")), d = design.d;
  design.sample =
      take_units(&design.sample, ints_field(settings, "units"), units);
  design.common = read_series(request, &design.sample);
  const index_t m = design.common.count;
  const observed_slopes fit =
      fit_observed(&design, reals_field(settings, "theta"));
  if (fit.lost >= 0) {
    put_int(out, "lost", design.sample.unit[fit.lost] + 1);
    return "unidentified";
  }
  unit_influences psi = new_influences(units, d + m);
  copy_values(units * d, reals_field(settings, "influence"), psi.values);
  copy_values(units * m, fit.average.influence.values, psi.values + units * d);
  for (index_t k = 0; k < d * m; k++)
    if (ints_field(settings, "tied")[k / m])
      kernel.add_scaled(units, -fit.passed[k], psi.values + k / m * units,
                        psi.values + (d + k % m) * units);
  psi.factor = fit.average.influence.factor;
  const survey_design survey = survey_of(&design.sample, NULL);
  psi = with_clusters(psi, &survey);
  put_reals(out, "coefficients", fit.average.mean, m);
  put_matrix(out, "vcov", influence_covariance(&psi), d + m, d + m);
  put_matrix(out, "shock_vcov", fit.variance, m, m);
  put_reals(out, "df",
            (const double[]){clustered_df(&psi, fit.average.df), fit.df}, 2);
  return ANALYSED;
}
