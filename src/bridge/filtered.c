/* The entry of BMM and DFIV. */
#include "short/filtered.h"

#include "bridge/runs.h"
#include "inference/leads.h"

static wald_test test_run_leads(const run_sample *runs, const moment_fit *fit,
                                SEXP settings) {
  const index_t d = runs->variables;
  panel_column *v = new_raw(d + 1, sizeof(panel_column));
  for (index_t k = 0; k <= d; k++)
    v[k] = k == 0 ? *runs->before : runs->now[k % d];
  return test_leads(&(lead_model){&runs->sample, v,
                                  ints_field(settings, "exogenous"),
                                  fit->coefficients, fit->influence});
}

const char *estimate_filtered(const core_request *request, result *out,
                              core_estimates *found) {
  const run_rule cells = read_run_rule(request);
  const run_sample runs = build_runs(request->index, &cells, NULL);
  const char *status = open_runs(request, &runs, out);
  if (status) return status;
  const bool twoways = read_effect(request->settings) == EFFECT_TWOWAYS;
  if (twoways && !request->drawn &&
      put_lone_units(out, &runs.sample, &runs.patterns))
    return "idle";
  const moment_fit fit = (flag_field(request->settings, "filter")
                              ? fit_dfiv
                              : fit_bmm)(&runs, twoways, wants_report(request));
  if (fit.collinear >= 0) {
    put_int(out, "unidentified", fit.collinear + 1);
    return "unidentified";
  }
  *found = (core_estimates){.coefficients = fit.coefficients,
                            .d = runs.variables,
                            .units = runs.sample.units,
                            .survey = runs.survey,
                            .influence = fit.influence};
  put_int(out, "real_root", fit.real_root);
  put_real(out, "serial", fit.serial);
  put_wald_test(out, "leads", test_run_leads(&runs, &fit, request->settings));
  put_run_residuals(request, out, &runs, 1, fit.coefficients,
                    (common_series){0});
  return FITTED;
}
