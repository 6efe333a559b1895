#include "gmm/joint.h"

#include <math.h>

#include "gmm/passes.h"
#include "gmm/stored.h"
#include "inference/wald.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "linalg/stacked.h"

enum { MOST_STEPS = 1000 };
static const double SETTLED = 1e-8; /* in standard errors */

static bool is_settled(const gmm_step *step, const double *before,
                       index_t size) {
  for (index_t k = 0; k < size; k++)
    if (fabs(step->coefficients[k] - before[k]) >
        SETTLED * sqrt(step->bread[k * (size + 1)]))
      return false;
  return true;
}

/* One step from the estimate `before`, by Gauss-Newton if it is not linear. */
static bool take_step(const stored_moments *stored, const double *before,
                      joint_fit *out) {
  out->factor = matrix_factor(list_scores(stored, before, true),
                              stored->layouts->blocks.count, stored->count);
  for (int round = 0; round < MOST_STEPS; round++) {
    if (stored->periods > 0) out->moments = linearise(stored, before);
    out->last =
        solve_gmm(out->moments, out->factor, stored->count, stored->size);
    if (stored->periods == 0 || out->last.unidentified >= 0 ||
        is_settled(&out->last, before, stored->size))
      return true;
    before = out->last.coefficients;
    check_interrupt();
  }
  return false;
}

/* Leaves in `theta` the estimate behind the last step's weight. */
static void take_steps(const stored_moments *stored, index_t most,
                       double *theta, joint_fit *out) {
  for (out->steps = 2;; out->steps++) {
    const void *mark = memory_mark();
    out->converged = take_step(stored, theta, out);
    if (!out->converged || out->last.unidentified >= 0 || most > 0 ||
        is_settled(&out->last, theta, stored->size))
      return;
    out->converged = false;
    if (out->steps == MOST_STEPS) return;
    copy_values(stored->size, out->last.coefficients, theta);
    release_memory(mark);
    check_interrupt();
  }
}

/* The first step's B, which treats each equation alone. */
static double *first_map(const stored_moments *stored, const gmm_step *first) {
  const index_t d = stored->d, count = stored->instruments;
  double *map = new_doubles(stored->size * stored->count);
  for (index_t l = 0; l < stored->p * count; l++)
    copy_values(d, first->map + l % count * d,
                map + l * stored->size + l / count * d);
  return map;
}

/* From the scores at `theta` to the influences. */
static const double *influence_map(const stored_moments *stored,
                                   const joint_fit *fit, const double *theta,
                                   const double *first, index_t steps) {
  const index_t size = stored->size, count = stored->count;
  if (steps == 1) return first;
  const double *direction =
      weighted_moments(&fit->last, fit->moments, count, size);
  double *change = multiply("NN", size, size, count, fit->last.map,
                            score_derivative(stored, theta, direction)),
         *map = copy_doubles(fit->last.map, size * count);
  if (steps == 2) {
    kernel.add_scaled(size * count, 1,
                      multiply("NN", size, count, size, change, first), map);
    return map;
  }
  for (index_t k = 0; k < size; k++) change[k * (size + 1)]--;
  kernel.scale(size * size, -1, change);
  if (!solve_small(change, size, map, count))
    fill_values(size * count, NAN, map);
  return map;
}

typedef struct {
  const stored_moments *stored;
  gmm_unit **spaces;
  const double *theta;
  double *products; /* units x (vech Sigma, and then the weighted equations) */
} error_pass;

/* The accumulator holds X'e for each equation. */
static void add_errors(const void *context, const slice *units) {
  const error_pass *pass = context;
  const index_t p = pass->stored->p, d = pass->stored->d,
                ld = pass->spaces[0]->ld,
                all = pass->stored->layouts->model->sample->units;
  const gmm_unit *first = pass->spaces[0] + units->thread;
  double *e = units->scratch, *line = e + p * ld;
  for (index_t i = units->begin; i < units->end; i++) {
    for (index_t a = 0; a < p; a++) {
      gmm_unit *space = pass->spaces[a] + units->thread;
      load_gmm_unit(space, i);
      kernel.residual(space->transformed, space->x + d * ld, space->x, ld, d,
                      pass->theta + a * d, e + a * ld);
      kernel.dots(space->transformed, e + a * ld, space->x, ld, d, line);
      kernel.add_scaled(d, 1, line, units->part + a * d);
    }
    double *out = pass->products + i;
    for (index_t a = 0; a < p; a++)
      for (index_t b = a; b < p; b++, out += all)
        *out = kernel.dot(first->transformed, e + a * ld, e + b * ld);
    *out = weight_in(&first->layout->survey, i) * (double)first->transformed *
           (first->layout->model->orthogonal ? 1 : 2);
  }
}

