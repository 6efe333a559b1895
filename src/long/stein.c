#include "long/stein.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/lanes.h"
#include "linalg/qr.h"
#include "linalg/roots.h"

enum { NEWTON_STEPS = 12, MOST_STEPS = 200, LONGEST_GAP = 10000 };
static const double DIFFERENCE = 1e-4, LEAST_DETERMINANT = 0.25,
                    EXACT_STEP = 1e-10;

/* One thread's workspace. The columns of Q are W's, and then B's. */
typedef struct {
  projection fit;
  const double **columns;
  index_t count;
  double *level, *trend; /* n each: the unit's own terms in B, of length 1 */
  double *variance;      /* n: first 1 - diag H, and then S */
  double *weighted;      /* n x p: S G_j */
  double *inverse;       /* d x d: R^-1, by columns */
  quad *rows, *state, *sums;
  double *bias; /* d: work */
} stein_space;

typedef struct {
  const long_design *design;
  stein_fit *out;
  unit_space *spaces;
  stein_space *own;
  index_t p, order;       /* the lags in the model, and the deepest */
  const int *lag, *place; /* p each: a lag, and its regressor */
  const double *profile;  /* periods: the errors' variances, up to a scale */
  const double *phi;      /* p x (p + 1): at the point, and a step below it */
  double *bias;           /* d x (p + 1) for each unit, at those */
} stein_pass;

static void list_columns(const unit_space *space, stein_space *own) {
  const index_t d = own->fit.d;
  for (index_t k = 0; k < d; k++)
    own->columns[k] = space->block + k * space->ld;
  own->count = d + list_basis(space, own->level, own->trend, own->columns + d);
}

/* Factorises a unit, and leaves 1 - diag H in `variance`. */
INLINED unit_status open_unit(unit_space *space, stein_space *own,
                              index_t unit) {
  load_unit(space, unit);
  const unit_status status = project_unit(space, &space->common, &own->fit);
  if (status.fault != UNIT_FITTED) return status;
  list_columns(space, own);
  const index_t n = space->n;
  double *left = own->variance;
  fill_values(n, 1, left);
  for (index_t k = 0; k < own->count; k++) {
    const double *q = own->columns[k];
    index_t t = 0;
    for (; t + QUAD <= n; t += QUAD)
      *(quad *)(left + t) -= *(const quad *)(q + t) * *(const quad *)(q + t);
    for (; t < n; t++) left[t] -= q[t] * q[t];
  }
  return status;
}

/* Zero if the model fits the unit exactly, which then has no bias. */
static double residual_squares(const unit_space *space, const projection *fit) {
  const double squares = fit->rest[fit->d * (fit->d + 2)];
  return squares > ABSORBED_SHARE * space->v_squares[fit->d] ? squares : 0;
}

/* Finds least squares. The accumulator holds, by period, the sums of the scaled
 * squared residuals and then those of 1 - diag H. */
INLINED void fit_units_body(const void *context, const slice *units) {
  const stein_pass *pass = context;
  const panel_sample *sample = &pass->design->sample;
  const stein_fit *out = pass->out;
  unit_space *space = pass->spaces + units->thread;
  stein_space *own = pass->own + units->thread;
  const index_t d = own->fit.d;
  const double *r = own->fit.r;
  for (index_t i = units->begin; i < units->end; i++) {
    const unit_status status = open_unit(space, own, i);
    out->fault[i] = (int)status.fault;
    out->detail[i] = (int)status.detail;
    out->is_fitted[i] = status.fault == UNIT_FITTED;
    if (!out->is_fitted[i]) continue;
    for (index_t k = 0; k < d; k++) {
      out->theta[i * d + k] = r[k * (d + 1) + d];
      out->left[i * d + k] =
          small_dot(k + 1, own->fit.c + k * d, own->fit.c + k * d) /
          space->v_squares[k];
    }
    back_substitute(r, d + 1, d, out->theta + i * d);
    const double squares = residual_squares(space, &own->fit),
                 weight = unit_weight(sample, i),
                 *u = space->block + d * space->ld;
    if (squares == 0) continue;
    kernel.multiply(space->n, u, u, space->spare);
    add_to_periods(sample, i, weight * (double)(own->fit.free - d) / squares,
                   space->spare, units->part);
    add_to_periods(sample, i, weight, own->variance,
                   units->part + sample->periods);
  }
}
WIDE_TASK(fit_units, fit_units_body)

