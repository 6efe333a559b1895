/* The entry of grouped fixed effects. */
#include <string.h>

#include "bridge/request.h"
#include "grouped/effects.h"
#include "panel/rank.h"
#include "pooled/least-squares.h"

/* Given the groups, it is least squares with their period effects absorbed, and
 * with Stata's small-sample factor. */
static const char *fit_given_groups(const core_request *request, result *out,
                                    const panel_sample *sample,
                                    const int *group, core_estimates *found) {
  const panel_effect effect = read_effect(request->settings);
  const index_t d = request->count - 1;
  const panel_column *v = request->columns;
  const absorption absorbed = absorb_terms(
      sample, effect, group_periods(sample, group), request->columns, d + 1);
  const least_squares_fit fit = fit_least_squares(sample, v, d, false, NULL);
  put_ints(out, "redundant_regressor", fit.redundant, d, 0);
  if (!fit.coefficients) return COLLINEAR;
  const sample_totals n = sample->total;
  *found = (core_estimates){.coefficients = fit.coefficients,
                            .d = d,
                            .units = sample->units,
                            .influence = fit.influence};
  found->influence.factor = n.units / (n.units - 1) * (n.cells - 1) /
                            (n.cells - (double)(d + absorbed.rank));
  const unit_results results = put_level_residuals(
      request, out, sample, v, d, fit.coefficients, (common_series){0});
  put_matrix(out, "group_effects",
             group_effects(sample, &absorbed, v, d, fit.coefficients, group,
                           effect == EFFECT_NONE ? NULL : results.intercept),
             sample->periods, absorbed.terms->levels / sample->periods);
  put_unit_results(out, &results, NULL);
  put_int(out, "effects_rank", absorbed.rank);
  put_ints(out, "membership", group, sample->units, 0);
  return FITTED;
}

const char *estimate_grouped_effects(const core_request *request, result *out,
                                     core_estimates *found) {
  SEXP settings = request->settings;
  partition_rule rule = {.groups = ints_field(settings, "groups"),
                         .count = XLENGTH(field(settings, "groups")),
                         .starts = int_field(settings, "starts"),
                         .seed = (uint64_t)int_field(settings, "seed"),
                         .unit_effects =
                             read_effect(settings) == EFFECT_INDIVIDUAL};
  const panel_sample sample = request_sample(request, 1 + rule.unit_effects);
  const char *status = open_sample(request, &sample, out);
  if (status) return status;
  const index_t d = request->count - 1, asked = rule.count;
  rule.count = possible_groups(&sample, d, &rule);
  put_int(out, "possible", rule.count);
  if (rule.count < (flag_field(settings, "all_groups") ? asked : 1))
    return "many_groups";
  const size_t bytes = (size_t)(d + 1) * sizeof(panel_column);
  panel_column *v = memcpy(new_raw(1, bytes), request->columns, bytes);
  absorb_effects(&sample, rule.unit_effects ? EFFECT_TWOWAYS : EFFECT_TIME, v,
                 d + 1);
  int *redundant = new_ints(d);
  if (find_redundant(&sample, v, d, redundant) > 0) {
    put_ints(out, "redundant_regressor", redundant, d, 0);
    return COLLINEAR;
  }
  const group_selection selection = select_groups(&sample, v, d, &rule);
  put_reals(out, "squares", selection.squares, rule.count);
  put_reals(out, "bic", selection.bic, rule.count);
  put_ints(out, "reached", selection.reached, rule.count, 0);
  put_int(out, "chosen", selection.chosen + 1);
  return fit_given_groups(request, out, &sample, selection.group, found);
}
