#include "bridge/runs.h"

run_rule read_run_rule(const core_request *request) {
  SEXP settings = request->settings;
  return (run_rule){.columns = request->columns,
                    .variables = request->count / 2,
                    .selected = request->selected,
                    .order = int_field(settings, "order"),
                    .fewest_periods = int_field(settings, "fewest_periods"),
                    .all_runs = flag_field(settings, "all_runs")};
}

const char *open_runs(const core_request *request, const run_sample *runs,
                      result *out) {
  index_t shortest = runs->sample.longest;
  for (index_t g = 0; g < runs->patterns.count; g++)
    shortest = min_index(shortest, pattern_run(runs, g)->length);

  result part = open_result();
  put_int(&part, "count", runs->sample.units);
  put_int(&part, "patterns", runs->patterns.count);
  put_int(&part, "shortest", shortest);
  put_int(&part, "longest", runs->sample.longest);
  put(out, "runs", close_result(&part));
  return open_sample(request, &runs->by_unit, out);
}

bool put_lone_units(result *out, const panel_sample *sample,
                    const unit_patterns *patterns) {
  int *lone = new_ints(patterns->count);
  index_t count = 0;
  for (index_t g = 0; g < patterns->count; g++)
    if (patterns->start[g + 1] - patterns->start[g] == 1)
      lone[count++] = sample->unit[patterns->units[patterns->start[g]]];
  if (count > 0) put_ints(out, "idle", lone, count, 1);
  return count > 0;
}

/* The cells that have all the response's lags in their run, on the same
 * periods. */
static panel_sample cells_with_lags(const run_sample *runs) {
  panel_sample sample = runs->by_unit;
  const int early = (int)runs->order - 1;
  if (early == 0) return sample;
  sample_run *cut = new_raw(runs->sample.units, sizeof(sample_run));
  int *size = new_ints(sample.units);
  for (index_t i = 0; i < sample.units; i++)
    FOR_EACH_RUN(run, &sample, i) {
      cut[run - sample.runs] = (sample_run){
          run->position + early, run->length - early, run->period + early};
      size[i] += run->length - early;
    }
  sample.runs = cut;
  sample.size = size;
  sample.cells -= early * runs->sample.units;
  count_totals(&sample);
  return sample;
}

void put_run_residuals(const core_request *request, result *out,
                       const run_sample *runs, index_t responses,
                       const double *slopes, common_series common) {
  if (!wants_report(request)) return;
  const panel_sample cells = cells_with_lags(runs), *sample = &cells;
  const index_t lags = responses * runs->order;
  const index_t d = lags + runs->variables - responses;
  /* The regressors, then the responses */
  panel_column *columns = new_zeroed(d + responses, sizeof(panel_column));
  for (index_t v = 0; v < d; v++) {
    columns[v] = runs->now[v < lags ? v % responses : responses + v - lags];
    if (v < lags) columns[v].lag += 1 + v / responses;
  }
  for (index_t e = 0; e < responses; e++) columns[d + e] = runs->now[e];
  absorb_effects(sample, read_effect(request->settings), columns,
                 d + responses);

  SEXP equations = put(out, "equations", Rf_allocVector(VECSXP, responses));
  for (index_t e = 0; e < responses; e++) {
    result part = open_result();
    columns[d] = columns[d + e];
    common_series own = common;
    if (own.count > 0) own.values += e * own.count * sample->periods;
    const unit_results results = put_level_residuals(
        request, &part, sample, columns, d, slopes + e * d, own);
    put_unit_results(&part, &results, NULL);
    SET_VECTOR_ELT(equations, e, close_result(&part));
  }
}