/* Sets S, R^-1 and S G_j, where G = Q R^-T. */
static void weigh_unit(const stein_pass *pass, unit_space *space,
                       stein_space *own, double squares) {
  const index_t d = own->fit.d, n = space->n, ld = space->ld;
  load_periods(&pass->design->sample, space->unit, pass->profile, space->spare);
  const double scale = squares / kernel.dot(n, own->variance, space->spare);
  zero_values(n, own->variance);
  kernel.add_scaled(n, scale, space->spare, own->variance);
  zero_values(d * d, own->inverse);
  for (index_t k = 0; k < d; k++) {
    own->inverse[k * (d + 1)] = 1;
    back_substitute(own->fit.r, d + 1, d, own->inverse + k * d);
  }
  for (index_t j = 0; j < pass->p; j++) {
    double *g = own->weighted + j * ld;
    for (index_t k = 0; k < d; k++)
      own->bias[k] = own->inverse[k * d + pass->place[j]];
    kernel.combine(n, space->block, ld, d, own->bias, g);
    kernel.multiply(n, g, own->variance, g);
  }
}

/* a_t = row + sum phi_j a_t+j. The state holds a_t+1, a_t+2, ... */
INLINED void step_back(const stein_pass *pass, index_t p, index_t order,
                       const double *phi, const quad *row, quad *state) {
  quad next = *row;
  for (index_t j = 0; j < p; j++)
    next += phi[j] * state[order == 1 ? 0 : pass->lag[j] - 1];
  for (index_t k = order - 1; k > 0; k--) state[k] = state[k - 1];
  state[0] = next;
}

/* With (L_j'q)_t = a_t+j for four columns q at once, writes for each of the
 * p + 1 points: the sums of S q L_j'q and of S G_j L_j'q for each j, and then
 * that of u L_1'q. `state` holds `order` quads for each point. */
INLINED void sweep_columns(const stein_pass *pass, const unit_space *space,
                           const stein_space *own, index_t p, index_t order,
                           quad *restrict state, quad *restrict sums) {
  const panel_sample *sample = &pass->design->sample;
  const index_t ld = space->ld, each = 2 * p + 1;
  const double *u = space->block + own->fit.d * ld;
  const quad none = {0};
  for (index_t k = 0; k < (p + 1) * order; k++) state[k] = none;
  for (index_t k = 0; k < (p + 1) * each; k++) sums[k] = none;
  const sample_run *first = first_run(sample, space->unit);
  index_t t = space->n;
  for (const sample_run *run = first_run(sample, space->unit + 1) - 1;; run--) {
    for (const index_t start = t - run->length; t > start;) {
      const quad row = own->rows[--t], scaled = own->variance[t] * row;
#pragma GCC unroll 2
      for (index_t e = 0; e <= p; e++) {
        quad *a = state + e * order, *sum = sums + e * each;
        for (index_t j = 0; j < p; j++) {
          const quad ahead = a[order == 1 ? 0 : pass->lag[j] - 1];
          sum[2 * j] += scaled * ahead;
          sum[2 * j + 1] += own->weighted[j * ld + t] * ahead;
          if (j == 0) sum[2 * p] += u[t] * ahead;
        }
        step_back(pass, p, order, pass->phi + e * p, &row, a);
      }
    }
    if (run == first) return;
    const index_t gap = period_tick(sample, run->period) -
                        period_tick(sample, run[-1].period) - run[-1].length;
    for (index_t k = 0; k < min_index(gap, LONGEST_GAP); k++)
#pragma GCC unroll 2
      for (index_t e = 0; e <= p; e++)
        step_back(pass, p, order, pass->phi + e * p, &none, state + e * order);
  }
}

