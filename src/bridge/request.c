#include "bridge/request.h"

#include "bridge/categories.h"
#include "linalg/kernels.h"
#include "panel/cleaning.h"

static const char *const OUTPUTS[] = {[WANTS_SAMPLE] = "sample",
                                      [WANTS_ESTIMATES] = "estimates",
                                      [WANTS_INFERENCE] = "inference",
                                      [WANTS_ROWS] = "rows"};

/* The columns whose numbers (from 1) are in `places`. */
static panel_column *pick_columns(const panel_column *columns, SEXP places) {
  panel_column *picked = new_raw(XLENGTH(places), sizeof(panel_column));
  for (index_t k = 0; k < XLENGTH(places); k++)
    picked[k] = columns[INTEGER_RO(places)[k] - 1];
  return picked;
}

/* `list` has the `terms`, their `groups`, the rows that are `placed` and
 * `selected`, the `model`'s columns with the response last, and the variable
 * that is the `constant`, or 0. */
static void clean_columns(const core_request *request, SEXP list, result *out) {
  const panel_index *index = request->index;
  SEXP model = field(list, "model");
  const int *placed = ints_field(list, "placed"),
            *variable = ints_field(request->panel, "variable");
  const cleaning rule = {
      index, read_categories(field(list, "terms"), index),
      read_categories(field(list, "groups"), index), placed,
      cleaning_rows(index, placed, ints_field(list, "selected"),
                    pick_columns(request->columns, model), XLENGTH(model))};
  const index_t levels = rule.terms->levels, positions = index_positions(index);
  const index_t variables = XLENGTH(field(request->panel, "values"));
  const int response = variable[INTEGER_RO(model)[XLENGTH(model) - 1] - 1];
  double *effects = new_doubles(levels * variables);
  absorption of_response = {0};
  for (index_t v = 1, first = 0; v <= variables; v++) {
    while (variable[first] != v) first++;
    if (v == int_field(list, "constant")) continue;
    double *net = new_raw(positions, sizeof(double));
    if (rule.rows) {
      const absorption found =
          clean_variable(&rule, request->columns[first].values, net,
                         effects + (v - 1) * levels);
      if (v == response) of_response = found;
    } else {
      fill_values(positions, NA_REAL, net);
    }
    const value_scan scan = scan_values(net, positions);
    for (index_t k = first; k < request->count; k++) {
      if (variable[k] != v) continue;
      request->columns[k].values = net;
      request->columns[k].complete = scan.missing + scan.infinite == 0;
    }
  }
  put_absorbed(out, &of_response, effects, variables);
}

core_request read_request(SEXP list, result *out) {
  SEXP panel = nullable_field(list, "panel"),
       drawn = nullable_field(list, "drawn");
  core_request request = {.panel = panel,
                          .settings = field(list, "settings"),
                          .wants =
                              (wanted_output)ENUM_FIELD(list, "wants", OUTPUTS),
                          .drawn = ints_or_null(drawn),
                          .draws = Rf_xlength(drawn)};
  if (Rf_isNull(panel)) return request;
  panel_index *index = new_raw(1, sizeof(panel_index));
  *index = read_index(field(panel, "index"));
  index->unit_weight = reals_or_null(optional_field(panel, "unit_weight"));
  index->cluster = ints_or_null(optional_field(panel, "unit_cluster"));
  if (index->cluster) index->clusters = int_field(panel, "clusters");
  if (request.drawn)
    *index = resample_index(index, request.drawn, request.draws);
  const double *by_row = reals_or_null(optional_field(panel, "row_weight"));
  if (by_row) index->row_weight = sort_values(index, by_row);
  request.index = index;
  request.columns = read_columns(panel, index, &request.count);
  request.selected = read_selected(panel);
  request.absorb = read_categories(optional_field(panel, "absorb"), index);
  if (!Rf_isNull(optional_field(panel, "cleaning")))
    clean_columns(&request, field(panel, "cleaning"), out);
  return request;
}

panel_sample request_sample(const core_request *request, index_t fewest_cells) {
  const sample_rule rule = {.columns = request->columns,
                            .count = request->count,
                            .selected = request->selected,
                            .fewest_cells = fewest_cells};
  return build_sample(request->index, &rule);
}

const char *open_sample(const core_request *request, const panel_sample *sample,
                        result *out) {
  put_sample(out, sample,
             !request->drawn && flag_field(request->panel, "marks_rows"));
  if (sample->total.units < 2) return "few_units";
  return request->wants == WANTS_SAMPLE ? "sample" : NULL;
}

row_results put_row_results(const core_request *request, result *out) {
  if (request->wants < WANTS_ROWS) return (row_results){NULL, NULL};
  double *residuals = put_missing(out, "residuals", request->index->input_rows);
  return (row_results){residuals,
                       put_missing(out, "fitted", request->index->input_rows)};
}

void put_period_effects(result *out, const panel_sample *sample,
                        const panel_column *columns, index_t count) {
  if (!columns[0].period_effect) return;
  const index_t periods = sample->periods;
  double *effects = new_doubles(periods * count);
  for (index_t k = 0; k < count; k++)
    copy_values(periods, columns[k].period_effect, effects + k * periods);
  put_matrix(out, "period_effects", effects, periods, count);
}

void put_unit_results(result *out, const unit_results *results,
                      const int *use) {
  const index_t count = results->common.count, units = results->sample->units;
  put_matrix(out, "common", results->common.values, results->sample->periods,
             count);
  put_rows(out, "intercept", results->intercept, 1, units, use);
  if (results->trend) put_rows(out, "trend", results->trend, 1, units, use);
  put_rows(out, "loadings", results->loadings, count, units, use);
  put_rows(out, "free", results->free, 1, units, use);
}

unit_results put_level_residuals(const core_request *request, result *out,
                                 const panel_sample *sample,
                                 const panel_column *v, index_t d,
                                 const double *theta, common_series common) {
  const row_results rows = put_row_results(request, out);
  const unit_results results =
      new_unit_results(sample, v + d, common, rows.residuals, rows.fitted);
  store_level_residuals(&results, v, d, theta, v->demean);
  put_period_effects(out, sample, v, d + 1);
  return results;
}
