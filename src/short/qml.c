#include "short/qml.h"

#include <R_ext/Arith.h>
#include <Rmath.h>

#include "linalg/kernels.h"
#include "panel/within.h"

/* A rough count of operations, measured to take up to minutes. A balanced
 * panel's search, whose factors are concentrated out, gets through more. */
static const double MOST_WORK = 1e11, BALANCED_GAIN = 20;
static const double EXACT_FIT = 1e-11;

static void check_size(const run_sample *runs, const qml_rule *rule) {
  const double p = (double)rule->responses, k = (double)runs->variables - p;
  const double length = (double)runs->sample.longest,
               order = (double)runs->order;
  const bool several = runs->patterns.count > 1;
  const double slots =
      p * (double)runs->sample.periods * (several ? 1 + order : 1);
  const double factors = rule->factors < 0 ? slots : p * (double)rule->factors;
  double moments = 0, work = 0, evaluation = 0, information = 0;
  for (index_t g = 0; g < runs->patterns.count; g++) {
    const double n = p * pattern_run(runs, g)->length;
    moments += pow(n / p * (p + k) + 1, 2);
    work += 10 * pow(n * (p * order + (order + 1) * k + 2), 2) + 20 * pow(n, 3);
    evaluation += (several ? 4 : 15) * pow(n, 3) + 4 * n * n * (p + k) * order;
    information += pow(slots * factors * n, 2) / 4;
  }
  if (rule->factors != 0 || rule->responses > 1 || rule->varying ||
      (several && rule->cohorts)) {
    const double models = rule->factors < 0 ? length - order : 1;
    const double arguments = p * (order * (k * length + p) + k) + p * (p + 1) +
                             (several ? slots * (1 + factors) : 0);
    const double evaluations = (double)(10 + rule->random_starts) *
                               (50 + (several ? 1 : 2) * arguments);
    work += models * evaluations * (evaluation + 4 * pow(arguments, 2)) /
                (several ? 1 : BALANCED_GAIN) +
            information + pow(slots * factors, 3) / 4;
  }
  if (work > MOST_WORK)
    fail(
        "size",
        "The search over a likelihood of %.0f periods and %.0f variables would "
        "take too long; these estimators are for short panels. Use fewer "
        "periods (see rolling())%s, or a long-panel estimator such as "
        "ivpooled() or ivmg().",
        length + 1, p + k,
        rule->factors != 0 ? ", a small fixed number of `factors`" : "");
  require_memory(moments, "The moment matrices of the units' patterns",
                 "Use fewer periods or regressors");
}

static short_equations set_up(const run_sample *runs, const qml_rule *rule,
                              qml_fit *out) {
  check_size(runs, rule);
  const index_t p = rule->responses, order = runs->order;
  short_moments *moments = new_zeroed(1, sizeof(short_moments));
  *moments = collect_moments(runs, p, rule->twoways,
                             rule->projection == PROJECT_MEANS);
  short_equations equations =
      build_equations(moments, rule->projection == PROJECT_LENGTH);
  assign_places(&equations, rule->cohorts);
  equations.varying = rule->varying;
  if (rule->varying) add_period_blocks(&equations);
  *out = (qml_fit){.collinear = equations.collinear,
                   .fewest_units = equations.initial / order + p * order + 1,
                   .cohorts = equations.cohorts,
                   .slots = equations.slots};
  if (rule->factors != 0) out->fewest_units += p * runs->sample.longest;
  return equations;
}

static bool is_identified(const run_sample *runs, const qml_fit *fit) {
  return fit->collinear < 0 &&
         runs->by_unit.total.units >= (double)fit->fewest_units;
}

/* Has the likelihood no finite maximum? */
static bool is_exact(const short_equations *equations,
                     const likelihood_point *point) {
  const index_t p = equations->responses;
  if (!isfinite(point->loglik)) return true;
  double *sigma = new_doubles(p * p);
  mean_variance(equations, point->blocks, sigma);
  for (index_t e = 0; e < p; e++)
    if (sigma[e * (p + 1)] < EXACT_FIT) return true;
  return false;
}

/* What the log-likelihood gains in the data's own units. */
static double loglik_shift(const short_equations *equations) {
  double sum = 0;
  for (index_t e = 0; e < equations->responses; e++)
    sum += log(equations->moments->scale[e]);
  return -equations->moments->runs->sample.total.cells * sum;
}