/* Fills `sums`, with (p + 1)(2p + 1) quads for each four columns. */
INLINED void sweep_unit(const stein_pass *pass, const unit_space *space,
                        const stein_space *own) {
  const index_t p = pass->p, size = (p + 1) * (2 * p + 1), n = space->n;
  for (index_t first = 0; first < own->count; first += QUAD) {
    const double *q[QUAD];
    quad used = {0};
    for (int lane = 0; lane < QUAD; lane++) {
      q[lane] = own->columns[min_index(first + lane, own->count - 1)];
      used[lane] = first + lane < own->count;
    }
    for (index_t t = 0; t < n; t++)
      own->rows[t] = used * (quad){q[0][t], q[1][t], q[2][t], q[3][t]};
    quad *sums = own->sums + first / QUAD * size;
    if (pass->order > 1) {
      sweep_columns(pass, space, own, p, pass->order, own->state, sums);
      continue;
    }
    /* With one lag the compiler keeps all of this in registers. */
    quad state[2], found[6];
    sweep_columns(pass, space, own, 1, 1, state, found);
    for (int k = 0; k < 6; k++) sums[k] = found[k];
  }
}

/* The bias at point e, from the sums. R b0 = -sum_j [trace_j R^-T e_j +
 * Q'L_j S G_j]. */
static void find_bias(const stein_pass *pass, const stein_space *own, index_t e,
                      double squares, double *bias) {
  const index_t p = pass->p, d = own->fit.d, each = 2 * p + 1;
  const double *sums = (const double *)(own->sums + e * each);
  const index_t stride = QUAD * (p + 1) * each;
  double kappa = 0;
  zero_values(d, bias);
  for (index_t j = 0; j < p; j++) {
    double trace = 0;
    for (index_t k = 0; k < own->count; k++)
      trace += sums[k / QUAD * stride + 2 * j * QUAD + k % QUAD];
    for (index_t k = 0; k < d; k++) {
      const double *column = sums + k / QUAD * stride + k % QUAD,
                   along = own->inverse[k * d + pass->place[j]];
      bias[k] -= trace * along + column[QUAD * (2 * j + 1)];
      if (j == 0) kappa += along * column[2 * p * QUAD];
    }
  }
  const double free = (double)(own->fit.free - d),
               size = (1 + small_dot(d, bias, bias) / squares) * free /
                      (free - 2 * fmin(fmax(kappa, 0), 1));
  for (index_t k = 0; k < d; k++) bias[k] *= size;
  back_substitute(own->fit.r, d + 1, d, bias);
}

/* The accumulator holds the weighted sums of the biases. */
INLINED void add_biases_body(const void *context, const slice *units) {
  const stein_pass *pass = context;
  unit_space *space = pass->spaces + units->thread;
  stein_space *own = pass->own + units->thread;
  const index_t d = own->fit.d, size = d * (pass->p + 1);
  for (index_t i = units->begin; i < units->end; i++) {
    if (!pass->out->is_fitted[i]) continue;
    open_unit(space, own, i);
    const double squares = residual_squares(space, &own->fit);
    if (squares == 0) continue;
    double *bias = pass->bias + i * size;
    weigh_unit(pass, space, own, squares);
    sweep_unit(pass, space, own);
    for (index_t e = 0; e <= pass->p; e++)
      find_bias(pass, own, e, squares, bias + e * d);
    add_short(size, unit_weight(&pass->design->sample, i), bias, units->part);
  }
}
WIDE_TASK(add_biases, add_biases_body)

static stein_space *new_stein_spaces(const long_design *design, index_t p,
                                     index_t order) {
  const index_t d = design->d, ld = round_up(design->sample.longest, QUAD),
                columns = d + design->common.count + 2;
  stein_space *spaces = new_zeroed(design->sample.threads, sizeof(stein_space));
  for (int thread = 0; thread < design->sample.threads; thread++)
    spaces[thread] = (stein_space){
        .fit = new_projection(design, design->common),
        .columns = new_zeroed(columns, sizeof(double *)),
        .level = new_doubles(ld),
        .trend = new_doubles(ld),
        .variance = new_doubles(ld),
        .weighted = new_doubles(ld * p),
        .inverse = new_doubles(d * d),
        .rows = new_zeroed(ld, sizeof(quad)),
        .state = new_zeroed((p + 1) * order, sizeof(quad)),
        .sums = new_zeroed((columns / QUAD + 1) * (p + 1) * (2 * p + 1),
                           sizeof(quad)),
        .bias = new_doubles(d)};
  return spaces;
}