/* Sets Sigma, and the influences on the slopes and on it. `psi` is units x
 * size. */
static void add_sigma(const stored_moments *stored, const double *psi,
                      joint_fit *out) {
  const gmm_model *model = stored->layouts->model;
  const index_t p = stored->p, d = stored->d, units = model->sample->units,
                slopes = p * model->regressors;
  out->influence = new_influences(units, slopes + triangle(p) + 1);
  out->influence.width--;
  const error_pass pass = {stored, new_raw(p, sizeof(gmm_unit *)),
                           out->coefficients,
                           out->influence.values + units * slopes};
  for (index_t a = 0; a < p; a++) {
    pass.spaces[a] = new_gmm_units(stored->layouts + a);
    copy_values(units * model->regressors,
                psi + units * ((a + 1) * d - model->regressors),
                out->influence.values + units * a * model->regressors);
  }
  const double *moved = parallel_sum(unit_job(model->sample, 20 * stored->size,
                                              p * pass.spaces[0]->ld + d),
                                     add_errors, &pass, p * d),
               *counts = pass.products + units * triangle(p),
               total = kernel.sum(units, counts);
  out->sigma = new_doubles(p * p);
  double *own = pass.products;
  for (index_t a = 0; a < p; a++)
    for (index_t b = a; b < p; b++, own += units) {
      out->sigma[a * p + b] = out->sigma[b * p + a] =
          kernel.sum(units, own) / total;
      kernel.add_scaled(units, -out->sigma[a * p + b], counts, own);
      kernel.residual(units, own, psi + units * a * d, units, d, moved + b * d,
                      own);
      kernel.residual(units, own, psi + units * b * d, units, d, moved + a * d,
                      own);
      kernel.scale(units, 1 / total, own);
    }
}

/* Writes the residuals too. A test's influence allows for that on the slopes.
 */
static void test_orders(const stored_moments *stored, gmm_rule rule,
                        const double *psi, joint_fit *out) {
  const panel_sample *sample = stored->layouts->model->sample;
  const index_t p = stored->p, d = stored->d, units = sample->units,
                orders = rule.orders;
  double *values = new_doubles(orders * p * units),
         *totals = new_doubles(orders * p), *contrast = new_doubles(d + 1);
  serial_sums *sums = new_zeroed(orders, sizeof(serial_sums));
  rule.robust = true;
  rule.serial = new_doubles(orders * units);
  for (index_t e = 0; e < p; e++) {
    for (index_t k = 0; k <= d; k++)
      contrast[k] = k < d ? -out->coefficients[e * d + k] : 1;
    final_pass(stored->layouts + e, &rule, contrast, (influence_rule){0}, NULL,
               sums);
    for (index_t k = 0; k < orders; k++) {
      totals[k * p + e] = sums[k].covariance;
      kernel.residual(units, rule.serial + k * units, psi + units * e * d,
                      units, d, sums[k].regressors,
                      values + (k * p + e) * units);
    }
    if (!rule.residuals) continue;
    rule.residuals += sample->index->input_rows;
    rule.fitted += sample->index->input_rows;
  }
  out->serial = new_doubles(orders);
  for (index_t k = 0; k < orders; k++) {
    const unit_influences own = {.values = values + k * p * units,
                                 .units = units,
                                 .width = p,
                                 .factor = 1};
    const wald_test test = test_influences(
        totals + k * p, with_clusters(own, &stored->layouts->survey));
    out->serial[k] = test.rank < p ? NAN
                     : p > 1       ? test.statistic
                                   : copysign(sqrt(test.statistic), totals[k]);
  }
}

joint_fit fit_joint(const gmm_fit *first, const joint_rule *rule) {
  const stored_moments stored = store_moments(first, rule);
  const index_t size = stored.size, count = stored.count,
                steps = rule->steps.steps;
  const double *map = first_map(&stored, &first->first);
  joint_fit out = {.count = count,
                   .moments = linearise(&stored, new_doubles(size))};
  double *theta =
      multiply("NN", size, 1, count, map, out.moments + count * size);
  take_steps(&stored, steps, theta, &out);
  out.coefficients = steps == 1 ? theta : out.last.coefficients;
  if (!out.coefficients) return out;
  const double *psi = multiply("NT", first->layout.model->sample->units, size,
                               count, list_scores(&stored, theta, false),
                               influence_map(&stored, &out, theta, map,
                                             rule->steps.reports ? steps : 1));
  add_sigma(&stored, psi, &out);
  if (rule->steps.reports) test_orders(&stored, rule->steps, psi, &out);
  return out;
}