static likelihood_point maximize(const short_equations *equations,
                                 const qml_rule *rule, index_t factors,
                                 qml_fit *out) {
  out->factors = factors;
  out->profile.count = 0;
  if (factors == 0 && rule->responses == 1 && equations->cohorts == 1 &&
      !rule->varying)
    return maximize_profile(equations, rule->bound, &out->maxima, &out->profile,
                            &out->sums);
  return maximize_factors(equations, factors * rule->responses, rule->bound,
                          rule->random_starts, &out->maxima);
}

static mtlr_table new_table(index_t rows) {
  const mtlr_table table = {.values = new_doubles(MTLR_FIELDS * rows),
                            .rows = rows};
  fill_values(MTLR_FIELDS * rows, NA_REAL, table.values);
  return table;
}

/* Fills row m from the log-likelihoods of m and of `more` factors. */
static void test_factors(const short_equations *equations, double level,
                         index_t m, index_t more, const double *loglik,
                         mtlr_table *table) {
  const run_sample *runs = equations->moments->runs;
  const index_t p = equations->responses, slots = equations->slots;
  const index_t tests = runs->sample.longest - runs->order - 1;
  double *row = table->values + MTLR_FIELDS * m;
  row[MTLR_LOGLIK] = loglik[0] + loglik_shift(equations);
  row[MTLR_STATISTIC] = 2 * (loglik[1] - loglik[0]);
  row[MTLR_DF] =
      (double)(loading_count(slots, p * more) - loading_count(slots, p * m));
  row[MTLR_CRITICAL] =
      Rf_qchisq(fmin(1, level / (runs->by_unit.total.units * (double)tests)),
                row[MTLR_DF], 0, 0);
  table->passed = row[MTLR_STATISTIC] < row[MTLR_CRITICAL];
  table->chosen = table->passed ? m : m + 1;
}

/* The first number of factors that the largest model does not reject. */
static likelihood_point choose_by_mtlr(const short_equations *equations,
                                       const qml_rule *rule, qml_fit *out) {
  const index_t most =
      equations->patterns->moments->length - equations->order - 1;
  out->mtlr = new_table(most + 1);
  const likelihood_point largest = maximize(equations, rule, most, out);
  const qml_fit saved = *out;
  out->mtlr.values[MTLR_FIELDS * most + MTLR_LOGLIK] =
      largest.loglik + loglik_shift(equations);
  for (index_t m = 0; m < most && isfinite(largest.loglik); m++) {
    const likelihood_point point = maximize(equations, rule, m, out);
    const double loglik[] = {point.loglik, largest.loglik};
    test_factors(equations, rule->level, m, most, loglik, &out->mtlr);
    if (out->mtlr.passed) return point;
  }
  *out = saved;
  return largest;
}

mtlr_table count_factors(const panel_index *index, run_rule wanted,
                         double cells, const qml_rule *rule) {
  mtlr_table table = new_table(index->periods);
  qml_rule larger = *rule;
  for (index_t m = 0; m == table.chosen; m++) {
    const void *mark = memory_mark();
    larger.factors = m + 1;
    wanted.fewest_periods = wanted.order + m + 2;
    const run_sample runs = build_runs(index, &wanted, NULL);
    if (2 * runs.sample.total.cells < cells || runs.by_unit.total.units < 2)
      break;
    qml_fit fit;
    const short_equations equations = set_up(&runs, &larger, &fit);
    if (!is_identified(&runs, &fit)) break;
    const likelihood_point more = maximize(&equations, rule, m + 1, &fit);
    if (is_exact(&equations, &more)) break;
    const double loglik[] = {maximize(&equations, rule, m, &fit).loglik,
                             more.loglik};
    test_factors(&equations, rule->level, m, m + 1, loglik, &table);
    release_memory(mark);
  }
  return table;
}

static void shift_loglik(point_list list, double shift) {
  for (index_t j = 0; j < list.count; j++)
    list.values[POINT_FIELDS * j + POINT_LOGLIK] += shift;
}

/* Users see the slopes by equation, with the lags first, in the data's units.
 */
static reported_parameters list_reported(const short_equations *equations) {
  const double *scale = equations->moments->scale;
  const index_t p = equations->responses, lags = p * equations->order;
  const index_t slopes = equations->slopes, count = slopes + triangle(p),
                d = slopes / p;
  const reported_parameters out = {count, new_ints(count), new_doubles(count)};
  for (index_t e = 0, next = slopes; e < p; e++) {
    for (index_t v = 0; v < d; v++) {
      out.source[e * d + v] =
          (int)((v < lags ? d - lags + v : v - lags) * p + e);
      out.size[e * d + v] = scale[e] / scale[v < lags ? v % p : p + v - lags];
    }
    for (index_t f = e; f < p; f++) {
      out.source[next] = (int)next;
      out.size[next++] = scale[e] * scale[f];
    }
  }
  return out;
}

