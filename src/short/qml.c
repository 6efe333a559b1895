#include "short/qml.h"

#include <R_ext/Arith.h>
#include <Rmath.h>

#include "linalg/kernels.h"
#include "panel/within.h"

static const double MOST_WORK = 1e11; /* operations; about a minute */
static const double EXACT_FIT = 1e-11;

static void check_size(const short_series *series, const qml_rule *rule) {
  const double p = (double)rule->responses, k = (double)series->variables - p;
  const double length = (double)series->sample.longest, n = p * length;
  double moments = 0, work = 0;
  for (index_t g = 0; g < series->patterns.count; g++) {
    const double own = pattern_run(series, g)->length;
    moments += pow(own * (p + k) + 1, 2);
    work += 10 * pow(own * p * (p + 2 * k + 2), 2) + 20 * pow(own * p, 3);
  }
  if (rule->factors != 0 || rule->responses > 1) {
    const double models = rule->factors < 0 ? length - 1 : 1;
    const double factors = rule->factors < 0 ? n : p * (double)rule->factors;
    const double arguments = p * (k * length + p + k) + p * (p + 1);
    const double evaluations =
        (double)(10 + rule->random_starts) * (50 + 2 * arguments);
    work += models * evaluations *
                (15 * pow(n, 3) + 4 * n * n * (p + k) + 4 * pow(arguments, 2)) +
            pow(n * factors, 2) * n * n / 4 + pow(n * factors, 3) / 4;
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

static likelihood_point maximize(const short_equations *equations,
                                 const qml_rule *rule, index_t factors,
                                 qml_fit *out) {
  out->factors = factors;
  out->profile.count = 0;
  if (factors == 0 && rule->responses == 1)
    return maximize_profile(equations, rule->bound, &out->maxima,
                            &out->profile);
  return maximize_factors(equations, factors * rule->responses, rule->bound,
                          rule->random_starts, &out->maxima);
}

/* The first number of factors that the largest model does not reject. */
static likelihood_point choose_by_mtlr(const short_equations *equations,
                                       const qml_rule *rule, qml_fit *out) {
  const pattern_moments *pattern = equations->patterns->moments;
  const index_t most = pattern->length - 2, p = rule->responses;
  const index_t n = p * pattern->length;
  out->mtlr = new_doubles(MTLR_FIELDS * (most + 1));
  fill_values(MTLR_FIELDS * (most + 1), NA_REAL, out->mtlr);
  const likelihood_point largest = maximize(equations, rule, most, out);
  const qml_fit saved = *out;
  out->mtlr[MTLR_FIELDS * most + MTLR_LOGLIK] = largest.loglik;
  for (index_t m = 0; m < most && isfinite(largest.loglik); m++) {
    const likelihood_point point = maximize(equations, rule, m, out);
    double *row = out->mtlr + MTLR_FIELDS * m;
    row[MTLR_LOGLIK] = point.loglik;
    row[MTLR_STATISTIC] = 2 * (largest.loglik - point.loglik);
    row[MTLR_DF] =
        (double)(loading_count(n, p * most) - loading_count(n, p * m));
    row[MTLR_CRITICAL] =
        Rf_qchisq(fmin(1, rule->level / (double)(pattern->units * most)),
                  row[MTLR_DF], 0, 0);
    if (row[MTLR_STATISTIC] < row[MTLR_CRITICAL]) return point;
  }
  *out = saved;
  return largest;
}

static void shift_loglik(point_list list, double shift) {
  for (index_t j = 0; j < list.count; j++)
    list.values[POINT_FIELDS * j + POINT_LOGLIK] += shift;
}

/* Undoes the scaling, and puts the slopes in the order that users see. */
static void restore_units(const short_equations *equations,
                          const double *covariance, qml_fit *out) {
  const short_series *series = equations->moments->series;
  const double *scale = equations->moments->scale;
  const index_t p = equations->responses, variables = series->variables;
  const index_t slopes = equations->slopes, wanted = slopes + triangle(p);
  likelihood_point *point = &out->point;
  int *source = new_ints(wanted);
  double *size = new_doubles(wanted), shift = 0;
  out->slopes = new_doubles(slopes);
  for (index_t e = 0, next = slopes; e < p; e++) {
    shift -= (double)series->sample.cells * log(scale[e]);
    for (index_t v = 0; v < variables; v++) {
      const index_t j = e * variables + v;
      source[j] = (int)((v < p ? variables - p + v : v - p) * p + e);
      size[j] = scale[e] / scale[v];
      out->slopes[j] =
          -point->contrast[equations->parameters - slopes + source[j]] *
          size[j];
    }
    for (index_t f = 0; f < p; f++) {
      point->sigma[f * p + e] *= scale[e] * scale[f];
      point->psi[f * p + e] *= scale[e] * scale[f];
      if (f < e) continue;
      source[next] = (int)next;
      size[next++] = scale[e] * scale[f];
    }
  }
  for (index_t j = 0; j < equations->patterns->rows * point->factors; j++)
    point->q[j] *= scale[j % p];
  point->loglik += shift;
  shift_loglik(out->maxima, shift);
  shift_loglik(out->profile, shift);
  for (index_t m = 0; out->mtlr && m < series->sample.longest - 1; m++)
    out->mtlr[MTLR_FIELDS * m + MTLR_LOGLIK] += shift;
  if (!covariance) return;
  out->covariance = new_doubles(wanted * wanted);
  for (index_t j = 0; j < wanted; j++)
    for (index_t i = 0; i < wanted; i++)
      out->covariance[j * wanted + i] =
          covariance[source[j] * wanted + source[i]] * size[i] * size[j];
}

/* Q holds the factors' changes from t = 2 on; its first rows belong to the
 * initial condition. Returns each equation's series side by side. */
static common_series level_factors(const likelihood_point *point, index_t p,
                                   index_t length) {
  const index_t count = point->factors;
  double *levels = new_doubles(length * count * p);
  for (index_t e = 0; e < p; e++)
    for (index_t l = 0; l < count; l++) {
      double *series = levels + (e * count + l) * length;
      for (index_t t = 1; t < length; t++)
        series[t] = series[t - 1] + point->q[(l * length + t) * p + e];
      center_values(length, true, series);
    }
  return (common_series){levels, count};
}

qml_fit fit_qml(const short_series *series, const qml_rule *rule) {
  check_size(series, rule);
  const index_t p = rule->responses, length = series->sample.longest;
  const short_moments moments = collect_moments(series, rule->twoways);
  const short_equations equations =
      build_equations(&moments, p, rule->by_length);
  qml_fit out = {.collinear = equations.collinear,
                 .fewest_units = equations.initial + p + 1};
  if (rule->factors != 0) out.fewest_units += p * length;
  if (out.collinear >= 0 || series->sample.units < out.fewest_units) return out;

  out.point = rule->factors < 0
                  ? choose_by_mtlr(&equations, rule, &out)
                  : maximize(&equations, rule, rule->factors, &out);
  out.exact = !isfinite(out.point.loglik);
  for (index_t e = 0; e < p && !out.exact; e++)
    out.exact = out.point.sigma[e * (p + 1)] < EXACT_FIT;
  if (out.exact) return out;
  out.parameters = equations.parameters + equations.absorbed + 2 * triangle(p) +
                   loading_count(p * length, out.point.factors);
  restore_units(&equations,
                likelihood_covariance(&equations, &out.point, rule->robust),
                &out);
  out.common = level_factors(&out.point, p, length);
  return out;
}
