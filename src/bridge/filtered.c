/* The entry of BMM and DFIV. */
#include "short/filtered.h"

#include "bridge/runs.h"

/* Period effects are taken out pattern by pattern, which leaves nothing of a
 * unit that has its own. Puts those as `idle`. */
static bool put_lone_units(result *out, const run_sample *runs) {
  const unit_patterns *patterns = &runs->patterns;
  int *lone = new_ints(patterns->count);
  index_t count = 0;
  for (index_t g = 0; g < patterns->count; g++)
    if (patterns->start[g + 1] - patterns->start[g] == 1)
      lone[count++] = runs->sample.unit[patterns->units[patterns->start[g]]];
  if (count == 0) return false;
  put_ints(out, "idle", lone, count, 1);
  return true;
}

const char *estimate_filtered(const core_request *request, result *out,
                              core_estimates *found) {
  const run_rule cells = read_run_rule(request);
  const run_sample runs = build_runs(request->index, &cells, NULL);
  const char *status = open_runs(request, &runs, out);
  if (status) return status;
  const bool twoways = read_effect(request->settings) == EFFECT_TWOWAYS;
  if (twoways && !request->drawn && put_lone_units(out, &runs)) return "idle";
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
  put_run_residuals(request, out, &runs, 1, fit.coefficients,
                    (common_series){0});
  return FITTED;
}
