/* The entry of pooled and within least squares. */
#include "bridge/categories.h"
#include "bridge/request.h"
#include "pooled/least-squares.h"

const char *estimate_least_squares(const core_request *request, result *out,
                                   core_estimates *found) {
  SEXP settings = request->settings;
  const panel_effect effect = read_effect(settings);
  const bool trend = flag_field(settings, "trend");
  const panel_sample sample =
      request_sample(request, 1 + (effect != EFFECT_NONE) + trend);
  const char *status = open_sample(request, &sample, out);
  if (status) return status;
  panel_column *v = request->columns;
  const index_t d = request->count - 1;
  for (index_t k = 0; k <= d; k++) v[k].detrend = trend;
  const absorption absorbed =
      absorb_terms(&sample, effect, request->absorb, v, d + 1);
  const cluster_rule *clusters = read_clusters(settings, &sample);
  const least_squares_fit fit = fit_least_squares(
      &sample, v, d, flag_field(settings, "intercept"), clusters);
  put_ints(out, "redundant_regressor", fit.redundant, d, 0);
  if (!fit.coefficients) return COLLINEAR;
  *found = (core_estimates){.coefficients = fit.coefficients,
                            .d = d,
                            .units = sample.units,
                            .influence = fit.influence,
                            .covariance = fit.covariance};
  if (!wants_report(request)) return FITTED;
  put_absorbed_columns(out, &absorbed, v, d + 1);
  put_clusters(out, clusters, &fit.clustered, &fit.influence);
  const unit_results results = put_level_residuals(
      request, out, &sample, v, d, fit.coefficients, (common_series){0});
  put_unit_results(out, &results, NULL);
  return FITTED;
}
