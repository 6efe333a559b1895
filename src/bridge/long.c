/* The entry points of the long-panel estimators. */
#include "bridge/long.h"

#include "bridge/categories.h"
#include "bridge/entry.h"
#include "linalg/kernels.h"
#include "long/mean-group.h"
#include "long/pooled.h"
#include "panel/inspect.h"

static const char *const CRITERIA[] = {
    [FACTORS_FIXED] = "fixed", [FACTORS_RATIO] = "er", [FACTORS_IC2] = "ic2"};
static const char *const SCALINGS[] = {[SCALE_NONE] = "none",
                                       [SCALE_VARIABLE] = "variable",
                                       [SCALE_PERIOD] = "period"};
static const char *const SOURCES[] = {[COMMON_NONE] = "none",
                                      [COMMON_ESTIMATED] = "estimated",
                                      [COMMON_SUPPLIED] = "supplied",
                                      [COMMON_MEANS] = "means",
                                      [COMMON_PROCESS] = "process"};
static const char *const MEAN_SAMPLES[] = {
    [MEANS_OF_ALL] = "all", [MEANS_OF_SAMPLE] = "estimation"};
static const char *const HALVES[] = {[HALVES_NONE] = "none",
                                     [HALVES_BY_UNIT] = "unit",
                                     [HALVES_BY_CALENDAR] = "calendar"};
static const char *const WEIGHTS[] = {[WEIGHTS_NONE] = "none",
                                      [WEIGHTS_POSITIVE] = "positive",
                                      [WEIGHTS_UNRESTRICTED] = "unrestricted",
                                      [WEIGHTS_SIMPLE] = "simple"};
static const char *const FAULTS[] = {[UNIT_FITTED] = "fitted",
                                     [UNIT_SHORT] = "short",
                                     [UNIT_REGRESSOR] = "regressor",
                                     [UNIT_INSTRUMENT] = "instrument",
                                     [UNIT_UNIDENTIFIED] = "unidentified",
                                     [UNIT_HALF] = "half",
                                     [UNIT_MIRROR] = "mirror",
                                     [UNIT_EXACT] = "exact"};

half_split read_halves(SEXP settings) {
  return (half_split)ENUM_FIELD(settings, "halves", HALVES);
}

void put_faults(result *out, const int *fault, const int *detail,
                index_t units) {
  put_factor(out, "fault", fault, units, FAULTS, LENGTH_OF(FAULTS));
  put_ints(out, "detail", detail, units, 0);
}

static factor_rule read_factor_rule(SEXP rule) {
  return (factor_rule){(factor_criterion)ENUM_FIELD(rule, "method", CRITERIA),
                       int_field(rule, "fewest"), int_field(rule, "most"),
                       (series_scaling)ENUM_FIELD(rule, "scaling", SCALINGS)};
}

/* `settings$common` names the `source` of the common series, and has what that
 * source needs. */
static long_model read_model(SEXP panel, SEXP settings,
                             const panel_index *index) {
  SEXP common = field(settings, "common");
  index_t count = 0;
  long_model model = {
      .columns = read_columns(panel, index, &count),
      .selected = read_selected(panel),
      .d = int_field(settings, "d"),
      .variables = int_field(settings, "variables"),
      .sets = int_field(settings, "sets"),
      .fewest_cells = int_field(settings, "fewest_cells"),
      .effect = read_effect(settings),
      .absorb = read_categories(optional_field(panel, "absorb"), index),
      .links = read_links(optional_field(panel, "links")),
      .trend = flag_field(settings, "trend"),
      .spare_factors = flag_field(settings, "debias"),
      .source = (common_source)ENUM_FIELD(common, "source", SOURCES)};
  if (model.source == COMMON_ESTIMATED) model.rule = read_factor_rule(common);
  if (model.source == COMMON_SUPPLIED) {
    SEXP values = field(common, "values");
    model.supplied =
        (calendar_series){REAL_RO(values), ints_field(common, "tick"),
                          Rf_nrows(values), Rf_ncols(values)};
  }
  if (model.source == COMMON_MEANS) {
    model.means = int_field(settings, "means");
    model.mean_lags = int_field(common, "lags");
    model.mean_rows = (mean_sample)ENUM_FIELD(common, "sample", MEAN_SAMPLES);
  }
  return model;
}

static SEXP wrap_choice(const factor_choice *choice) {
  result out = open_result();
  put_int(&out, "chosen", choice->chosen);
  put_real(&out, "total", choice->found.total);
  put_reals(&out, "eigenvalues", choice->found.values, choice->found.count);
  return close_result(&out);
}

static void put_design(result *out, SEXP panel, const long_model *model,
                       const long_design *design) {
  put_sample(out, &design->sample, panel);
  put_ints(out, "redundant_regressor", design->redundant_regressor, model->d,
           0);
  put_ints(out, "redundant_instrument", design->redundant_instrument,
           model->variables * model->sets, 0);
  put_int(out, "mean_lags", design->mean_lags);
  if (design->unreached >= 0) put_int(out, "unreached", design->unreached + 1);
  if (!design->ready || design->sample.index->drawn) return;
  const index_t periods = design->sample.periods;
  put_matrix(out, "factors", design->common.values, periods,
             design->common.count);
  if (design->choices) {
    int *common = new_ints(model->variables);
    for (index_t k = 0; k < model->variables; k++)
      common[k] = is_common(&design->sample, design->v + model->d + 1 + k);
    put_ints(out, "common_variable", common, model->variables, 0);
    SEXP choices = put(out, "choices", Rf_allocVector(VECSXP, model->sets));
    for (index_t j = 0; j < model->sets; j++)
      SET_VECTOR_ELT(choices, j, wrap_choice(design->choices + j));
  }
  put_period_effects(out, &design->sample, design->v, model->d + 1);
  put_absorbed(out, &design->absorbed, design->v, model->d + 1);
}

