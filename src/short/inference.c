/* The errors of the likelihoods, and their tests. All come from one pass over
 * the runs, with a column of influences for each of: the reported parameters,
 * the gaps of flatness.h, the tests' moments, and for profile intervals the
 * slopes again, under the expected information. */
#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "short/flatness.h"
#include "short/scores.h"

typedef struct {
  short_equations equations; /* with the periods' gaps, if they are tested */
  likelihood_point point;
  index_t all, wanted, gaps, count;    /* parameters, and columns */
  index_t first[LIKELIHOOD_TESTS + 1]; /* each test's first column */
  test_moment *moments;
  /* all x count. H^-1 times a column is its direction. */
  double *contrasts;
} column_plan;

/* The reported Sigma is the mean over the periods. */
static void set_reported(const column_plan *plan,
                         const reported_parameters *reported) {
  const short_equations *equations = &plan->equations;
  const index_t first = equations->parameters - equations->slopes,
                cells = triangle(equations->responses);
  for (index_t j = 0; j < plan->wanted; j++) {
    double *contrast =
        plan->contrasts + j * plan->all + first + reported->source[j];
    *contrast = reported->size[j];
    for (index_t b = first_gap(equations);
         j >= equations->slopes && b < block_count(equations); b++)
      contrast[b * cells] = *contrast / (double)(equations->period_blocks + 1);
  }
}

/* Is it the likelihood of maximize_profile()? */
static bool single_profile(const short_equations *equations,
                           const likelihood_point *point) {
  return equations->responses == 1 && point->factors == 0 &&
         equations->cohorts == 1 && !equations->varying;
}

static column_plan plan_columns(const short_equations *equations,
                                const likelihood_point *point,
                                const reported_parameters *reported,
                                bool serial) {
  const run_sample *runs = equations->moments->runs;
  const index_t p = equations->responses;
  const bool single = p == 1 && runs->sample.longest >= equations->order + 2;
  const index_t regressors = single ? runs->variables - 1 : 0;
  const index_t sizes[] = {[TEST_SERIAL] = serial ? p * p : 0,
                           [TEST_VARIANCE] = single && !equations->varying,
                           [TEST_EXOGENEITY] = regressors,
                           [TEST_LOADINGS] =
                               point->factors > 0 ? regressors : 0};
  static const moment_kind KINDS[] = {[TEST_SERIAL] = MOMENT_SERIAL,
                                      [TEST_VARIANCE] = MOMENT_NONE,
                                      [TEST_EXOGENEITY] = MOMENT_LEAD,
                                      [TEST_LOADINGS] = MOMENT_LOADING};
  column_plan plan = {*equations, *point, .wanted = reported->count,
                      .gaps = gap_count(equations)};
  if (sizes[TEST_VARIANCE] > 0) {
    add_period_blocks(&plan.equations);
    plan.point.blocks = new_doubles(block_count(&plan.equations));
    copy_values(block_count(equations), point->blocks, plan.point.blocks);
  }
  plan.all = equations->parameters + variance_count(&plan.equations, point);
  plan.first[0] = plan.wanted + plan.gaps;
  for (int test = 0; test < LIKELIHOOD_TESTS; test++)
    plan.first[test + 1] = plan.first[test] + sizes[test];
  const index_t again =
      single_profile(equations, point) ? equations->slopes : 0;
  plan.count = plan.first[LIKELIHOOD_TESTS] + again;
  plan.moments = new_zeroed(plan.count, sizeof(test_moment));
  for (int test = 0; test < LIKELIHOOD_TESTS; test++)
    for (index_t k = 0; k < sizes[test]; k++)
      plan.moments[plan.first[test] + k] = (test_moment){KINDS[test], k};
  plan.contrasts =
      moment_slopes(&plan.equations, &plan.point, plan.moments, plan.count);
  set_reported(&plan, reported);
  copy_values(plan.all * again, plan.contrasts,
              plan.contrasts + plan.all * (plan.count - again));
  copy_values(plan.all * plan.gaps, gap_contrasts(&plan.equations, &plan.point),
              plan.contrasts + plan.all * plan.wanted);
  return plan;
}

/* The gaps' scores, weighted by how far they would move the lags' sum in the
 * wider model. NULL if that has no information. */
static double *variance_weights(const column_plan *plan,
                                const double *expected) {
  const short_equations *equations = &plan->equations;
  const double *inverse =
      invert_information(equations, &plan->point, expected, true);
  if (!inverse) return NULL;
  const index_t first = first_gap_place(equations);
  double *weights = new_doubles(plan->all);
  for (index_t a = first_lag_place(equations); a < equations->parameters; a++)
    kernel.add_scaled(equations->period_blocks, 1,
                      inverse + a * plan->all + first, weights + first);
  return weights;
}

/* `variance` is from variance_weights(). NULL if H is singular. */
static double *list_directions(const column_plan *plan, const double *h,
                               const double *variance) {
  const index_t all = plan->all;
  const double *inverse = invert_information(&plan->equations, &plan->point, h,
                                             plan->equations.varying);
  if (!inverse) return NULL;
  double *directions =
      multiply("NN", all, plan->count, all, inverse, plan->contrasts);
  if (!variance) return directions;
  double *own = directions + all * plan->first[TEST_VARIANCE];
  copy_values(all, variance, own);
  kernel.add_scaled(all, -1,
                    multiply("NN", all, 1, all, inverse,
                             multiply("NN", all, 1, all, h, variance)),
                    own);
  return directions;
}

