/* The entry point of the grouped factor model. */

#include "bridge/bridge.h"
#include "bridge/entry.h"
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

static void put_fit(result *out, const grouped_search *found, score_sums sums) {
  const grouped_state *state = &found->state;
  const grouped_data *data = state->data;
  const grouped_inference inference = infer_slopes(state, sums);
  put_reals(out, "coefficients", state->b, data->k);
  put_matrix(out, "vcov", inference.covariance, data->k, data->k);
  put_reals(out, "corrected", inference.corrected, data->k);
  put_int(out, "singular", inference.singular);
  put_real(out, "factor", inference.factor);
  put_real(out, "ssr", state->squares);
  put_int(out, "converged", found->last.converged);
  put_reals(out, "trace", found->trace, found->last.iterations + 1);
  const int *order = put_groups(out, state);
  double *residuals = put_input_rows(out, "residuals", data->sample->index);
  double *fitted = put_input_rows(out, "fitted", data->sample->index);
  const unit_results results = grouped_results(state, order, residuals, fitted);
  put_unit_results(out, &results, NULL);
  put_period_effects(out, data->sample, data->v, data->k + 1);
  if (data->period_effects)
    put_reals(out, "period_terms", state->period_effect, data->periods);
}

SEXP hp_fit_grouped(SEXP panel, SEXP settings) {
  const panel_index index = read_index(field(panel, "index"));
  const panel_effect effect = read_effect(settings);
  panel_column *v = NULL;
  index_t count = 0;
  const panel_sample sample = read_sample(
      panel, &index, int_field(settings, "fewest_cells"), &v, &count);
  const index_t k = count - 1;
  result out = open_result();
  put_sample(&out, &sample, panel);
  if (sample.units < 2) return close_result(&out);

  absorb_effects(&sample, effect, v, k + 1);
  int *redundant = new_ints(k + 1);
  const index_t found_redundant = find_redundant(&sample, v, k + 1, redundant);
  put_ints(&out, "redundant_regressor", redundant, k, 0);
  put_int(&out, "exact", redundant[k]);
  if (found_redundant > 0) return close_result(&out);

  const grouped_data data =
      load_grouped(&sample, v, k, int_field(settings, "lags"), effect);
  const search_rule rule = read_rule(settings);
  const grouped_search found = search_groups(&data, &rule);
  put_rows(&out, "tried", found.tried, TRIED_FIELDS, rule.candidates, NULL);
  put_rows(&out, "penalized", found.penalized, PENALTY_FIELDS, rule.penalties,
           NULL);
  put_ints(&out, "tried_counts", found.counts,
           rule.candidates * rule.groups[rule.candidates - 1], 0);
  put_real(&out, "variance", found.variance);
  put_int(&out, "chosen", found.chosen + 1);
  put_int(&out, "chosen_penalty", found.penalty + 1);
  if (found.chosen >= 0)
    put_fit(&out, &found, (score_sums)ENUM_FIELD(settings, "vcov", VARIANCES));
  return close_result(&out);
}
