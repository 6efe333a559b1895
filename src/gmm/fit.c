#include "gmm/fit.h"

#include <math.h>

#include "gmm/passes.h"
#include "inference/sandwich.h"
#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

/* Drops redundant period dummies, and flags redundant regressors. True if the
 * layout changed, so that the sums must be formed again. */
static bool check_design(const gmm_sums *sums, gmm_fit *out) {
  gmm_layout *layout = &out->layout;
  const index_t d = layout->d, dummies = layout->dummies;
  double *r = copy_doubles(sums->design, d * d);
  cholesky(r, d, d, DEPENDENT_PIVOT);
  for (index_t k = dummies; k < d; k++)
    out->redundant[k - dummies] = r[k * (d + 1)] == 0;
  layout->dummies = 0;
  for (index_t t = 0; t < layout->model->sample->periods; t++)
    if (layout->dummy[t] >= 0)
      layout->dummy[t] =
          r[layout->dummy[t] * (d + 1)] != 0 ? (int)layout->dummies++ : -1;
  layout->d += layout->dummies - dummies;
  return layout->dummies < dummies;
}

static double *contrast_of(const gmm_step *step, index_t d) {
  double *contrast = new_doubles(d + 1);
  kernel.add_scaled(d, -1, step->coefficients, contrast);
  contrast[d] = 1;
  return contrast;
}

double *weight_shares(const gmm_fit *fit) {
  const index_t units = fit->layout.model->sample->units;
  double *share = new_doubles(units);
  for (index_t i = 0; i < units; i++)
    if (fit->equations[i] > 0) share[i] = weight_in(&fit->layout.survey, i);
  kernel.scale(units, 1 / kernel.sum(units, share), share);
  return share;
}

static moment_centre centre_of(const gmm_fit *fit) {
  const survey_design *survey = &fit->layout.survey;
  if (!fit->share || !survey->cluster)
    return (moment_centre){fit->share, fit->moments};
  double *share = new_doubles(survey->clusters);
  for (index_t i = 0; i < fit->layout.model->sample->units; i++)
    share[survey->cluster[i]] += fit->share[i];
  return (moment_centre){share, fit->moments};
}

/* Windmeijer's (2005) D: the derivative of the second step in the first step's
 * coefficients. */
static double *step_derivative(const gmm_fit *fit) {
  const index_t count = fit->layout.instruments, d = fit->layout.d;
  const gmm_step *step = &fit->second;
  const double *direction = weighted_moments(step, fit->moments, count, d);
  return multiply("NN", d, d, count, step->map,
                  weight_derivative(&fit->layout, contrast_of(&fit->first, d),
                                    centre_of(fit), direction));
}

/* The tests need it for the period effects too. With `change` = D it is
 * V + DV + VD' + D V_1 D'. */
static const double *covariance_of(const gmm_fit *fit, const gmm_rule *rule,
                                   const double *change) {
  const index_t count = fit->layout.instruments, d = fit->layout.d;
  const double *bread = fit->second.bread;
  if (!rule->robust && rule->steps == 2) return bread;
  if (!rule->robust) {
    double *out = copy_doubles(fit->first.bread, d * d);
    kernel.scale(d * d, fit->weight_scale, out);
    return out;
  }
  const double *half =
      multiply("NT", count, d, count, fit->factor, fit->first.map);
  const double *first = multiply("TN", d, d, count, half, half);
  if (!change) return first;
  const double *cross = multiply("NN", d, d, d, change, bread);
  double *out = sandwich(change, first, d, d);
  for (index_t j = 0; j < d; j++)
    for (index_t i = 0; i < d; i++)
      out[j * d + i] += bread[j * d + i] + cross[j * d + i] + cross[i * d + j];
  return out;
}

/* The identity weight treats differences as white noise. */
static bool ignores_differencing(const gmm_model *model) {
  return !model->orthogonal && model->weight == FIRST_IDENTITY;
}

static void test_serial(gmm_rule rule, const double *covariance,
                        const gmm_step *step, const serial_sums *sums,
                        gmm_fit *out) {
  const index_t count = out->layout.instruments, d = out->layout.d;
  const double scale = rule.robust || rule.steps == 2 ? 1 : out->variance;
  out->serial = new_doubles(rule.orders);
  for (index_t k = 0; k < rule.orders; k++) {
    const double *x = sums[k].regressors;
    const double shared = kernel.dot(
        d, x, multiply("NN", d, 1, count, step->map, sums[k].instruments));
    const double variance =
        scale * (sums[k].squares - 2 * shared) +
        kernel.dot(d, x, multiply("NN", d, 1, d, covariance, x));
    out->serial[k] = variance > 0 ? sums[k].covariance / sqrt(variance) : NAN;
  }
}