/* Normal for one moment unless it is to be `squared`, and else chi-squared. */
static double test_statistic(const column_plan *plan, double *values, int test,
                             bool squared) {
  const run_sample *runs = plan->equations.moments->runs;
  const index_t units = runs->by_unit.units,
                count = plan->first[test + 1] - plan->first[test];
  if (count == 0) return NAN;
  const unit_influences own = {.values = values + plan->first[test] * units,
                               .units = units,
                               .width = count,
                               .factor = 1};
  const unit_influences moments = with_clusters(own, &runs->survey);
  double *meat = influence_covariance(&moments), *sums = new_doubles(count);
  for (index_t j = 0; j < count; j++)
    sums[j] = kernel.sum(units, moments.values + j * units);
  if (cholesky(meat, count, count, DEPENDENT_PIVOT) >= 0) return NAN;
  forward_substitute(meat, count, count, sums);
  return count == 1 && !squared ? *sums : kernel.dot(count, sums, sums);
}

/* Sets the statistics of the tests from `first` on. */
static void run_tests(const column_plan *plan, double *values, int first,
                      likelihood_errors *out) {
  const index_t units = plan->equations.moments->runs->by_unit.units;
  for (int test = first; test < LIKELIHOOD_TESTS; test++)
    out->tests[test] = test_statistic(plan, values, test, test > TEST_VARIANCE);
  if (isfinite(out->tests[TEST_VARIANCE]))
    out->lag_change =
        kernel.sum(units, values + plan->first[TEST_VARIANCE] * units);
}

/* NULL unless the slopes' variances are positive. */
static double *model_covariance(const column_plan *plan,
                                const double *directions) {
  const index_t count = plan->wanted;
  double *covariance =
      multiply("TN", count, count, plan->all, plan->contrasts, directions);
  for (index_t j = 0; j < plan->equations.slopes; j++)
    if (!(covariance[j * (count + 1)] > 0)) return NULL;
  return covariance;
}

/* The last columns take their directions from the expected information. */
static void redirect_slopes(const column_plan *plan, const double *expected,
                            double *directions) {
  const index_t first = plan->first[LIKELIHOOD_TESTS], all = plan->all;
  const double *inverse =
      invert_information(&plan->equations, &plan->point, expected, false);
  if (inverse)
    multiply_into("NN", all, plan->count - first, all, inverse,
                  plan->contrasts + all * first, directions + all * first);
}

static double *find_inflation(const column_plan *plan, const double *directions,
                              double *values) {
  const run_sample *runs = plan->equations.moments->runs;
  const index_t first = plan->first[LIKELIHOOD_TESTS],
                units = runs->by_unit.units;
  double *ratios = new_doubles(plan->equations.slopes);
  for (index_t j = first; j < plan->count; j++) {
    const unit_influences own =
        with_clusters((unit_influences){.values = values + j * units,
                                        .units = units,
                                        .width = 1,
                                        .factor = 1},
                      &runs->survey);
    ratios[j - first] = *influence_covariance(&own) /
                        kernel.dot(plan->all, plan->contrasts + j * plan->all,
                                   directions + j * plan->all);
  }
  return ratios;
}

likelihood_errors likelihood_inference(const short_equations *equations,
                                       const likelihood_point *point,
                                       const reported_parameters *reported,
                                       bool robust, bool serial) {
  const index_t units = equations->moments->runs->by_unit.units;
  const column_plan plan = plan_columns(equations, point, reported, serial);
  const short_equations *wide = &plan.equations;
  const bool widened = wide->period_blocks > equations->period_blocks;
  likelihood_errors out = {.flat = point->boundary};
  fill_values(LIKELIHOOD_TESTS, NAN, out.tests);
  const bool profiled = plan.count > plan.first[LIKELIHOOD_TESTS];
  const double *expected = widened || profiled
                               ? information(wide, &plan.point, true)
                               : NULL,
               *variance = widened ? variance_weights(&plan, expected) : NULL;
  double *directions =
      list_directions(&plan, information(wide, &plan.point, false), variance);
  if (directions && profiled) redirect_slopes(&plan, expected, directions);
  influence_plan scores = {directions, plan.moments, plan.count, NULL};
  double *values = NULL;
  if (scores.directions) {
    values = score_units(wide, &plan.point, scores);
    run_tests(&plan, values, TEST_SERIAL, &out);
    out.flat =
        out.flat || is_too_wide(values + plan.wanted * units, units, plan.gaps);
  }
  if (out.flat) {
    scores.directions = list_directions(
        &plan, expected ? expected : information(wide, &plan.point, true),
        variance);
    if (!scores.directions) return out;
    values = score_units(wide, &plan.point, scores);
    run_tests(&plan, values, TEST_VARIANCE, &out);
  }
  if (!values) return out;
  if (!robust) {
    out.covariance = model_covariance(&plan, scores.directions);
    return out;
  }
  out.influence = (unit_influences){
      .values = values, .units = units, .width = plan.wanted, .factor = 1};
  out.inflation = find_inflation(&plan, scores.directions, values);
  if (out.flat)
    cap_spread(&out.influence, values + plan.wanted * units, plan.gaps,
               plan.contrasts + plan.all * plan.wanted, scores.directions,
               plan.all);
  return out;
}