/* One column for each fitted unit, as the tests of common slopes read them. */
static void put_moments(result *out, const char *name, double *moments,
                        index_t size, index_t units, const int *use) {
  put_matrix(out, name, moments, size, keep_items(moments, size, units, use));
}

static mean_group_rule read_mean_group_rule(SEXP settings,
                                            const long_design *design) {
  mean_group_rule rule = {
      .halves = read_halves(settings),
      .refine = int_field(settings, "refine"),
      .max_factors = int_field(settings, "max_factors"),
      .trim = real_field(settings, "trim"),
      .averaging.kind = (weight_kind)ENUM_FIELD(settings, "weights", WEIGHTS)};
  if (flag_field(settings, "debias"))
    rule.response_lag = ints_field(settings, "response_lag");
  if (rule.averaging.kind != WEIGHTS_NONE) {
    rule.averaging.published = flag_field(settings, "published");
    rule.averaging.eta = reals_field(settings, "eta");
    list_instrument_sets(design, &rule.averaging);
  }
  return rule;
}

static void put_mean_group(result *out, const long_design *design,
                           SEXP settings, double *residuals, double *fitted) {
  const mean_group_rule rule = read_mean_group_rule(settings, design);
  const mean_group_fit fit = fit_mean_group(design, &rule, residuals, fitted);
  const index_t d = design->d, units = design->sample.units;
  const int *use = fit.is_fitted;
  put_faults(out, fit.fault, fit.detail, units);
  if (fit.df < 1) return;
  put_reals(out, "coefficients", fit.mean, d);
  put_matrix(out, "vcov", fit.covariance, d, d);
  put_int(out, "df", fit.df);
  if (design->sample.index->drawn) return;
  put_rows(out, "theta", fit.theta, d, units, use);
  if (fit.uncorrected)
    put_rows(out, "uncorrected", fit.uncorrected, d, units, use);
  put_rows(out, "errors", fit.errors, d, units, use);
  put_moments(out, "explained", fit.explained, (d + 1) * (d + 1), units, use);
  put_moments(out, "total", fit.total, (d + 1) * (d + 1), units, use);
  for (int half = 0; rule.halves != HALVES_NONE && half < 2; half++)
    put_moments(out, half ? "second_half" : "first_half", fit.halves[half],
                (d + 1) * (d + 1), units, use);
  put_unit_results(out, &fit.results, use);
  if (design->sets > 0)
    put_rows(out, "first_stage", fit.first_stage, d, units, use);
  if (rule.refine > 0) put(out, "error_choice", wrap_choice(&fit.refined));
  if (rule.averaging.kind == WEIGHTS_NONE) return;
  put_rows(out, "weights", fit.weights, rule.averaging.count, units, use);
  put_ints(out, "set_lags", rule.averaging.lag, rule.averaging.count, 0);
}

static void put_pooled(result *out, const long_design *design, SEXP settings,
                       double *residuals, double *fitted) {
  const cluster_rule *clusters = read_clusters(settings, &design->sample);
  const pooled_fit fit =
      fit_pooled(design, read_factor_rule(field(settings, "error_factors")),
                 clusters, residuals, fitted);
  const gmm_step *step = fit.first.unidentified >= 0 ? &fit.first : &fit.second;
  const index_t d = design->d;
  put_int(out, "rank", step->rank);
  if (step->unidentified >= 0) {
    put_int(out, "unidentified", step->unidentified + 1);
    return;
  }
  put_reals(out, "coefficients", step->coefficients, d);
  put_matrix(
      out, "vcov",
      clusters ? sandwich(step->map, fit.clustered.meat, d, design->instruments)
               : step->bread,
      d, d);
  const gmm_step *tested = clusters ? &fit.by_cluster : step;
  put_real(out, "objective", tested->objective);
  put_int(out, "test_rank", tested->unidentified < 0 ? tested->rank : 0);
  put_clusters(out, clusters, &fit.clustered);
  put_reals(out, "first_coefficients", fit.first.coefficients, d);
  put_reals(out, "relative_squares", fit.relative_squares, d);
  put_int(out, "reproduced", fit.reproduced);
  put(out, "error_choice", wrap_choice(&fit.errors));
  put_rows(out, "influence", fit.influence, d, design->sample.units, NULL);
  put_unit_results(out, &fit.results, NULL);
}

SEXP fit_design(SEXP panel, SEXP settings, long_estimator estimate) {
  const panel_index index = read_index(field(panel, "index"));
  const long_model model = read_model(panel, settings, &index);
  const long_design design = build_long_design(&model, &index);
  result out = open_result();
  put_design(&out, panel, &model, &design);
  if (design.ready) {
    double *residuals = put_input_rows(&out, "residuals", &index);
    double *fitted = put_input_rows(&out, "fitted", &index);
    estimate(&out, &design, settings, residuals, fitted);
  }
  return close_result(&out);
}

SEXP hp_fit_mean_group(SEXP panel, SEXP settings) {
  return fit_design(panel, settings, put_mean_group);
}

SEXP hp_fit_pooled_iv(SEXP panel, SEXP settings) {
  return fit_design(panel, settings, put_pooled);
}
