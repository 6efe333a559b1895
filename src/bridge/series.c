#include "bridge/series.h"

series_rule read_series_rule(SEXP panel, SEXP settings,
                             const panel_index *index) {
  index_t count = 0;
  panel_column *columns = read_columns(panel, index, &count);
  return (series_rule){.columns = columns,
                       .variables = count / 2,
                       .selected = read_selected(panel),
                       .order = int_field(settings, "order"),
                       .fewest_periods = int_field(settings, "fewest_periods"),
                       .all_runs = flag_field(settings, "all_runs")};
}

void put_series(result *out, const short_series *series, SEXP panel) {
  index_t shortest = series->sample.longest;
  for (index_t g = 0; g < series->patterns.count; g++)
    shortest = min_index(shortest, pattern_run(series, g)->length);
  put_sample(out, &series->by_unit, panel);
  result runs = open_result();
  put_int(&runs, "count", series->sample.units);
  put_int(&runs, "patterns", series->patterns.count);
  put_int(&runs, "shortest", shortest);
  put_int(&runs, "longest", series->sample.longest);
  put(out, "runs", close_result(&runs));
}

/* The cells that have all the response's lags in their run, on the same
 * periods. */
static panel_sample cells_with_lags(const short_series *series) {
  panel_sample sample = series->by_unit;
  const int early = (int)series->order - 1;
  if (early == 0) return sample;
  sample_run *runs = new_raw(series->sample.units, sizeof(sample_run));
  int *size = new_ints(sample.units);
  for (index_t i = 0; i < sample.units; i++)
    FOR_EACH_RUN(run, &sample, i) {
      runs[run - sample.runs] = (sample_run){
          run->position + early, run->length - early, run->period + early};
      size[i] += run->length - early;
    }
  sample.runs = runs;
  sample.size = size;
  sample.cells -= early * series->sample.units;
  return sample;
}

void put_series_residuals(result *out, const short_series *series,
                          index_t responses, const double *slopes,
                          common_series common, bool twoways) {
  if (series->sample.index->drawn) return;
  const panel_sample cells = cells_with_lags(series), *sample = &cells;
  const index_t lags = responses * series->order;
  const index_t d = lags + series->variables - responses;
  /* The regressors, then the responses */
  panel_column *columns = new_zeroed(d + responses, sizeof(panel_column));
  for (index_t v = 0; v < d; v++) {
    columns[v] = series->now[v < lags ? v % responses : responses + v - lags];
    if (v < lags) columns[v].lag += 1 + v / responses;
  }
  for (index_t e = 0; e < responses; e++) columns[d + e] = series->now[e];
  absorb_effects(sample, twoways ? EFFECT_TWOWAYS : EFFECT_INDIVIDUAL, columns,
                 d + responses);

  SEXP equations = put(out, "equations", Rf_allocVector(VECSXP, responses));
  for (index_t e = 0; e < responses; e++) {
    result part = open_result();
    columns[d] = columns[d + e];
    common_series own = common;
    if (own.count > 0) own.values += e * own.count * sample->periods;
    put_level_residuals(&part, sample, columns, d, slopes + e * d, own);
    SET_VECTOR_ELT(equations, e, close_result(&part));
  }
}
