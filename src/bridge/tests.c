/* The entry point of the unit-root, cointegration and Granger tests. */
#include <R_ext/Arith.h>
#include <math.h>

#include "bridge/bridge.h"
#include "bridge/entry.h"
#include "linalg/kernels.h"
#include "linalg/order.h"
#include "panel/counts.h"
#include "panel/rank.h"
#include "tests/signs.h"

enum { CIPS, PANIC, IPS, FISHER, HT, WESTERLUND, CCE, PEDRONI, HPJ, DH };
static const char *const METHODS[] = {
    [CIPS] = "cips",     [PANIC] = "panic",     [IPS] = "ips",
    [FISHER] = "fisher", [HT] = "ht",           [WESTERLUND] = "westerlund",
    [CCE] = "cce",       [PEDRONI] = "pedroni", [HPJ] = "hpj",
    [DH] = "dh"};
static const series_test TESTS[] = {
    [CIPS] = {.statistic = cips_statistic, .count = 1},
    [PANIC] = {.statistic = panic_statistic, .count = 1, .main_thread = true},
    [IPS] = {.statistic = ips_statistic, .count = 1},
    [FISHER] = {.statistic = fisher_statistic, .count = 1, .upper = true},
    [HT] = {.statistic = ht_statistic, .count = 1},
    [WESTERLUND] = {.statistic = westerlund_statistic, .count = 4},
    [CCE] = {.statistic = cce_statistic, .count = 1},
    [PEDRONI] = {.statistic = pedroni_statistic, .count = 1},
    [HPJ] = {.statistic = hpj_statistic,
             .count = 1,
             .upper = true,
             .levels = true},
    [DH] = {
        .statistic = dh_statistic, .count = 2, .upper = true, .levels = true}};
static const char *const FAULTS[] = {[SERIES_USED] = "used",
                                     [SERIES_SHORT] = "short",
                                     [SERIES_DEPENDENT] = "dependent",
                                     [SERIES_EXACT] = "exact"};

/* A negative `lags` or `window` asks for the default, from the median unit's
 * cells. */
static test_model read_model(const panel_sample *sample, index_t variables,
                             SEXP settings) {
  const panel_effect effect = read_effect(settings);
  double *sizes = new_doubles(sample->units),
         *time = new_doubles(sample->periods);
  for (index_t i = 0; i < sample->units; i++) sizes[i] = sample->size[i];
  for (index_t t = 0; t < sample->periods; t++)
    time[t] = (double)period_tick(sample, t);
  const double cells = find_median(sizes, sample->units);
  test_model model = {.sample = sample,
                      .variables = variables,
                      .lags = int_field(settings, "lags"),
                      .leads = int_field(settings, "leads"),
                      .window = int_field(settings, "window"),
                      .terms = flag_field(settings, "trend") ? TERMS_TREND
                               : effect == EFFECT_NONE       ? TERMS_NONE
                                                             : TERMS_CONSTANT,
                      .twoways = effect == EFFECT_TWOWAYS,
                      .time = time};
  if (model.lags < 0)
    model.lags = cells < 12 ? 0 : cube_root((index_t)cells) - 1;
  if (model.window < 0)
    model.window = (index_t)round(4 * pow(cells / 100, 2.0 / 9));
  return model;
}

/* Flags the variables that the units' own terms and the other variables
 * explain. */
static bool put_redundant(result *out, const test_model *model,
                          panel_column *columns) {
  int *redundant = new_ints(model->variables);
  for (index_t v = 0; v < model->variables; v++)
    columns[v].detrend = model->terms == TERMS_TREND;
  absorb_effects(model->sample,
                 model->twoways ? EFFECT_TWOWAYS : EFFECT_INDIVIDUAL, columns,
                 model->variables);
  const index_t found =
      find_redundant(model->sample, columns, model->variables, redundant);
  put_ints(out, "redundant", redundant, model->variables, 0);
  return found > 0;
}

/* The variables by position; NaN outside the sample. */
static void load_data(const test_space *space, const panel_column *columns) {
  const panel_sample *sample = space->model->sample;
  fill_values(space->positions * space->model->variables, NAN, space->data);
  for (index_t v = 0; v < space->model->variables; v++)
    for (index_t i = 0; i < sample->units; i++) {
      load_raw(sample, columns + v, i, space->derived);
      store_positions(sample, i, space->derived, variable_values(space, v));
    }
  remove_averages(space);
}

