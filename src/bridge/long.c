/* The entry points of the long-panel estimators. */
#include "bridge/long.h"

#include "bridge/categories.h"
#include "linalg/kernels.h"
#include "long/debias.h"
#include "long/mean-group.h"
#include "long/pooled.h"
#include "long/ratio.h"
#include "panel/inspect.h"

static const char *const CRITERIA[] = {
    [FACTORS_FIXED] = "fixed", [FACTORS_RATIO] = "er", [FACTORS_IC2] = "ic2"};
static const char *const SCALINGS[] = {[SCALE_NONE] = "none",
                                       [SCALE_VARIABLE] = "variable",
                                       [SCALE_PERIOD] = "period"};
static const char *const SOURCES[] = {
    [COMMON_NONE] = "none",         [COMMON_ESTIMATED] = "estimated",
    [COMMON_SUPPLIED] = "supplied", [COMMON_MEANS] = "means",
    [COMMON_PROCESS] = "process",   [COMMON_RESIDUALS] = "residuals"};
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
                                     [UNIT_EXACT] = "exact",
                                     [UNIT_GAP] = "gap"};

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
static long_model read_model(const core_request *request) {
  SEXP settings = request->settings, common = field(settings, "common");
  long_model model = {
      .columns = request->columns,
      .selected = request->selected,
      .d = int_field(settings, "d"),
      .variables = int_field(settings, "variables"),
      .sets = int_field(settings, "sets"),
      .fewest_cells = int_field(settings, "fewest_cells"),
      .effect = read_effect(settings),
      .absorb = request->absorb,
      .links = read_links(optional_field(request->panel, "links")),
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

static void put_common_series(result *out, const long_model *model,
                              const long_design *design) {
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
  if (model->source == COMMON_MEANS ||
      (model->source != COMMON_NONE && model->sets == 0)) {
    int *common = new_ints(model->d);
    for (index_t k = 0; k < model->d; k++)
      common[k] = is_common(&design->sample, design->v + k);
    put_ints(out, "common_regressor", common, model->d, 0);
  }
  put_period_effects(out, &design->sample, design->v, model->d + 1);
  put_absorbed_columns(out, &design->absorbed, design->v, model->d + 1);
}

const char *open_design(const core_request *request, result *out,
                        long_design *design) {
  const long_model model = read_model(request);
  *design = begin_long_design(&model, request->index);
  const char *status = open_sample(request, &design->sample, out);
  put_int(out, "mean_lags", design->mean_lags);
  if (design->unreached >= 0) {
    put_int(out, "unreached", design->unreached + 1);
    return "unreached";
  }
  if (status) return status;
  const design_state state = finish_long_design(&model, design);
  put_ints(out, "redundant_regressor", design->redundant_regressor, model.d, 0);
  put_ints(out, "redundant_instrument", design->redundant_instrument,
           model.variables * model.sets, 0);
  if (state != DESIGN_READY)
    return state == DESIGN_COLLINEAR ? COLLINEAR : "few_instruments";
  if (wants_report(request)) put_common_series(out, &model, design);
  return NULL;
}

long_design open_bare_design(const core_request *request) {
  const long_model model = read_model(request);
  long_design design = begin_long_design(&model, request->index);
  design.sets = 0;
  for (index_t k = 0; k <= model.d; k++) model.columns[k].detrend = model.trend;
  absorb_effects(&design.sample, model.effect, model.columns, model.d + 1);
  return design;
}

/* One column for each fitted unit, as the tests of common slopes read them. */
static void put_moments(result *out, const char *name, double *moments,
                        index_t size, index_t units, const int *use) {
  put_matrix(out, name, moments, size, keep_items(moments, size, units, use));
}

static mean_group_rule read_mean_group_rule(const core_request *request,
                                            const long_design *design) {
  SEXP settings = request->settings;
  mean_group_rule rule = {.reports = wants_report(request),
                          .halves = read_halves(settings),
                          .refine = int_field(settings, "refine"),
                          .max_factors = int_field(settings, "max_factors"),
                          .trim = real_field(settings, "trim"),
                          .averaging.kind = (weight_kind)ENUM_FIELD(
                              settings, "averaging", WEIGHTS)};
  if (flag_field(settings, "debias") && design->sets > 0) {
    rule.response_lag = ints_field(settings, "response_lag");
    rule.ratio = rule.reports && flag_field(settings, "ratio") &&
                 design->instruments == (design->d - 1) * design->sets;
  }
  if (rule.averaging.kind != WEIGHTS_NONE) {
    rule.averaging.published = flag_field(settings, "published");
    rule.averaging.eta = reals_field(settings, "eta");
    list_instrument_sets(design, &rule.averaging);
  }
  return rule;
}

static void put_units(result *out, const long_design *design,
                      const mean_group_rule *rule, const mean_group_fit *fit) {
  const index_t d = design->d, units = design->sample.units,
                size = (d + 1) * (d + 1);
  const int *use = fit->is_fitted;
  put_rows(out, "theta", fit->theta, d, units, use);
  if (fit->uncorrected)
    put_rows(out, "uncorrected", fit->uncorrected, d, units, use);
  put_rows(out, "errors", fit->errors, d, units, use);
  put_moments(out, "explained", fit->explained, size, units, use);
  put_moments(out, "total", fit->total, size, units, use);
  for (int half = 0; rule->halves != HALVES_NONE && half < 2; half++)
    put_moments(out, half ? "second_half" : "first_half", fit->halves[half],
                size, units, use);
  put_unit_results(out, &fit->results, use);
  if (design->sets > 0)
    put_rows(out, "first_stage", fit->first_stage, d, units, use);
  if (rule->refine > 0) put(out, "error_choice", wrap_choice(&fit->refined));
  if (rule->averaging.kind == WEIGHTS_NONE) return;
  put_rows(out, "weights", fit->weights, rule->averaging.count, units, use);
  put_ints(out, "set_lags", rule->averaging.lag, rule->averaging.count, 0);
}

static void put_ratio(result *out, const long_design *design,
                      const mean_group_fit *fit) {
  const index_t d = design->d;
  const unit_average ratio =
      ratio_of_means(fit->forms, d - 1, design->sample.units, fit->is_fitted,
                     fit->survey.weight);
  if (!ratio.mean) return;
  const unit_influences psi = with_clusters(ratio.influence, &fit->survey);
  put_reals(out, "ratio", ratio.mean, d);
  put_matrix(out, "ratio_vcov", influence_covariance(&psi), d, d);
}

const char *estimate_debiased(const core_request *request, result *out,
                              core_estimates *found) {
  long_design design;
  const char *status = open_design(request, out, &design);
  if (status) return status;
  design.spare_cells = STEIN_SPARE_CELLS;
  const long_model model = read_model(request);
  const int *lag = ints_field(request->settings, "response_lag");
  const row_results rows = put_row_results(request, out);
  /* The fitted values, not needed until the last pass, lend their memory. */
  const debiased_fit debiased = fit_debiased(&model, &design, lag, rows.fitted);
  const stein_fit *fit = &debiased.fit;
  put_faults(out, fit->fault, fit->detail, design.sample.units);
  if (fit->average.df < 1) return "few_fitted";
  *found = (core_estimates){.coefficients = fit->average.mean,
                            .d = design.d,
                            .units = fit->average.influence.units,
                            .df = fit->average.df,
                            .survey = fit->survey,
                            .influence = fit->average.influence};
  put_int(out, "converged", fit->converged);
  if (!wants_report(request)) return FITTED;
  if (rows.fitted && model.source == COMMON_RESIDUALS)
    fill_values(request->index->input_rows, NA_REAL, rows.fitted);
  const mean_group_rule rule = read_mean_group_rule(request, &design);
  mean_group_fit plain =
      fit_mean_group(&design, &rule, rows.residuals, rows.fitted);
  plain.uncorrected = plain.theta;
  plain.theta = fit->theta;
  put_units(out, &design, &rule, &plain);
  put_int(out, "residual_factors", debiased.found.factors);
  put_int(out, "most_factors", debiased.found.most);
  put_real(out, "strain", correction_strain(&design, lag, fit));
  put_f_test(out, "dynamics",
             test_added_terms(&model, &design, lag, fit, false));
  put_f_test(out, "feedback",
             test_added_terms(&model, &design, lag, fit, true));
  return FITTED;
}

const char *estimate_mean_group(const core_request *request, result *out,
                                core_estimates *found) {
  long_design design;
  const char *status = open_design(request, out, &design);
  if (status) return status;
  const mean_group_rule rule = read_mean_group_rule(request, &design);
  const row_results rows = put_row_results(request, out);
  const mean_group_fit fit =
      fit_mean_group(&design, &rule, rows.residuals, rows.fitted);
  put_faults(out, fit.fault, fit.detail, design.sample.units);
  if (fit.average.df < 1) return "few_fitted";
  *found = (core_estimates){.coefficients = fit.average.mean,
                            .d = design.d,
                            .units = fit.fitted,
                            .df = fit.average.df,
                            .survey = fit.survey,
                            .influence = fit.average.influence};
  if (rule.reports) put_units(out, &design, &rule, &fit);
  if (rule.ratio) put_ratio(out, &design, &fit);
  return FITTED;
}

const char *estimate_pooled_iv(const core_request *request, result *out,
                               core_estimates *found) {
  long_design design;
  const char *status = open_design(request, out, &design);
  if (status) return status;
  const cluster_rule *clusters =
      read_clusters(request->settings, &design.sample);
  const row_results rows = put_row_results(request, out);
  const pooled_fit fit = fit_pooled(
      &design, read_factor_rule(field(request->settings, "error_factors")),
      clusters, rows.residuals, rows.fitted);
  const gmm_step *step = fit.first.unidentified >= 0 ? &fit.first : &fit.second;
  const index_t d = design.d, units = design.sample.units;
  put_int(out, "rank", step->rank);
  if (fit.relative_squares)
    put_reals(out, "relative_squares", fit.relative_squares, d);
  if (step->unidentified >= 0) {
    put_int(out, "unidentified", step->unidentified + 1);
    return "unidentified";
  }
  *found = (core_estimates){
      .coefficients = step->coefficients,
      .d = d,
      .units = units,
      .influence = gather_influences(fit.influence, units, d),
      .covariance = clusters ? sandwich(step->map, fit.clustered.meat, d,
                                        design.instruments)
                             : NULL};
  const gmm_step *tested = clusters ? &fit.by_cluster : step;
  put_real(out, "objective", tested->objective);
  put_int(out, "test_rank", tested->unidentified < 0 ? tested->rank : 0);
  put_clusters(out, clusters, &fit.clustered, &found->influence);
  put_reals(out, "first_coefficients", fit.first.coefficients, d);
  put_matrix(out, "first_slopes", fit.stage, design.instruments, d);
  put_matrix(out, "explained", fit.explained, d + 1, d + 1);
  put_matrix(out, "total", fit.total, d + 1, d + 1);
  put_int(out, "reproduced", fit.reproduced);
  put(out, "error_choice", wrap_choice(&fit.errors));
  put_unit_results(out, &fit.results, NULL);
  return FITTED;
}
