#include "grouped/iterate.h"

#include "grouped/projection.h"
#include "linalg/cholesky.h"
#include "linalg/kernels.h"

static const double ALLOWED_RISE = 1e-12;
/* The most that rounding moves a difference, relative to its terms */
static const double ROUNDING = 1e-12;

static double objective_of(const grouped_state *state,
                           const descent_rule *rule) {
  return (state->squares + state->cost) / state->data->sample->total.cells +
         penalty_value(rule->penalty, state->b, state->data->k);
}

static double eigen_tolerance(const descent_rule *rule) {
  return fmax(1e-13, 1e-5 * rule->tolerance);
}

/* Minimises over coordinates first .. end - 1 of the step, given the others.
 * The penalised descent starts at the unpenalised solution, or else at b. False
 * if that block of A is singular. */
static bool solve_block(const grouped_projection *projection,
                        scad_penalty penalty, index_t first, index_t end,
                        bool from_b, double *step) {
  const grouped_state *state = projection->state;
  const index_t k = state->data->k, n = end - first;
  double *r = new_doubles(n * n), *solution = new_doubles(n);
  for (index_t j = 0; j < n; j++) {
    const double *column = projection->a + (first + j) * k;
    if (!(column[first + j] > 1e-13 * state->data->xx[(first + j) * (k + 1)]))
      return false;
    copy_values(n, column + first, r + j * n);
    solution[j] = projection->u[first + j] - kernel.dot(k, column, step);
  }
  if (cholesky(r, n, n, 1e-13) >= 0) return false;
  cholesky_solve(r, n, n, solution);
  if (!from_b) copy_values(n, solution, step + first);
  if (penalty.kappa > 0)
    descend_penalized(penalty, projection->a, projection->u, state->b, k,
                      state->data->sample->total.cells, first, end, step);
  return true;
}

typedef struct {
  const grouped_state *from, *to;
  const double *step, *shift; /* of b, and of the period effects */
} step_pass;

/* The squares of W's change, and of W */
enum { STEP_CHANGE, STEP_TOTAL, STEP_SUMS };

static void step_units(const void *context, const slice *units) {
  const step_pass *pass = context;
  const grouped_data *data = pass->to->data;
  const index_t periods = data->periods;
  const double one = 1;
  double *change = units->scratch;
  for (index_t i = units->begin; i < units->end; i++) {
    units->part[STEP_CHANGE] +=
        kernel.residual(periods, pass->shift, unit_regressors(data, i), periods,
                        data->k, pass->step, change);
    units->part[STEP_TOTAL] +=
        kernel.residual(periods, pass->from->w + i * periods, change, periods,
                        1, &one, pass->to->w + i * periods);
  }
}

/* Moves b, the period effects and W from the projection's state. Returns the
 * STEP_SUMS. */
static const double *apply_step(const grouped_projection *projection,
                                double *step, grouped_state *to) {
  const grouped_data *data = to->data;
  const index_t periods = data->periods, k = data->k;
  double *shift = new_doubles(periods);
  kernel.add_scaled(k, 1, step, to->b);
  kernel.scale(k, -1, step);
  step[k] = 1;
  if (projection->gamma) {
    kernel.combine(periods, projection->gamma, periods, k + 1, step, shift);
    kernel.add_scaled(periods, 1, shift, to->period_effect);
  }
  const step_pass pass = {projection->state, to, step, shift};
  return parallel_sum(unit_pass(data, k, periods), step_units, &pass,
                      STEP_SUMS);
}

static void swap_cells(grouped_state *state, grouped_state *saved) {
  double *w = state->w;
  state->w = saved->w;
  saved->w = w;
}

/* Finds the factors, and whether Q is then at most `limit`. The SSR is the
 * `total` of W's squares less what they explain, so the residuals are formed
 * only if rounding could decide. */
