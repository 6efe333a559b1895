/* The entries of the likelihood with predetermined regressors, and of the
 * second stage. */
#include "bridge/runs.h"
#include "linalg/kernels.h"
#include "panel/rank.h"
#include "short/predetermined.h"
#include "short/second-stage.h"

const char *estimate_predetermined(const core_request *request, result *out,
                                   core_estimates *found) {
  SEXP settings = request->settings;
  const index_t d = request->count - 1;
  const sample_rule rule = {.columns = request->columns,
                            .count = d + 1,
                            .selected = request->selected,
                            .fewest_cells = 2,
                            .longest_run = true};
  panel_sample sample = build_sample(request->index, &rule);
  predetermined_model model = {.sample = &sample,
                               .v = request->columns,
                               .d = d,
                               .order = int_field(settings, "order"),
                               .reacts = ints_field(settings, "reacts"),
                               .reports = wants_report(request)};
  const bool enough = sample.units > 1 && shorten_runs(&model, &sample);
  const char *status = open_sample(request, &sample, out);
  if (status) return status;
  if (!enough) return "many_parameters";
  const panel_effect effect = read_effect(settings);
  const unit_patterns patterns = find_patterns(&sample);
  if (effect == EFFECT_TWOWAYS) model.patterns = &patterns;
  if (model.patterns && !request->drawn &&
      put_lone_units(out, &sample, &patterns))
    return "idle";
  panel_column *v = new_raw(d + 1, sizeof(panel_column));
  memcpy(v, request->columns, (size_t)(d + 1) * sizeof(panel_column));
  absorb_effects(&sample, effect, v, d + 1);
  int *redundant = new_ints(d);
  predetermined_fit fit = {.collinear = 0};
  if (find_redundant(&sample, v, d, redundant) == 0)
    fit = fit_predetermined(&model);
  else
    while (!redundant[fit.collinear]) fit.collinear++;
  put_int(out, "unidentified", fit.collinear + 1);
  if (!fit.theta) return fit.collinear >= 0 ? "unidentified" : "exact";
  *found = (core_estimates){.coefficients = fit.theta,
                            .d = d,
                            .units = sample.units,
                            .survey = survey_of(&sample, NULL),
                            .influence = fit.influence};
  put_int(out, "converged", fit.converged);
  if (!model.reports) return FITTED;
  put_int(out, "columns", fit.columns);
  put_real(out, "variance", fit.variance);
  put_real(out, "omega", fit.omega);
  const unit_results results = put_level_residuals(
      request, out, &sample, v, d, fit.theta, (common_series){0});
  put_unit_results(out, &results, NULL);
  return FITTED;
}

const char *analyse_second_stage(const core_request *request, result *out,
                                 core_estimates *found) {
  (void)found;
  SEXP settings = request->settings;
  const panel_sample sample = request_sample(request, 1);
  const char *status = open_sample(request, &sample, out);
  if (status) return status;
  const index_t d = XLENGTH(field(settings, "theta")),
                m = int_field(settings, "m"),
                units = XLENGTH(field(settings, "units"));
  const second_stage stage = {
      &sample,
      request->columns,
      request->count - m - d - 1,
      m,
      d,
      read_effect(settings) == EFFECT_TWOWAYS,
      reals_field(settings, "theta"),
      {.values = copy_doubles(reals_field(settings, "influence"), units * d),
       .units = units},
      ints_field(settings, "units")};
  const second_fit fit = fit_second_stage(&stage);
  put_int(out, "unidentified", fit.unidentified + 1);
  if (!fit.gamma) return "unidentified";
  put_reals(out, "coefficients", fit.gamma, m);
  put_matrix(out, "vcov", fit.covariance, d + m, d + m);
  return ANALYSED;
}
