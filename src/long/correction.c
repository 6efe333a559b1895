#include "long/correction.h"

#include "inference/average.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "long/partial.h"
#include <math.h>

/* The last k + 2 rows and columns of a factor are the factor net of s. */
static relation_data net_of_short_run(const unit_factors *set, index_t k) {
  const index_t ld = k + 2, skip = set->width - ld;
  double *r = new_raw(ld * ld * set->units, sizeof(double));
  for (index_t i = 0; i < set->units; i++)
    for (index_t row = 0; row < ld; row++)
      copy_run(ld, unit_factor(set, i) + (skip + row) * set->width + skip,
               r + (i * ld + row) * ld);
  return (relation_data){k, set->units, r, set->cells};
}

/* From the slopes to the coefficients. */
static void to_coefficients(const double *slopes, index_t d, index_t k,
                            double *out) {
  const index_t s = d - k - 1;
  for (index_t j = 0; j < k; j++) out[j] = -slopes[s + 1 + j] / slopes[s];
  out[k] = slopes[s];
  copy_run(s, slopes, out + k + 1);
}

typedef struct {
  const unit_factors *set;
  const ecm_fit *out;
  const double *theta;
} unit_pass;

/* The gradient of theta_j in (phi, b_x) is -(theta_j, e_j) / phi. */
static void solve_free(const void *context, const slice *units) {
  const unit_pass *pass = context;
  const index_t width = pass->set->width, d = width - 1, k = pass->out->data.k,
                s = d - k - 1;
  double *g = units->scratch, *all = g + d;
  for (index_t i = units->begin; i < units->end; i++) {
    const double *r = unit_factor(pass->set, i);
    const double variance =
        r[d * (d + 2)] * r[d * (d + 2)] / (pass->set->free[i] - (double)d);
    double *slopes = pass->out->slopes + i * d, *own = pass->out->units + i * d;
    double *errors = pass->out->errors + i * d;
    for (index_t j = 0; j < d; j++) slopes[j] = r[j * width + d];
    back_substitute(r, width, d, slopes);
    to_coefficients(slopes, d, k, own);
    slope_errors(r, width, d, variance, g, all);
    errors[k] = all[s];
    copy_run(s, all, errors + k + 1);
    for (index_t j = 0; j < k; j++) {
      for (index_t m = 0; m <= k; m++)
        g[m] = (m == 0 ? own[j] : m == j + 1) / own[k];
      errors[j] =
          contrast_error(r + s * (width + 1), width, k + 1, variance, g);
    }
  }
}

/* Least squares on (s, l - x theta), whose factor is built in `small`. */
static void solve_given_theta(const void *context, const slice *units) {
  const unit_pass *pass = context;
  const index_t width = pass->set->width, d = width - 1, k = pass->out->data.k,
                s = d - k - 1;
  double *work = units->scratch, *all = work + width, *small = all + width;
  for (index_t i = units->begin; i < units->end; i++) {
    const double *r = unit_factor(pass->set, i);
    const unit_correction own = correct_unit(
        relation_factor(&pass->out->data, i), k, pass->theta, work, all);
    double *slopes = pass->out->slopes + i * d,
           *errors = pass->out->errors + i * d;
    for (index_t row = 0; row < s; row++, r += width) {
      copy_run(s, r, small + row * width);
      small[row * width + s] = r[s] - small_dot(k, r + s + 1, pass->theta);
      slopes[row] = r[d] - own.phi * small[row * width + s];
    }
    small[s * width + s] = sqrt(own.q);
    back_substitute(small, width, s, slopes);
    slopes[s] = own.phi;
    for (index_t j = 0; j < k; j++)
      slopes[s + 1 + j] = -own.phi * pass->theta[j];
    to_coefficients(slopes, d, k, pass->out->units + i * d);
    copy_run(k, pass->theta, pass->out->units + i * d);
    slope_errors(small, width, s + 1,
                 own.squares / (pass->set->free[i] - (double)(s + 1)), work,
                 all);
    errors[k] = all[s];
    copy_run(s, all, errors + k + 1);
  }
}

static void average_units(const unit_factors *set, task solve,
                          const double *theta, ecm_fit *out) {
  const index_t width = set->width, d = width - 1;
  const double work = (double)(set->units * width * width * width);
  const unit_pass pass = {set, out, theta};
  parallel_for(
      (job){set->units, work, width * (width + 2), thread_count(work / 20)},
      solve, &pass);
  const unit_average average =
      trimmed_average(out->units, d, set->units, NULL, 0, set->survey.weight);
  out->df = average.df;
  out->mean = average.mean;
  out->influence = average.influence;
}

