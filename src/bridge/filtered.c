/* The entry of BMM and DFIV. */
#include "short/filtered.h"

#include "bridge/runs.h"

const char *estimate_filtered(const core_request *request, result *out,
                              core_estimates *found) {
  const run_rule cells = read_run_rule(request);
  const run_sample runs = build_runs(request->index, &cells, NULL);
  const char *status = open_runs(request, &runs, out);
  if (status) return status;
  const bool twoways = read_effect(request->settings) == EFFECT_TWOWAYS;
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
                            .influence = fit.influence};
  put_int(out, "real_root", fit.real_root);
  put_real(out, "serial", fit.serial);
  put_run_residuals(request, out, &runs, 1, fit.coefficients,
                    (common_series){0});
  return FITTED;
}