static bool stays_below(grouped_state *state, const descent_rule *rule,
                        double total, double limit) {
  state->squares =
      total * (1 + ROUNDING) - find_group_factors(state, eigen_tolerance(rule));
  if (objective_of(state, rule) > limit) find_residuals(state);
  return objective_of(state, rule) <= limit;
}

/* Tries ever safer steps, and keeps the first that does not raise Q. Returns
 * the squared change in W, or NaN if no step could be taken although rounding
 * error cannot be the reason. It leaves l, e and the SSR out of date. */
static double move_slopes(grouped_state *state, grouped_state *saved,
                          const descent_rule *rule) {
  const grouped_data *data = state->data;
  const index_t k = data->k,
                split = rule->update == UPDATE_ITERATIVE ? data->lags : 0;
  const double limit = objective_of(state, rule) * (1 + ALLOWED_RISE);
  double smallest = INFINITY;
  copy_parameters(state, saved);
  swap_cells(state, saved);
  for (int attempt = rule->update != UPDATE_NEWTON;
       attempt < 2 + (rule->penalty.kappa > 0); attempt++) {
    const projection_depth depth = rule->update != UPDATE_NEWTON
                                       ? REMOVE_NOTHING
                                   : attempt == 0 ? REMOVE_BOTH
                                                  : REMOVE_FACTORS;
    const grouped_projection projection = project_regressors(saved, depth);
    double *step = new_doubles(k + 1), change = 0;
    bool accepted =
        solve_block(&projection, rule->penalty, 0, split, attempt == 2, step) &&
        solve_block(&projection, rule->penalty, split, k, attempt == 2, step);
    if (accepted) {
      const double *sums = apply_step(&projection, step, state);
      change = sums[STEP_CHANGE];
      accepted = stays_below(state, rule, sums[STEP_TOTAL], limit);
      if (!accepted) {
        copy_parameters(saved, state);
        find_residuals(saved);
      }
      smallest = fmin(smallest, change);
    }
    if (depth == REMOVE_BOTH && has_gaps(data)) refill_regressors(&projection);
    if (accepted) return change;
  }
  swap_cells(state, saved);
  return smallest <= rule->tolerance * state->squares ? 0 : NAN;
}

descent descend(grouped_state *state, const descent_rule *rule) {
  descent out = {.abandoned = !count_members(state), .value = INFINITY};
  if (out.abandoned) return out;
  const void *start = memory_mark();
  /* The state before a step. The two share e, and trade their arrays for W. */
  grouped_state saved =
      new_parameters(state->data, state->groups, state->most, state->variance);
  const index_t cells = state->data->periods * state->data->units;
  const double *own = state->w;
  saved.w = new_raw(cells, sizeof(double));
  saved.e = state->e;
  find_components(state, eigen_tolerance(rule));
  if (rule->trace) rule->trace[0] = objective_of(state, rule);
  while (!out.converged && !out.abandoned &&
         out.iterations < rule->iterations) {
    const void *mark = memory_mark();
    double refilled = 0;
    const double change = move_slopes(state, &saved, rule);
    const index_t moved = move_units(state, &refilled);
    out.abandoned = !count_members(state);
    if (!out.abandoned && (moved > 0 || has_gaps(state->data)))
      find_group_factors(state, eigen_tolerance(rule));
    find_residuals(state);
    /* The fill-ins converge slowly and matter little, so they get more slack.
     */
    out.converged = moved == 0 && change + 1e-4 * refilled <=
                                      pow(rule->tolerance, 2) * state->squares;
    out.iterations++;
    if (rule->trace) rule->trace[out.iterations] = objective_of(state, rule);
    release_memory(mark);
    check_interrupt();
    if (isnan(change) && moved == 0) break;
  }
  if (!out.abandoned) out.value = objective_of(state, rule);
  if (state->w != own) {
    copy_values(cells, state->w, saved.w);
    swap_cells(state, &saved);
  }
  release_memory(start);
  return out;
}