static double determinant(double *a, index_t n) {
  double product = 1;
  for (index_t k = 0; k < n; k++) {
    index_t best = k;
    for (index_t i = k; i < n; i++)
      if (fabs(a[k * n + i]) > fabs(a[k * n + best])) best = i;
    for (index_t j = k; j < n && best > k; j++) {
      const double kept = a[j * n + k];
      a[j * n + k] = -a[j * n + best];
      a[j * n + best] = kept;
    }
    product *= a[k * (n + 1)];
    for (index_t j = k + 1; j < n && product != 0; j++)
      for (index_t i = k + 1; i < n; i++)
        a[j * n + i] -= a[k * n + i] * a[j * n + k] / a[k * (n + 1)];
  }
  return product;
}

/* Writes J = I + D (d x d), where D is the mean bias's slope in the lag
 * coefficients. Near a singular J, D is shrunk; then it returns false. */
static bool find_jacobian(const stein_pass *pass, const double *mean_bias,
                          double *jacobian) {
  const index_t d = pass->design->d;
  double size = 1;
  for (int round = 0; round < 2; round++) {
    zero_values(d * d, jacobian);
    for (index_t j = 0; j < pass->p; j++)
      for (index_t k = 0; k < d; k++)
        jacobian[pass->place[j] * d + k] =
            size * (mean_bias[k] - mean_bias[(j + 1) * d + k]) / DIFFERENCE;
    for (index_t k = 0; k < d; k++) jacobian[k * (d + 1)]++;
    if (round > 0) break;
    const double found = determinant(copy_doubles(jacobian, d * d), d);
    if (found >= LEAST_DETERMINANT) return true;
    size = (1 - LEAST_DETERMINANT) / (1 - found);
  }
  return false;
}

/* Sets the pass's phi from the slopes. */
static void set_points(const stein_pass *pass, const lag_polynomial *lags,
                       const double *theta, double *phi) {
  double *moved = copy_doubles(theta, lags->d);
  for (index_t e = 0; e <= pass->p; e++) {
    if (e > 0) moved[pass->place[e - 1]] -= DIFFERENCE;
    set_dynamics(lags, moved);
    for (index_t j = 0; j < pass->p; j++)
      phi[e * pass->p + j] = lags->phi[pass->place[j]];
    copy_values(lags->d, theta, moved);
  }
}

/* The bias grows with the lag coefficients, so Newton's steps rise to the first
 * fixed point from below. Away from a unit root, Nickell's term saves one. */
static double *first_point(const stein_pass *pass, const double *mean) {
  const sample_totals total = pass->design->sample.total;
  double *theta = copy_doubles(mean, pass->design->d), sum = 0;
  for (index_t j = 0; j < pass->p; j++) sum += mean[pass->place[j]];
  const double rise = (1 + sum) * total.units / total.cells;
  if (sum + 2 * rise < 0.8) theta[pass->place[0]] += rise;
  return theta;
}

/* Leaves the last step, which the biases have not yet followed, in `step`. */
static bool find_fixed_point(stein_pass *pass, const stein_rule *rule, job plan,
                             const double *mean, double *step,
                             double *jacobian) {
  const panel_sample *sample = &pass->design->sample;
  const index_t d = pass->design->d, p = pass->p;
  const lag_polynomial lags = new_lag_polynomial(rule->lag, d);
  double *theta = rule->start ? copy_doubles(rule->start, d)
                              : first_point(pass, mean),
         *phi = new_doubles(p * (p + 1)), total = 0;
  for (index_t i = 0; i < sample->units; i++)
    if (pass->out->is_fitted[i]) total += unit_weight(sample, i);
  pass->phi = phi;
  for (index_t steps = 0; steps < MOST_STEPS; steps++) {
    const void *mark = memory_mark();
    set_points(pass, &lags, theta, phi);
    double *bias = parallel_sum(plan, add_biases, pass, d * (p + 1));
    kernel.scale(d * (p + 1), 1 / total, bias);
    const bool newton = steps < NEWTON_STEPS,
               exact = find_jacobian(pass, bias, jacobian) && newton;
    for (index_t k = 0; k < d; k++) step[k] = mean[k] - bias[k] - theta[k];
    if (newton) solve_small(copy_doubles(jacobian, d * d), d, step, 1);
    release_memory(mark);
    double largest = 0;
    for (index_t j = 0; j < p; j++)
      largest = fmax(largest, fabs(step[pass->place[j]]));
    if (largest < (exact ? rule->tolerance : EXACT_STEP)) return true;
    kernel.add_scaled(d, 1, step, theta);
  }
  zero_values(d, step);
  return false;
}