static double *list_variances(const short_equations *equations,
                              const likelihood_point *point) {
  const index_t periods = equations->moments->runs->sample.periods;
  double *variances = new_doubles(periods);
  fill_values(periods, NA_REAL, variances);
  for (index_t g = 0; g < equations->count; g++) {
    const pattern_moments *pattern = equations->patterns[g].moments;
    for (index_t t = pattern->first + equations->order - 1;
         t < pattern->first + pattern->length; t++) {
      const int block = equations->period_block[t];
      variances[t] = point->blocks[0] + (block > 0 ? point->blocks[block] : 0);
    }
  }
  return variances;
}

/* Undoes the scaling. */
static void restore_units(const short_equations *equations,
                          const reported_parameters *reported, qml_fit *out) {
  const double *scale = equations->moments->scale;
  const index_t p = equations->responses, slopes = equations->slopes;
  likelihood_point *point = &out->point;
  out->slopes = new_doubles(slopes);
  for (index_t j = 0; j < slopes; j++)
    out->slopes[j] =
        -reported->size[j] *
        point->contrast[equations->parameters - slopes + reported->source[j]];
  for (index_t j = 0; j < block_count(equations) * p * p; j++)
    point->blocks[j] *= scale[j % p] * scale[j / p % p];
  out->sigma = new_doubles(p * p);
  mean_variance(equations, point->blocks, out->sigma);
  if (equations->varying) out->variances = list_variances(equations, point);
  for (index_t j = 0; j < equations->slots * point->factors; j++)
    point->q[j] *= scale[j % p];
  const double shift = loglik_shift(equations);
  point->loglik += shift;
  shift_loglik(out->maxima, shift);
  shift_loglik(out->profile, shift);
}

/* Q holds the factors' changes by calendar period, after the rows that belong
 * to the initial equations. Returns each equation's series side by side. */
static common_series level_factors(const short_equations *equations,
                                   const likelihood_point *point) {
  const index_t count = point->factors, p = equations->responses;
  const index_t periods = equations->moments->runs->sample.periods;
  double *levels = new_doubles(periods * count * p);
  for (index_t e = 0; e < p; e++)
    for (index_t l = 0; l < count; l++) {
      double *level = levels + (e * count + l) * periods;
      for (index_t t = 1; t < periods; t++) {
        const index_t slot = equations->period_slot[t];
        level[t] = level[t - 1] +
                   (slot < 0 ? 0 : point->q[l * equations->slots + slot + e]);
      }
      center_values(periods, true, level);
    }
  return (common_series){levels, count};
}

static double *common_drift(const short_moments *moments) {
  const panel_sample *sample = &moments->runs->sample;
  const index_t p = moments->responses, variables = moments->runs->variables;
  if (!moments->period_mean || moments->leads == sample->longest) return NULL;
  double *drift = new_doubles(variables - p);
  for (index_t v = p; v < variables; v++)
    for (index_t g = 0; g < moments->count; g++) {
      const pattern_moments *pattern = moments->patterns + g;
      const double *means =
          moments->period_mean + v * sample->periods + pattern->first;
      drift[v - p] += pattern->weight * kernel.sum(pattern->length, means) /
                      sample->total.cells / moments->scale[v];
    }
  return drift;
}

qml_fit fit_qml(const run_sample *runs, const qml_rule *rule) {
  qml_fit out;
  const short_equations equations = set_up(runs, rule, &out);
  if (!is_identified(runs, &out)) return out;
  out.point = rule->factors < 0
                  ? choose_by_mtlr(&equations, rule, &out)
                  : maximize(&equations, rule, rule->factors, &out);
  if (is_exact(&equations, &out.point)) return out;
  out.parameters = equations.parameters + equations.absorbed +
                   block_count(&equations) * triangle(rule->responses) +
                   loading_count(equations.slots, out.point.factors);
  out.reported = list_reported(&equations);
  if (rule->reports)
    out.errors = likelihood_inference(
        &equations, &out.point, &out.reported, rule->robust,
        runs->sample.longest >= serial_periods(runs->order, out.factors));
  out.drift = common_drift(equations.moments);
  restore_units(&equations, &out.reported, &out);
  out.common = level_factors(&equations, &out.point);
  return out;
}
