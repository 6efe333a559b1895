/* The entry point of the grouped factor model. */

#include "bridge/request.h"
#include "grouped/inference.h"
#include "grouped/search.h"
#include "panel/rank.h"

static const char *const UPDATES[] = {[UPDATE_NEWTON] = "gauss-newton",
                                      [UPDATE_REGRESSOR] = "regressor",
                                      [UPDATE_ITERATIVE] = "iterative"};
static const char *const VARIANCES[] = {[SCORES_BY_PERIOD] = "time",
                                        [SCORES_BY_UNIT] = "unit",
                                        [SCORES_BY_CELL] = "hc",
                                        [SCORES_IID] = "iid"};

static search_rule read_rule(SEXP settings) {
  return (search_rule){
      .groups = ints_field(settings, "groups"),
      .candidates = XLENGTH(field(settings, "groups")),
      .factors = ints_or_null(nullable_field(settings, "factors")),
      .factor_counts = Rf_xlength(nullable_field(settings, "factors")),
      .max_factors = int_field(settings, "max_factors"),
      .kappa = reals_field(settings, "penalty"),
      .penalties = XLENGTH(field(settings, "penalty")),
      .standardize = flag_field(settings, "standardize"),
      .membership = ints_or_null(nullable_field(settings, "membership")),
      .starts = int_field(settings, "starts"),
      .iterations = int_field(settings, "iterations"),
      .update = (slope_update)ENUM_FIELD(settings, "update", UPDATES)};
}

/* Puts the groups, numbered by their first unit, and returns that order. */
static const int *put_groups(result *out, const grouped_state *state) {
  const grouped_data *data = state->data;
  int *group = new_ints(data->units), *order = new_ints(state->groups);
  int *number = new_ints(state->groups), *counts = new_ints(state->groups),
      seen = 0;
  for (index_t i = 0; i < data->units; i++)
    group[data->unit[i]] = state->group[i];
  for (index_t i = 0; i < data->units; i++) {
    if (number[group[i]] == 0) {
      order[seen] = group[i];
      counts[seen] = state->count[group[i]];
      number[group[i]] = ++seen;
    }
    group[i] = number[group[i]];
  }
  put_ints(out, "membership", group, data->units, 0);
  put_ints(out, "counts", counts, state->groups, 0);
  return order;
}

static core_estimates put_fit(const core_request *request, result *out,
                              const grouped_search *search) {
  const grouped_state *state = &search->state;
  const grouped_data *data = state->data;
  const grouped_inference inference = infer_slopes(
      state, (score_sums)ENUM_FIELD(request->settings, "vcov", VARIANCES));
  put_reals(out, "corrected", inference.corrected, data->k);
  put_int(out, "singular", inference.singular);
  put_real(out, "factor", inference.factor);
  put_real(out, "ssr", state->squares);
  put_int(out, "converged", search->last.converged);
  put_reals(out, "trace", search->trace, search->last.iterations + 1);
  const int *order = put_groups(out, state);
  const row_results rows = put_row_results(request, out);
  const unit_results results =
      grouped_results(state, order, rows.residuals, rows.fitted);
  put_unit_results(out, &results, NULL);
  put_period_effects(out, data->sample, data->v, data->k + 1);
  if (data->period_effects)
    put_reals(out, "period_terms", state->period_effect, data->periods);
  return (core_estimates){.coefficients = state->b,
                          .d = data->k,
                          .units = data->units,
                          .influence = inference.influence,
                          .covariance = inference.covariance};
}

const char *estimate_grouped_factors(const core_request *request, result *out,
                                     core_estimates *found) {
  SEXP settings = request->settings;
  const panel_sample sample =
      request_sample(request, int_field(settings, "fewest_cells"));
  const char *status = open_sample(request, &sample, out);
  if (status) return status;
  const panel_effect effect = read_effect(settings);
  panel_column *v = request->columns;
  const index_t k = request->count - 1;
  absorb_effects(&sample, effect, v, k + 1);
  int *redundant = new_ints(k + 1);
  const index_t dependent = find_redundant(&sample, v, k + 1, redundant);
  put_ints(out, "redundant_regressor", redundant, k, 0);
  if (dependent > 0) return dependent > redundant[k] ? COLLINEAR : "exact";
  const grouped_data data =
      load_grouped(&sample, v, k, int_field(settings, "lags"), effect);
  const search_rule rule = read_rule(settings);
  const grouped_search search = search_groups(&data, &rule);
  if (search.chosen < 0) return "small_groups";
  put_rows(out, "tried", search.tried, TRIED_FIELDS, rule.candidates, NULL);
  put_rows(out, "penalized", search.penalized, PENALTY_FIELDS, rule.penalties,
           NULL);
  put_ints(out, "tried_counts", search.counts,
           rule.candidates * rule.groups[rule.candidates - 1], 0);
  put_real(out, "variance", search.variance);
  put_int(out, "chosen", search.chosen + 1);
  put_int(out, "chosen_penalty", search.penalty + 1);
  *found = put_fit(request, out, &search);
  return FITTED;
}
