/* The entry point of TML, QML and the panel VAR. */

#include "bridge/entry.h"
#include "bridge/runs.h"
#include "linalg/kernels.h"
#include "short/objective.h"
#include "short/qml.h"

static const char *const PROJECTIONS[] = {[PROJECT_COMMON] = "common",
                                          [PROJECT_LENGTH] = "length",
                                          [PROJECT_MEANS] = "means"};

static qml_rule read_rule(const core_request *request) {
  SEXP settings = request->settings;
  return (qml_rule){.reports = wants_report(request),
                    .responses = int_field(settings, "responses"),
                    .factors = int_field(settings, "factors"),
                    .level = real_field(settings, "level"),
                    .random_starts = int_field(settings, "starts"),
                    .twoways = read_effect(settings) == EFFECT_TWOWAYS,
                    .projection = (projection_kind)ENUM_FIELD(
                        settings, "projection", PROJECTIONS),
                    .cohorts = flag_field(settings, "cohorts"),
                    .bound = flag_field(settings, "bound"),
                    .varying = flag_field(settings, "varying"),
                    .robust = flag_field(settings, "robust")};
}

/* What hp_profile_interval() reads. */
static SEXP wrap_profile(const qml_fit *fit, index_t slopes) {
  const profile_sums *sums = &fit->sums;
  result out = open_result();
  put_matrix(&out, "products", sums->products, sums->width,
             sums->width * (sums->count + 1));
  put_reals(&out, "lengths", sums->lengths, sums->count);
  put_reals(&out, "units", sums->units, sums->count);
  put_real(&out, "cells", sums->cells);
  put_ints(&out, "place", fit->reported.source, slopes,
           (int)(sums->width - 1 - slopes));
  put_reals(&out, "size", fit->reported.size, slopes);
  if (fit->errors.inflation)
    put_reals(&out, "inflation", fit->errors.inflation, slopes);
  return close_result(&out);
}

/* `settings` has the `omegas` of the maxima, `bound`, and each slope's `drop`.
 */
SEXP hp_profile_interval(SEXP kept, SEXP settings) {
  const profile_sums sums = {
      Rf_nrows(field(kept, "products")), XLENGTH(field(kept, "lengths")),
      real_field(kept, "cells"),         0,
      reals_field(kept, "products"),     reals_field(kept, "lengths"),
      reals_field(kept, "units")};
  const index_t d = XLENGTH(field(kept, "place"));
  double *bounds = new_doubles(2 * d);
  for (index_t k = 0; k < d; k++) {
    profile_interval(
        &sums, flag_field(settings, "bound"), reals_field(settings, "omegas"),
        XLENGTH(field(settings, "omegas")), ints_field(kept, "place")[k],
        reals_field(settings, "drop")[k], bounds + 2 * k);
    kernel.scale(2, reals_field(kept, "size")[k], bounds + 2 * k);
  }
  result out = open_result();
  put_rows(&out, "bounds", bounds, 2, d, NULL);
  return close_result(&out);
}

static void put_fit(result *out, const run_sample *runs, const qml_rule *rule,
                    const qml_fit *fit) {
  const index_t p = rule->responses;
  const likelihood_point *point = &fit->point;
  put_real(out, "serial", fit->errors.tests[TEST_SERIAL]);
  put_real(out, "variance_test", fit->errors.tests[TEST_VARIANCE]);
  put_real(out, "lag_change", fit->errors.lag_change);
  put_real(out, "exogeneity", fit->errors.tests[TEST_EXOGENEITY]);
  put_real(out, "loadings_test", fit->errors.tests[TEST_LOADINGS]);
  if (fit->variances)
    put_reals(out, "variances", fit->variances, runs->sample.periods);
  put_real(out, "base_variance", point->blocks[0]);
  put_int(out, "flat", fit->errors.flat);
  put_int(out, "serial_periods", serial_periods(runs->order, fit->factors));
  put_matrix(out, "sigma", fit->sigma, p, p);
  put_matrix(out, "psi", point->blocks + runs->order * p * p, p, p);
  put_matrix(out, "q", point->q, fit->slots, point->factors);
  if (fit->drift) put_reals(out, "drift", fit->drift, runs->variables - p);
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
  if (fit->profile.count > 0 && rule->reports)
    put(out, "profile_sums", wrap_profile(fit, fit->reported.count - 1));
  if (fit->mtlr.values) {
    put_rows(out, "mtlr", fit->mtlr.values, MTLR_FIELDS, fit->mtlr.rows, NULL);
    put_int(out, "passed", fit->mtlr.passed);
  }
}

