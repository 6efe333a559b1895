/* The entry point of difference and system GMM, and of Anderson-Hsiao. */
#include "bridge/gmm.h"

#include "gmm/identification.h"
#include "gmm/joint.h"
#include "inference/leads.h"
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
      .collapse = ints_field(settings, "collapse"),
      .dummies = flag_field(settings, "dummies"),
      .weight = (first_weight)ENUM_FIELD(settings, "weight", WEIGHTS)};
  model.standard =
      model.v + model.regressors + int_field(settings, "responses");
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

/* The step that Hansen's test rests on. */
typedef struct {
  const gmm_step *step;
  const double *moments, *factor;
  index_t equations, count;
} weighted_step;

/* `group` gives each source's set of instruments, from 1; any nonlinear moments
 * are the last set. Puts the J statistic and the weight's rank without each
 * set; NA if the rest identify nothing. */
static void put_subset_tests(result *out, const gmm_layout *layout,
                             weighted_step all, SEXP settings) {
  const int *group = ints_field(settings, "group");
  const index_t groups = int_field(settings, "groups"),
                each = layout->instruments;
  double *found = new_doubles(2 * groups);
  int *left_out = new_ints(all.count);
  for (index_t g = 0; g < groups; g++) {
    const void *mark = memory_mark();
    for (index_t l = 0; l < all.count; l++) {
      const int source = layout->source[l % each];
      left_out[l] = l >= all.equations * each
                        ? g + 1 == groups
                        : source >= 0 && group[source] == g + 1;
    }
    const gmm_step step = solve_without(all.moments, all.factor, all.count,
                                        all.equations * layout->d, left_out);
    found[2 * g] = step.unidentified < 0 ? step.objective : NA_REAL;
    found[2 * g + 1] = (double)step.rank;
    release_memory(mark);
  }
  put_rows(out, "subsets", found, 2, groups, NULL);
}

static void put_report(result *out, const gmm_fit *fit, weighted_step all,
                       const core_estimates *found, SEXP settings) {
  const gmm_layout *layout = &fit->layout;
  const gmm_model *model = layout->model;
  put_ints(out, "dummy", layout->dummy, model->sample->periods, 1);
  put_ints(out, "dependent", fit->dependent, model->standards, 0);
  put_real(out, "sargan", fit->first.objective / fit->weight_scale);
  put_int(out, "weight_rank", all.step->rank);
  put_real(out, "hansen",
           all.step->unidentified < 0 ? all.step->objective : NA_REAL);
  double *p_values = new_doubles(model->regressors);
  for (index_t l = 0; l < model->regressors; l++)
    if (model->instrumented[l]) p_values[l] = test_identification(fit, l);
  put_reals(out, "identification", p_values, model->regressors);
  put_subset_tests(out, layout, all, settings);
  lead_model leads = {model->sample, model->v,
                      ints_field(settings, "exogenous"), found->coefficients,
                      found->influence};
  leads.influence.width = model->regressors;
  put_wald_test(out, "leads", test_leads(&leads));
}

/* Takes over from the first equation's first step. */
static const char *finish_jointly(const core_request *request,
                                  const gmm_fit *first, joint_rule rule,
                                  result *out, core_estimates *found) {
  const index_t p = rule.equations, all = first->layout.d, d = found->d;
  if (request->wants == WANTS_ROWS) {
    rule.steps.residuals =
        put_missing(out, "residuals", p * request->index->input_rows);
    rule.steps.fitted =
        put_missing(out, "fitted", p * request->index->input_rows);
  }
  const joint_fit fit = fit_joint(first, &rule);
  if (!fit.coefficients) return "unweighted";
  double *slopes = new_doubles(p * d);
  for (index_t e = 0; e < p; e++)
    copy_values(d, fit.coefficients + (e + 1) * all - d, slopes + e * d);
  found->coefficients = slopes;
  found->d = p * d;
  found->influence = fit.influence;
  found->width = fit.influence.width;
  put_int(out, "converged", fit.converged || rule.steps.steps == 1);
  put_matrix(out, "sigma", fit.sigma, p, p);
  if (!rule.steps.reports) return FITTED;
  put_int(out, "steps", fit.steps);
  put_matrix(out, "all_coefficients", fit.coefficients, all, p);
  put_reals(out, "serial", fit.serial, rule.steps.orders);
  put_report(out, first,
             (weighted_step){&fit.last, fit.moments, fit.factor, p, fit.count},
             found, request->settings);
  return FITTED;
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
  SEXP settings = request->settings;
  const joint_rule whole = {.equations = int_field(settings, "responses"),
                            .responses = model.v + model.regressors,
                            .nonlinear = flag_field(settings, "nonlinear"),
                            .steps = {.steps = int_field(settings, "steps"),
                                      .robust = flag_field(settings, "robust"),
                                      .centred = flag_field(settings, "center"),
                                      .reports = wants_report(request),
                                      .orders = int_field(settings, "ar")}};
  const bool joint =
      whole.equations > 1 || whole.nonlinear || whole.steps.steps == 0;
  gmm_rule rule = whole.steps;
  if (joint) {
    rule.steps = 1;
  } else {
    const row_results rows = put_row_results(request, out);
    rule.residuals = rows.residuals;
    rule.fitted = rows.fitted;
  }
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
  if (joint) return finish_jointly(request, &fit, whole, out, found);
  if (!rule.reports) return FITTED;
  /* Windmeijer's formula is no sum of squares if the weight lacks rank. */
  if (!rule.robust || (rule.steps == 2 && fit.second.rank < fit.first.rank))
    found->covariance = slope_covariance(&fit);
  put_matrix(out, "all_coefficients", fit.coefficients, fit.layout.d, 1);
  put_reals(out, "serial", fit.serial, rule.orders);
  put_matrix(out, "sigma", &fit.variance, 1, 1);
  put_report(out, &fit,
             (weighted_step){&fit.second, fit.moments, fit.factor, 1,
                             fit.layout.instruments},
             found, settings);
  return FITTED;
}
