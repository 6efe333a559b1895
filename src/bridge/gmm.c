/* The entry point of difference and system GMM, and of Anderson-Hsiao. */
#include "bridge/gmm.h"

#include "gmm/identification.h"
#include "linalg/kernels.h"

static const char *const PLACES[] = {
    [IN_BOTH] = "both", [IN_TRANSFORMED] = "difference", [IN_LEVELS] = "level"};
static const char *const WEIGHTS[] = {[FIRST_FULL] = "full",
                                      [FIRST_BLOCK] = "block",
                                      [FIRST_IDENTITY] = "identity"};

gmm_model read_gmm_model(const core_request *request, panel_sample *sample) {
  SEXP settings = request->settings;
  gmm_model model = {
      .sample = sample,
      .v = request->columns,
      .regressors = int_field(settings, "d"),
      .place = enums_field(settings, "place", PLACES, LENGTH_OF(PLACES)),
      .standards = XLENGTH(field(settings, "place")),
      .lagged_count = int_field(settings, "lagged"),
      .change_count = int_field(settings, "changes"),
      .system = flag_field(settings, "system"),
      .orthogonal = flag_field(settings, "orthogonal"),
      .collapse = flag_field(settings, "collapse"),
      .dummies = flag_field(settings, "dummies"),
      .weight = (first_weight)ENUM_FIELD(settings, "weight", WEIGHTS)};
  model.standard = model.v + model.regressors + 1;
  model.lagged = model.standard + model.standards;
  model.changes = model.lagged + model.lagged_count;
  model.instrumented = ints_field(settings, "instrumented");
  const sample_rule rule = {.columns = model.v,
                            .count = model.lagged - model.v,
                            .selected = request->selected,
                            .fewest_cells = model.system ? 1 : 2};
  *sample = build_sample(request->index, &rule);
  return model;
}

/* `group` gives each source's set of instruments, from 1. Puts the J statistic
 * and the weight's rank without each set; NA if the rest identify nothing. */
static void put_subset_tests(result *out, const gmm_fit *fit, const int *group,
                             index_t groups) {
  const gmm_layout *layout = &fit->layout;
  double *found = new_doubles(2 * groups);
  int *left_out = new_ints(layout->instruments);
  for (index_t g = 0; g < groups; g++) {
    const void *mark = memory_mark();
    for (index_t l = 0; l < layout->instruments; l++)
      left_out[l] = layout->source[l] >= 0 && group[layout->source[l]] == g + 1;
    const gmm_step step = refit_without(fit, left_out);
    found[2 * g] = step.unidentified < 0 ? step.objective : NA_REAL;
    found[2 * g + 1] = (double)step.rank;
    release_memory(mark);
  }
  put_rows(out, "subsets", found, 2, groups, NULL);
}

static void put_report(result *out, const gmm_fit *fit, SEXP settings) {
  const gmm_layout *layout = &fit->layout;
  const panel_sample *sample = layout->model->sample;
  const index_t d = layout->d;
  put_reals(out, "all_coefficients", fit->coefficients, d);

  put_ints(out, "dummy", layout->dummy, sample->periods, 1);
  put_ints(out, "dependent", fit->dependent, layout->model->standards, 0);
  put_reals(out, "serial", fit->serial, SERIAL_ORDERS);
  put_real(out, "variance", fit->variance);
  put_real(out, "sargan", fit->first.objective / fit->weight_scale);
  put_int(out, "weight_rank", fit->second.rank);
  put_real(out, "hansen",
           fit->second.unidentified < 0 ? fit->second.objective : NA_REAL);
  double *p_values = new_doubles(layout->model->regressors);
  for (index_t l = 0; l < layout->model->regressors; l++)
    if (layout->model->instrumented[l])
      p_values[l] = test_identification(fit, l);
  put_reals(out, "identification", p_values, layout->model->regressors);
  put_subset_tests(out, fit, ints_field(settings, "group"),
                   int_field(settings, "groups"));
}

/* The regressors' block of the fit's own covariance; NA if a variance is
 * negative. */
static double *slope_covariance(const gmm_fit *fit) {
  const index_t all = fit->layout.d, first = fit->layout.dummies,
                d = all - first;
  double *covariance = new_doubles(d * d);
  bool negative = false;
  for (index_t k = 0; k < d; k++) {
    copy_values(d, fit->covariance + (first + k) * all + first,
                covariance + k * d);
    negative = negative || covariance[k * (d + 1)] < 0;
  }
  if (negative) fill_values(d * d, NA_REAL, covariance);
  return covariance;
}

const char *estimate_gmm(const core_request *request, result *out,
                         core_estimates *found) {
  panel_sample sample;
  const gmm_model model = read_gmm_model(request, &sample);
  const char *status = open_sample(request, &sample, out);
  if (status) return status;
  const row_results rows = put_row_results(request, out);
  const gmm_rule rule = {.steps = int_field(request->settings, "steps"),
                         .robust = flag_field(request->settings, "robust"),
                         .centred = flag_field(request->settings, "center"),
                         .reports = wants_report(request),
                         .residuals = rows.residuals,
                         .fitted = rows.fitted};
  gmm_fit fit;
  fit_gmm(&model, &rule, &fit);
  index_t units = 0, redundant = 0;
  for (index_t i = 0; i < sample.units; i++) units += fit.equations[i] > 0;
  for (index_t k = 0; k < model.regressors; k++) redundant += fit.redundant[k];
  put_ints(out, "equations", fit.equations, sample.units, 0);
  put_ints(out, "redundant_regressor", fit.redundant, model.regressors, 0);
  if (units < 2) return "few_units";
  if (!fit.used) return redundant > 0 ? COLLINEAR : "few_equations";
  put_ints(out, "used", fit.used, fit.layout.instruments, 0);
  put_int(out, "rank", fit.first.rank);
  put_int(out, "parameters", fit.layout.d);
  put_int(out, "unidentified", fit.unidentified + 1);
  if (!fit.coefficients)
    return fit.first.rank < fit.layout.d ? "few_instruments" : "unidentified";
  *found =
      (core_estimates){.coefficients = fit.coefficients + fit.layout.dummies,
                       .d = model.regressors,
                       .units = units,
                       .survey = fit.layout.survey,
                       .influence = fit.influence};
  if (!rule.reports) return FITTED;
  /* Windmeijer's formula is no sum of squares if the weight lacks rank. */
  if (!rule.robust || (rule.steps == 2 && fit.second.rank < fit.first.rank))
    found->covariance = slope_covariance(&fit);
  put_report(out, &fit, request->settings);
  return FITTED;
}