/* Cuts the runs to their largest balanced window; false if there is none. */
static bool cut_to_window(result *out, const run_rule *cells,
                          run_sample *runs) {
  const panel_index *index = runs->sample.index;
  const balanced_window window = find_window(index, cells);
  const int fields[] = {(int)window.first + 1, (int)window.length,
                        (int)window.units};
  put_ints(out, "window", fields, 3, 0);
  if (window.units > 0) *runs = build_runs(index, cells, &window);
  return window.units > 0;
}

/* Likelihood ratios have no known distribution under weights, so the number of
 * factors is chosen without them. */
static mtlr_table choose_unweighted(const run_sample *runs, run_rule cells,
                                    const qml_rule *rule) {
  panel_index index = *runs->sample.index;
  index.unit_weight = NULL;
  if (runs->patterns.count > 1)
    return count_factors(&index, cells, (double)runs->sample.cells, rule);
  run_sample plain = *runs;
  plain.sample.index = &index;
  count_totals(&plain.sample);
  plain.by_unit = plain.sample;
  qml_rule quiet = *rule;
  quiet.reports = false;
  const qml_fit fit = fit_qml(&plain, &quiet);
  mtlr_table table = fit.mtlr;
  table.chosen = fit.factors;
  return table;
}

const char *estimate_likelihood(const core_request *request, result *out,
                                core_estimates *found) {
  const panel_index *index = request->index;
  run_rule cells = read_run_rule(request);
  qml_rule rule = read_rule(request);
  run_sample runs = build_runs(index, &cells, NULL);
  const bool cut =
      runs.patterns.count > 1 && flag_field(request->settings, "balance");
  const bool has_window = !cut || cut_to_window(out, &cells, &runs);
  mtlr_table tests = {0};
  /* Only here does a search decide the sample: more factors need longer runs.
   */
  const bool stepwise = runs.patterns.count > 1;
  if (has_window && rule.factors < 0 && request->wants > WANTS_SAMPLE &&
      (stepwise || (index->unit_weight && runs.by_unit.units > 1))) {
    tests = choose_unweighted(&runs, cells, &rule);
    if (tests.values) rule.factors = tests.chosen;
    if (stepwise) {
      cells.fewest_periods += tests.chosen;
      if (tests.chosen > 0) runs = build_runs(index, &cells, NULL);
      put_int(out, "stepwise", 1);
    }
  }
  const char *status = open_runs(request, &runs, out);
  if (status) return status;
  if (!has_window) return "no_window";
  if (rule.varying && runs.sample.longest < runs.order + 2)
    return "few_variances";
  if (!cut && !cells.all_runs && runs.sample.rows[ROW_OTHER_RUN] > 0)
    put_int(out, "all_cells", count_all_runs(index, &cells));
  qml_fit fit = fit_qml(&runs, &rule);
  if (tests.values) fit.mtlr = tests;
  put_int(out, "fewest_units", fit.fewest_units);
  put_int(out, "unidentified", fit.collinear + 1);
  if (runs.by_unit.total.units < (double)fit.fewest_units)
    return "many_parameters";
  if (!fit.slopes) return fit.collinear >= 0 ? "unidentified" : "exact";
  const index_t p = rule.responses,
                slopes = p * (runs.variables + p * (runs.order - 1));
  *found = (core_estimates){.coefficients = fit.slopes,
                            .d = slopes,
                            .units = runs.by_unit.units,
                            .survey = runs.survey,
                            .influence = fit.errors.influence,
                            .covariance = fit.errors.covariance,
                            .width = slopes + triangle(p)};
  put_fit(out, &runs, &rule, &fit);
  put_run_residuals(request, out, &runs, p, fit.slopes, fit.common);
  return FITTED;
}

/* The search's objective and its gradient at x, with R = I, so that the
 * tests can check one against the other. */
SEXP hp_concentrated(SEXP list, SEXP x) {
  result out = open_result();
  const core_request request = read_request(list, &out);
  const run_rule cells = read_run_rule(&request);
  const qml_rule rule = read_rule(&request);
  const run_sample runs = build_runs(request.index, &cells, NULL);
  const short_moments moments = collect_moments(
      &runs, rule.responses, rule.twoways, rule.projection == PROJECT_MEANS);
  short_equations equations = build_equations(&moments, false);
  assign_places(&equations, rule.cohorts);
  if (rule.varying) add_period_blocks(&equations);
  const index_t width = equations.parameters + 1;
  double *r = new_doubles(width * width);
  for (index_t a = 0; a < width; a++) r[a * (width + 1)] = 1;
  const likelihood_objective problem = search_objective(
      &equations, rule.factors * rule.responses, rule.bound, r, 1);
  if (XLENGTH(x) != problem.arguments)
    fail("argument", "The objective has %d arguments.", (int)problem.arguments);
  double *gradient = new_doubles(problem.arguments);
  put_real(&out, "value", problem.value(problem.problem, REAL_RO(x), gradient));
  put_reals(&out, "gradient", gradient, problem.arguments);
  return close_result(&out);
}