/* Sets the number of PANIC's factors, which may widen the regression. */
static void choose_panic_factors(test_model *model, test_space *space,
                                 index_t factors) {
  prepare_panic(model, space->data);
  const panel_column change = {.values = space->data,
                               .difference = true,
                               .demean =
                                   factors < 0 || model->terms == TERMS_TREND};
  if (factors < 0) {
    const factor_counts found =
        apply_count_rules(&model->changes, &change, SCALE_UNIT, 4, false);
    if (found.top < 0)
      fail("factors", "The panel is too small to choose the number of factors. "
                      "Give it as `factors`.");
    model->factors = found.count[COUNT_ER];
  } else {
    const factor_rule rule = {FACTORS_FIXED, 0, factors, SCALE_UNIT};
    model->factors = choose_factors(&model->changes, &change, 1, rule).chosen;
  }
  space->fit =
      new_regression(model->sample->longest, model->factors + model->lags + 3);
}

/* The pooled first-order root of each variable, about the units' means. */
static void put_roots(result *out, const test_space *space) {
  test_model model = *space->model;
  test_space own = *space;
  double *roots = new_doubles(model.variables);
  model.terms = TERMS_CONSTANT;
  own.model = &model;
  own.fault = new_ints(model.sample->units);
  for (index_t v = 0; v < model.variables; v++) {
    own.data = variable_values(space, v);
    ht_statistic(&own, roots + v);
  }
  put_reals(out, "roots", roots, model.variables);
}

static void put_test(result *out, test_model *model,
                     const panel_column *columns, SEXP settings) {
  const int method = ENUM_FIELD(settings, "method", METHODS);
  const index_t count = model->variables, reps = int_field(settings, "reps");
  series_test test = TESTS[method];
  model->keeps_moments = method == HPJ;
  test_space space = new_test_space(model);
  load_data(&space, columns);
  if (method == PANIC)
    choose_panic_factors(model, &space, int_field(settings, "factors"));
  test.count += model->factors;
  double *values = new_doubles(test.count), *p_values = new_doubles(test.count);
  test.statistic(&space, values);
  put_factor(out, "fault", space.fault, model->sample->units, FAULTS,
             LENGTH_OF(FAULTS));
  put_int(out, "used", space.used);
  if (space.used < 2 || !isfinite(values[0])) return;

  const index_t slopes = method == HPJ   ? (count - 1) * model->lags
                         : method == CCE ? count - 1
                                         : method == DH;
  put_reals(out, "statistic", values, test.count);
  put_reals(out, "estimate", space.estimate, slopes);
  if (method == HPJ) put_matrix(out, "vcov", space.covariance, slopes, slopes);
  if (method == DH) put_roots(out, &space);
  int *drifts = new_ints(count);
  for (index_t v = 0; !test.levels && v < count; v++)
    drifts[v] = model->terms == TERMS_TREND || has_drift(&space, v);
  put_ints(out, "drifts", drifts, count, 0);
  bool any_drifts = false;
  for (index_t v = 0; v < count; v++) any_drifts = any_drifts || drifts[v];
  fill_values(test.count, NA_REAL, p_values);
  if (reps > 0) {
    const null_model null = fit_null(&space, test.levels, any_drifts);
    flip_signs(&test, &null, values, reps,
               (uint64_t)int_field(settings, "seed"), p_values);
  }
  put_reals(out, "p_value", p_values, test.count);
}

/* Returns as much as could be found; R words whatever stopped the test. */
SEXP hp_series_test(SEXP panel, SEXP settings) {
  const panel_index index = read_index(field(panel, "index"));
  panel_column *columns = NULL;
  index_t count = 0;
  const panel_sample sample = read_sample(panel, &index, 1, &columns, &count);
  result out = open_result();
  put_sample(&out, &sample, false);
  if (sample.units >= 2) {
    test_model model = read_model(&sample, count, settings);
    put_int(&out, "lags", model.lags);
    put_int(&out, "window", model.window);
    const index_t reach = ENUM_FIELD(settings, "method", METHODS) == HT
                              ? 0
                              : model.lags + model.leads;
    if (sample.longest >= reach + 4 && sample.cells > sample.units + 2 &&
        !put_redundant(&out, &model, columns))
      put_test(&out, &model, columns, settings);
  }
  return close_result(&out);
}
