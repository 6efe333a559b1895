/* The entry point of TML, QML and the panel VAR. */

#include "bridge/bridge.h"
#include "bridge/entry.h"
#include "bridge/series.h"
#include "linalg/kernels.h"
#include "short/objective.h"
#include "short/qml.h"

static const char *const PROJECTIONS[] = {[PROJECT_COMMON] = "common",
                                          [PROJECT_LENGTH] = "length",
                                          [PROJECT_MEANS] = "means"};

static qml_rule read_rule(SEXP settings) {
  return (qml_rule){.responses = int_field(settings, "responses"),
                    .factors = int_field(settings, "factors"),
                    .level = real_field(settings, "level"),
                    .random_starts = int_field(settings, "starts"),
                    .twoways = read_effect(settings) == EFFECT_TWOWAYS,
                    .projection = (projection_kind)ENUM_FIELD(
                        settings, "projection", PROJECTIONS),
                    .cohorts = flag_field(settings, "cohorts"),
                    .bound = flag_field(settings, "bound"),
                    .robust = flag_field(settings, "robust")};
}

static void put_fit(result *out, const short_series *series,
                    const qml_rule *rule, const qml_fit *fit) {
  const index_t p = rule->responses;
  const index_t slopes = p * (series->variables + p * (series->order - 1));
  const index_t wanted = slopes + triangle(p);
  const likelihood_point *point = &fit->point;
  put_reals(out, "coefficients", fit->slopes, slopes);
  if (fit->errors.covariance)
    put_matrix(out, "joint", fit->errors.covariance, wanted, wanted);
  put_real(out, "serial", fit->errors.serial);
  put_int(out, "serial_periods", serial_periods(series->order, fit->factors));
  put_matrix(out, "sigma", point->blocks, p, p);
  put_matrix(out, "psi", point->blocks + series->order * p * p, p, p);
  put_matrix(out, "q", point->q, fit->slots, point->factors);
  if (fit->drift) put_reals(out, "drift", fit->drift, series->variables - p);
  put_int(out, "cohorts", fit->cohorts);
  put_real(out, "loglik", point->loglik);
  put_int(out, "parameters", fit->parameters);
  put_int(out, "factors", fit->factors);
  put_int(out, "boundary", point->boundary);
  put_int(out, "converged", point->converged);
  put_rows(out, "maxima", fit->maxima.values, POINT_FIELDS, fit->maxima.count,
           NULL);
  put_rows(out, "profile", fit->profile.values, POINT_FIELDS,
           fit->profile.count, NULL);
  if (fit->mtlr.values) {
    put_rows(out, "mtlr", fit->mtlr.values, MTLR_FIELDS, fit->mtlr.rows, NULL);
    put_int(out, "passed", fit->mtlr.passed);
  }
  put_series_residuals(out, series, p, fit->slopes, fit->common, rule->twoways);
}

/* Cuts the series to its largest balanced window; false if it has none. */
static bool cut_to_window(result *out, const series_rule *cells,
                          short_series *series) {
  const panel_index *index = series->sample.index;
  const balanced_window window = find_window(index, cells);
  const int fields[] = {(int)window.first + 1, (int)window.length,
                        (int)window.units};
  put_ints(out, "window", fields, 3, 0);
  if (window.units > 0) *series = build_series(index, cells, &window);
  return window.units > 0;
}

SEXP hp_fit_likelihood(SEXP panel, SEXP settings) {
  const panel_index index = read_index(field(panel, "index"));
  series_rule cells = read_series_rule(panel, settings, &index);
  qml_rule rule = read_rule(settings);
  result out = open_result();
  short_series series = build_series(&index, &cells, NULL);
  const bool cut = series.patterns.count > 1 && flag_field(settings, "balance");
  const bool ready = (!cut || cut_to_window(&out, &cells, &series)) &&
                     series.by_unit.units >= 2;
  mtlr_table tests = {0};
  if (ready && rule.factors < 0 && series.patterns.count > 1) {
    tests = count_factors(&index, cells, series.sample.cells, &rule);
    rule.factors = tests.chosen;
    cells.fewest_periods += tests.chosen;
    if (tests.chosen > 0) series = build_series(&index, &cells, NULL);
    put_int(&out, "stepwise", 1);
  }
  put_series(&out, &series, panel);
  if (!cut && !cells.all_runs && series.sample.rows[ROW_OTHER_RUN] > 0)
    put_int(&out, "all_cells", count_all_runs(&index, &cells));
  if (ready) {
    qml_fit fit = fit_qml(&series, &rule);
    if (tests.values) fit.mtlr = tests;
    put_int(&out, "collinear", fit.collinear + 1);
    put_int(&out, "fewest_units", fit.fewest_units);
    if (fit.slopes) put_fit(&out, &series, &rule, &fit);
  }
  return close_result(&out);
}

/* The search's objective and its gradient at x, with R = I, so that the
 * tests can check one against the other. */
SEXP hp_concentrated(SEXP panel, SEXP settings, SEXP x) {
  const panel_index index = read_index(field(panel, "index"));
  const series_rule cells = read_series_rule(panel, settings, &index);
  const qml_rule rule = read_rule(settings);
  const short_series series = build_series(&index, &cells, NULL);
  const short_moments moments = collect_moments(
      &series, rule.responses, rule.twoways, rule.projection == PROJECT_MEANS);
  short_equations equations = build_equations(&moments, false);
  assign_places(&equations, rule.cohorts);
  const index_t width = equations.parameters + 1;
  double *r = new_doubles(width * width);
  for (index_t a = 0; a < width; a++) r[a * (width + 1)] = 1;
  const likelihood_objective problem = search_objective(
      &equations, rule.factors * rule.responses, rule.bound, r, 1);
  if (XLENGTH(x) != problem.arguments)
    fail("argument", "The objective has %d arguments.", (int)problem.arguments);
  double *gradient = new_doubles(problem.arguments);
  result out = open_result();
  put_real(&out, "value", problem.value(problem.problem, REAL_RO(x), gradient));
  put_reals(&out, "gradient", gradient, problem.arguments);
  return close_result(&out);
}
