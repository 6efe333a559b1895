#include "grouped/state.h"

#include "linalg/kernels.h"
#include "linalg/singular.h"

grouped_state new_parameters(const grouped_data *data, index_t groups,
                             index_t most, double variance) {
  return (grouped_state){.data = data,
                         .groups = groups,
                         .most = most,
                         .variance = variance,
                         .b = new_doubles(data->k),
                         .period_effect = new_doubles(data->periods),
                         .group = new_ints(data->units),
                         .size = new_ints(groups),
                         .count = new_ints(groups),
                         .f = new_doubles(data->periods * most * groups),
                         .l = new_doubles(data->units * most),
                         .singular = new_doubles(most * groups)};
}

grouped_state new_state(const grouped_data *data, index_t groups, index_t most,
                        double variance) {
  grouped_state state = new_parameters(data, groups, most, variance);
  state.w = new_raw(data->periods * data->units, sizeof(double));
  state.e = new_raw(data->periods * data->units, sizeof(double));
  return state;
}

void copy_state(const grouped_state *from, grouped_state *to) {
  const index_t cells = from->data->periods * from->data->units;
  copy_values(cells, from->w, to->w);
  copy_values(cells, from->e, to->e);
  copy_parameters(from, to);
}

void copy_parameters(const grouped_state *from, grouped_state *to) {
  const grouped_data *data = from->data;
  copy_values(data->k, from->b, to->b);
  copy_values(data->periods, from->period_effect, to->period_effect);
  memcpy(to->group, from->group, (size_t)data->units * sizeof(int));
  memcpy(to->size, from->size, (size_t)from->groups * sizeof(int));
  memcpy(to->count, from->count, (size_t)from->groups * sizeof(int));
  copy_values(data->periods * from->most * from->groups, from->f, to->f);
  copy_values(data->units * from->most, from->l, to->l);
  copy_values(from->groups * from->most, from->singular, to->singular);
  to->variance = from->variance;
  to->squares = from->squares;
  to->cost = from->cost;
  to->warm = from->warm;
}

/* The fill-ins of X have moved since those of Y were set, so W's start afresh:
 * the unit's mean plus the period's. */
static void reset_gaps(const grouped_state *state) {
  const grouped_data *data = state->data;
  const index_t periods = data->periods;
  double *sums = new_doubles(periods), *counts = new_doubles(periods);
  double *means = new_doubles(data->units);
  for (index_t i = 0; i < data->units; i++) {
    const double *w = state->w + i * periods;
    FOR_EACH_RUN(run, data->sample, data->unit[i])
      means[i] += kernel.sum(run->length, w + run->period) /
                  data->sample->size[data->unit[i]];
    FOR_EACH_RUN(run, data->sample, data->unit[i])
      for (index_t t = run->period; t < run->period + run->length; t++) {
        sums[t] += w[t] - means[i];
        counts[t]++;
      }
  }
  for (index_t i = 0; i < data->units; i++) {
    for (index_t g = data->gap_start[i]; g < data->gap_start[i + 1]; g++)
      state->w[i * periods + data->gaps[g]] =
          means[i] + sums[data->gaps[g]] / counts[data->gaps[g]];
    center_values(periods, data->unit_effects, state->w + i * periods);
  }
}

void reset_slopes(grouped_state *state, const double *b) {
  const grouped_data *data = state->data;
  const index_t periods = data->periods;
  copy_values(data->k, b, state->b);
  zero_values(periods, state->period_effect);
  for (index_t i = 0; i < data->units; i++)
    kernel.residual(periods, data->y + i * periods, unit_regressors(data, i),
                    periods, data->k, b, state->w + i * periods);
  if (has_gaps(data)) reset_gaps(state);
  state->warm = false;
}

bool count_members(grouped_state *state) {
  memset(state->size, 0, (size_t)state->groups * sizeof(int));
  for (index_t i = 0; i < state->data->units; i++)
    state->size[state->group[i]]++;
  for (index_t j = 0; j < state->groups; j++)
    if (state->size[j] <= (state->variance > 0 ? state->most : state->count[j]))
      return false;
  return true;
}

static void group_components(grouped_state *state, index_t j,
                             double tolerance) {
  const grouped_data *data = state->data;
  const index_t periods = data->periods, most = state->most, n = state->size[j];
  const bool choose = state->variance > 0;
  const double charge = state->variance * factor_charge(periods, n);
  double *f = group_factors(state, j), *singular = state->singular + j * most;
  double *guess = new_doubles(periods);
  for (index_t a = 0; state->warm && a < state->count[j]; a++)
    kernel.add_scaled(periods, 1, f + a * periods, guess);
  int *members = new_ints(n + 1);
  for (int i = 0, m = 0; i < data->units; i++) {
    members[m] = i;
    m += state->group[i] == j;
  }
  const eigen_problem accuracy = {.tolerance = tolerance,
                                  .floor = choose ? charge : -INFINITY,
                                  .guess = guess};
  leading_left_vectors((column_view){state->w, periods, n, members}, accuracy,
                       choose ? most : state->count[j], singular, f);
  if (choose) {
    state->count[j] = 0;
    while (state->count[j] < most && pow(singular[state->count[j]], 2) > charge)
      state->count[j]++;
    state->cost += charge * state->count[j];
  }
}

double find_group_factors(grouped_state *state, double tolerance) {
  const void *mark = memory_mark();
  double explained = 0;
  state->cost = 0;
  for (index_t j = 0; j < state->groups; j++) {
    const double *singular = state->singular + j * state->most;
    group_components(state, j, tolerance);
    explained += small_dot(state->count[j], singular, singular);
  }
  state->warm = true;
  release_memory(mark);
  return explained;
}

/* Sets the units' l and e, and adds up the squares of e. */
static void remove_components(const void *context, const slice *units) {
  const grouped_state *state = context;
  const index_t periods = state->data->periods, most = state->most;
  double *loadings = units->scratch;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t j = state->group[i], count = state->count[j];
    const double *w = state->w + i * periods, *f = group_factors(state, j);
    const double *singular = state->singular + j * most;
    double *l = state->l + i * most;
    zero_values(most, l);
    right_entries(w, periods, count, singular, f, l);
    for (index_t a = 0; a < count; a++) loadings[a] = l[a] * singular[a];
    units->part[0] += kernel.residual(periods, w, f, periods, count, loadings,
                                      state->e + i * periods);
  }
}

void find_residuals(grouped_state *state) {
  const void *mark = memory_mark();
  state->squares =
      *parallel_sum(unit_pass(state->data, 2 * state->most, state->most),
                    remove_components, state, 1);
  release_memory(mark);
}