/* One regression; the delta method is applied to each unit's influence. */
static void pool_all(const unit_factors *set, index_t k, ecm_fit *out) {
  const index_t d = set->width - 1, s = d - k - 1;
  const pooled_slopes pooled = pool_slopes(set, 0, false);
  double *to = new_doubles(d);
  out->slopes = pooled.slopes;
  out->mean = new_doubles(d);
  out->influence = new_influences(set->units, d);
  to_coefficients(pooled.mean, d, k, out->mean);
  for (index_t i = 0; i < set->units; i++) {
    const double *from = pooled.influence + i * d;

    for (index_t j = 0; j < k; j++)
      to[j] = -(from[s + 1 + j] + out->mean[j] * from[s]) / out->mean[k];
    to[k] = from[s];
    copy_run(s, from, to + k + 1);
    store_influence(&out->influence, i, to);
    copy_run(d, out->mean, out->units + i * d);
  }
}

/* The means over the units keep the covariance that their spread gives, and
 * have none with theta. Its block is `published`, unless that is NULL. */
static void join_relation(const relation_fit *whole, const double *published,
                          const survey_design *survey, ecm_fit *out) {
  unit_influences *psi = &out->influence;
  const index_t k = out->data.k, d = psi->width;
  kernel.scale(psi->units * d, sqrt(psi->factor), psi->values);
  psi->factor = 1;
  transpose(whole->influence, k, psi->units, psi->values);
  copy_values(k, whole->theta, out->mean);
  const unit_influences clustered = with_clusters(*psi, survey);
  out->covariance = influence_covariance(&clustered);
  for (index_t j = 0; j < k; j++) {
    if (published) copy_values(k, published + j * k, out->covariance + j * d);
    for (index_t m = k; m < d; m++)
      out->covariance[j * d + m] = out->covariance[m * d + j] = 0;
  }
}

static void pool_relation(const reduced_units *reduced, const ecm_rule *rule,
                          ecm_fit *out) {
  const index_t k = rule->k, units = reduced->whole.units;
  const bool pmg = rule->method == ECM_PMG;
  relation_fit (*const estimate)(const relation_data *) =
      pmg ? fit_pmg : fit_bewley;
  const survey_design *survey = &reduced->whole.survey;
  const relation_data weighted = weigh_relation(out->data, survey->weight);
  const relation_fit whole = out->relation = estimate(&weighted);
  if (!whole.theta) return;
  if (reduced->halves[0].r) {
    relation_fit halves[2];
    for (int half = 0; half < 2; half++) {
      const relation_data data = weigh_relation(
          net_of_short_run(reduced->halves + half, k), survey->weight);
      halves[half] = estimate(&data);
      out->half_failed = !halves[half].theta;
      if (out->half_failed) return;
    }
    correct_by_halves(k, rule->kappa, halves[0].theta, halves[1].theta,
                      whole.theta);
    correct_by_halves(k * units, rule->kappa, halves[0].influence,
                      halves[1].influence, whole.influence);
    if (!pmg)
      correct_by_halves(k * units, rule->kappa, halves[0].published,
                        halves[1].published, whole.published);
  }
  average_units(&reduced->whole, solve_given_theta, whole.theta, out);
  const double *published = rule->published ? whole.published : NULL;
  if (published && !pmg) {
    const unit_influences source = gather_influences(published, units, k);
    published = influence_covariance(&source);
  }
  join_relation(&whole, published, survey, out);
}

ecm_fit fit_ecm(const reduced_units *reduced, const ecm_rule *rule) {
  const unit_factors *set = &reduced->whole;
  const index_t d = set->width - 1;
  ecm_fit out = {.units = new_raw(d * set->units, sizeof(double)),
                 .errors = new_doubles(d * set->units),
                 .slopes = new_raw(d * set->units, sizeof(double)),
                 .data = net_of_short_run(set, rule->k)};
  if (rule->method == ECM_MG)
    average_units(set, solve_free, NULL, &out);
  else if (rule->method == ECM_DFE)
    pool_all(set, rule->k, &out);
  else
    pool_relation(reduced, rule, &out);
  return out;
}