/* After two steps an influence is (map_2 + D map_1) g_i, at the first step's
 * residuals, as the weight is. */
static void infer(const gmm_rule *rule, const gmm_step *step, gmm_fit *out) {
  const gmm_layout *layout = &out->layout;
  const index_t count = layout->instruments, d = layout->d;
  const double *change =
      rule->robust && rule->steps == 2 ? step_derivative(out) : NULL;
  out->covariance = covariance_of(out, rule, change);
  double *map = copy_doubles(step->map, d * count);
  if (change)
    kernel.add_scaled(d * count, 1,
                      multiply("NN", d, count, d, change, out->first.map), map);
  const double *contrast = contrast_of(step, d);
  const influence_rule source = {
      rule->steps == 2 ? contrast_of(&out->first, d) : contrast, map};
  serial_sums *sums = new_zeroed(rule->orders, sizeof(serial_sums));
  out->influence =
      new_influences(layout->model->sample->units, layout->model->regressors);
  /* Errors from a weight that ignores the differencing say nothing of the
   * test's variance, so the robust form is used then. */
  gmm_rule tested = *rule;
  if (rule->steps == 1 && ignores_differencing(layout->model))
    tested.robust = true;
  final_pass(layout, &tested, contrast, source, &out->influence, sums);
  const unit_influences *psi = &out->influence;
  for (index_t k = 0; out->share && k < psi->width; k++) {
    double *values = psi->values + k * psi->units;
    kernel.add_scaled(psi->units, -kernel.sum(psi->units, values), out->share,
                      values);
  }
  test_serial(tested,
              tested.robust == rule->robust ? out->covariance
                                            : covariance_of(out, &tested, NULL),
              step, sums, out);
}

void fit_gmm(const gmm_model *model, const gmm_rule *rule, gmm_fit *out) {
  *out = (gmm_fit){.layout = lay_out_instruments(model),
                   .redundant = new_ints(model->regressors),
                   .unidentified = -1,
                   .equations = new_ints(model->sample->units)};
  out->layout.survey = survey_of(model->sample, NULL);
  out->layout.blocks = list_blocks(&out->layout.survey, model->sample->units);
  gmm_sums sums = sum_products(&out->layout, out->equations);
  if (check_design(&sums, out))
    sums = sum_products(&out->layout, out->equations);
  for (index_t k = 0; k < model->regressors; k++)
    if (out->redundant[k]) return;
  index_t equations = 0;
  for (index_t i = 0; i < model->sample->units; i++)
    equations += out->equations[i];
  if (equations <= out->layout.d) return;

  const index_t count = out->layout.instruments, d = out->layout.d;
  out->used = new_ints(count);
  out->dependent = new_ints(count);
  for (index_t l = 0; l < count; l++)
    out->used[l] = sums.weight[l * (count + 1)] > 0;
  cholesky(sums.weight, count, count, DEPENDENT_PIVOT);
  for (index_t l = 0; l < count; l++)
    out->dependent[l] = sums.weight[l * (count + 1)] == 0;
  double *factor = new_doubles(count * count);
  transpose(sums.weight, count, count, factor);
  out->moments = sums.moments;
  out->noise = sums.noise;
  out->unit_weight =
      (model->orthogonal || ignores_differencing(model) ? 1 : 0.5) /
      sums.transformed;
  out->first = solve_gmm(sums.moments, factor, count, d);
  const gmm_step *step = &out->first;

  if (step->unidentified < 0) {
    const double *contrast = contrast_of(step, d);
    out->variance =
        kernel.dot(d + 1, contrast,
                   multiply("NN", d + 1, 1, d + 1, sums.noise, contrast)) /
        ((model->orthogonal ? 1 : 2) *
         (sums.transformed - (rule->robust ? 0 : (double)d)));
    out->weight_scale = out->variance * (ignores_differencing(model) ? 2 : 1);
    if (rule->steps == 2 || rule->reports) {
      if (rule->centred) out->share = weight_shares(out);
      out->factor = score_factor(&out->layout, contrast, centre_of(out));
      out->second = solve_gmm(sums.moments, out->factor, count, d);
    }
    if (rule->steps == 2) step = &out->second;
  }
  if (step->unidentified >= 0) {
    const index_t regressor = step->unidentified - out->layout.dummies;
    out->unidentified = regressor < 0 ? model->regressors : regressor;
    return;
  }
  out->coefficients = step->coefficients;
  if (rule->reports) infer(rule, step, out);
}