/* The model's lags, nearest first. */
static void list_lags(const int *lag, stein_pass *pass) {
  const index_t d = pass->design->d;
  int *lags = new_ints(d), *place = new_ints(d);
  for (int k = 0; k < d; k++) {
    if (lag[k] == 0) continue;
    index_t j = pass->p++;
    for (; j > 0 && lags[j - 1] > lag[k]; j--) {
      lags[j] = lags[j - 1];
      place[j] = place[j - 1];
    }
    lags[j] = lag[k];
    place[j] = k;
  }
  pass->lag = lags;
  pass->place = place;
  pass->order = lags[pass->p - 1];
}

static void subtract_biases(const stein_pass *pass, const double *step) {
  const index_t d = pass->design->d, p = pass->p;
  for (index_t i = 0; i < pass->design->sample.units; i++) {
    const double *bias = pass->bias + i * d * (p + 1);
    for (index_t k = 0; k < d && pass->out->is_fitted[i]; k++) {
      double own = bias[k];
      for (index_t j = 0; j < p; j++)
        own += (bias[k] - bias[(j + 1) * d + k]) * step[pass->place[j]] /
               DIFFERENCE;
      pass->out->theta[i * d + k] -= own;
    }
  }
}

stein_fit correct_least_squares(const long_design *design,
                                const stein_rule *rule) {
  const panel_sample *sample = &design->sample;
  const index_t d = design->d, units = sample->units, periods = sample->periods;
  stein_fit out = {.fault = new_ints(units),
                   .detail = new_ints(units),
                   .is_fitted = new_ints(units),
                   .theta = new_doubles(d * units),
                   .left = new_doubles(d * units)};
  stein_pass pass = {.design = design,
                     .out = &out,
                     .spaces = new_unit_spaces(design, design->common)};
  list_lags(rule->lag, &pass);
  pass.own = new_stein_spaces(design, pass.p, pass.order);
  const index_t cols = d + 2 + design->common.count;
  const job plan = unit_job(sample, 4 * cols * cols, 0);
  double *profile = parallel_sum(plan, fit_units, &pass, 2 * periods);
  for (index_t t = 0; t < periods; t++)
    profile[t] =
        profile[periods + t] < 1e-8 ? 1 : profile[t] / profile[periods + t];
  pass.profile = profile;
  out.survey = survey_of(sample, out.is_fitted);
  const double *weight = out.survey.weight;
  const unit_average plain =
      trimmed_average(out.theta, d, units, out.is_fitted, 0, weight);
  if (plain.df < 1) return out;

  double *step = new_doubles(d), *jacobian = new_doubles(d * d),
         *inverse = new_doubles(d * d);
  pass.bias = new_doubles(d * (pass.p + 1) * units);
  out.converged =
      find_fixed_point(&pass, rule, plan, plain.mean, step, jacobian);
  subtract_biases(&pass, step);
  out.average = trimmed_average(out.theta, d, units, out.is_fitted, 0, weight);
  for (index_t j = 0; j < pass.p; j++)
    out.correction +=
        out.average.mean[pass.place[j]] - plain.mean[pass.place[j]];
  for (index_t k = 0; k < d; k++) inverse[k * (d + 1)] = 1;
  unit_influences *psi = &out.average.influence;
  psi->values = solve_small(jacobian, d, inverse, d)
                    ? multiply("NT", psi->units, d, d, psi->values, inverse)
                    : NULL;
  return out;
}
