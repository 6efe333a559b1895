#include "grouped/partition.h"

#include <R_ext/Utils.h>
#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

enum { MOST_ROUNDS = 500, HOPEFUL_ROUNDS = 50 };
static const double SETTLED = 1e-12;

static int *order_units(const panel_sample *sample,
                        const panel_column *response) {
  double *key = new_doubles(sample->units),
         *cells = new_doubles(sample->longest);
  int *unit = new_ints(sample->units);
  for (int i = 0; i < sample->units; i++) {
    key[i] = load_column(sample, response, i, cells).squares;
    unit[i] = i;
  }
  R_qsort_I(key, unit, 1, (int)sample->units);
  return unit;
}

partition_data new_partition_data(const panel_sample *sample,
                                  const panel_column *v, index_t width,
                                  bool unit_effects) {
  const index_t units = sample->units, cells = sample->cells;
  const int *unit = order_units(sample, v + width - 1);
  index_t *start = new_zeroed(units + 1, sizeof(index_t));
  int *period = new_raw(cells, sizeof(int));
  double *values = new_raw(cells * width, sizeof(double)),
         *line = new_doubles(sample->longest);
  double *total = new_doubles(width * width), *inverse = new_doubles(units + 2);
  for (index_t i = 0; i < units; i++) {
    start[i + 1] = start[i];
    FOR_EACH_RUN(run, sample, unit[i])
      for (int t = 0; t < run->length; t++)
        period[start[i + 1]++] = run->period + t;
    for (index_t k = 0; k < width; k++) {
      load_column(sample, v + k, unit[i], line);
      for (index_t t = 0; t < start[i + 1] - start[i]; t++)
        values[(start[i] + t) * width + k] = line[t];
    }
  }
  for (const double *row = values; row < values + cells * width; row += width)
    for (index_t j = 0; j < width; j++)
      for (index_t k = j; k < width; k++)
        total[j * width + k] += row[j] * row[k];
  for (index_t n = 1; n < units + 2; n++) inverse[n] = 1 / (double)n;
  return (partition_data){units,
                          sample->periods,
                          cells,
                          width,
                          unit_effects && !is_balanced(sample),
                          unit,
                          start,
                          period,
                          values,
                          total,
                          inverse};
}

partition new_partition(const partition_data *data) {
  return (partition){new_ints(data->units), new_doubles(data->units),
                     new_doubles(data->width), INFINITY};
}

partition_state new_partition_state(const partition_data *data,
                                    index_t groups) {
  const index_t size = groups * data->periods;
  return (partition_state){
      data,
      groups,
      new_partition(data),
      new_ints(groups),
      new_ints(size),
      new_doubles(size),
      new_doubles(size),
      new_doubles(size),
      new_raw(data->cells, sizeof(double)),
      new_doubles(size * data->width),
      new_doubles(data->width * data->width + 3 * groups + 2 * data->periods)};
}

void copy_partition(const partition_data *data, const partition *from,
                    partition *to) {
  memcpy(to->group, from->group, (size_t)data->units * sizeof(int));
  copy_values(data->units, from->level, to->level);
  copy_values(data->width, from->theta, to->theta);
  to->squares = from->squares;
}

/* The cross-product within cells is the total less each cell's SS'/n. The
 * columns have no unit means if there are a_i, so those add only their own
 * squares. */
void fit_partition(partition_state *state) {
  const partition_data *data = state->data;
  const index_t width = data->width, d = width - 1,
                size = state->groups * data->periods;
  double *within = state->work;
  copy_values(width * width, data->total, within);
  zero_values(size * width, state->column_sums);
  memset(state->count, 0, (size_t)size * sizeof(int));
  for (index_t i = 0; i < data->units; i++) {
    const double level = state->now.level[i];
    within[d * (width + 1)] +=
        (double)(data->start[i + 1] - data->start[i]) * level * level;
    for (index_t cell = data->start[i]; cell < data->start[i + 1]; cell++) {
      const index_t at =
          data->period[cell] * state->groups + state->now.group[i];
      double *sums = state->column_sums + at * width;
      for (index_t k = 0; k < width; k++) sums[k] += data->v[cell * width + k];
      sums[d] -= level;
      state->count[at]++;
    }
  }
  for (index_t at = 0; at < size; at++) {
    const double *sums = state->column_sums + at * width,
                 share = data->inverse[state->count[at]];
    for (index_t j = 0; j < width; j++)
      for (index_t k = j; k < width; k++)
        within[j * width + k] -= share * sums[j] * sums[k];
  }
  for (index_t j = 0; j < d; j++)
    if (within[j * (width + 1)] <=
        DEPENDENT_PIVOT * data->total[j * (width + 1)])
      within[j * (width + 1)] = 0;
  cholesky(within, width, d, DEPENDENT_PIVOT);
  for (index_t k = 0; k < d; k++) state->now.theta[k] = within[k * width + d];
  back_substitute(within, width, d, state->now.theta);
  /* What an exact fit leaves is rounding, which a search could chase for ever.
   */
  const double left = within[d * (width + 1)];
  state->now.squares =
      left > DEPENDENT_PIVOT * data->total[d * (width + 1)] ? left : 0;
}

static inline void refresh(partition_state *state, index_t at) {
  const double *inverse = state->data->inverse;
  state->mean[at] = state->sum[at] * inverse[state->count[at]];
  state->pull[at] = state->count[at] * inverse[state->count[at] + 1];
}

void tally_partition(partition_state *state) {
  const partition_data *data = state->data;
  const index_t width = data->width, d = width - 1,
                size = state->groups * data->periods;
  zero_values(size, state->sum);
  memset(state->count, 0, (size_t)size * sizeof(int));
  memset(state->size, 0, (size_t)state->groups * sizeof(int));
  for (index_t i = 0; i < data->units; i++) {
    state->size[state->now.group[i]]++;
    for (index_t cell = data->start[i]; cell < data->start[i + 1]; cell++) {
      const index_t at =
          data->period[cell] * state->groups + state->now.group[i];
      const double *row = data->v + cell * width;
      state->residual[cell] = row[d] - small_dot(d, row, state->now.theta);
      state->sum[at] += state->residual[cell] - state->now.level[i];
      state->count[at]++;
    }
  }
  for (index_t at = 0; at < size; at++) refresh(state, at);
}

/* Adds the unit to its group (sign 1) or takes it out (-1). */
static void count_unit(partition_state *state, index_t unit, int sign) {
  const partition_data *data = state->data;
  state->size[state->now.group[unit]] += sign;
  for (index_t cell = data->start[unit]; cell < data->start[unit + 1]; cell++) {
    const index_t at =
        data->period[cell] * state->groups + state->now.group[unit];
    state->sum[at] += sign * (state->residual[cell] - state->now.level[unit]);
    state->count[at] += sign;
    refresh(state, at);
  }
}

void move_unit(partition_state *state, index_t unit, int group) {
  count_unit(state, unit, -1);
  state->now.group[unit] = group;
  count_unit(state, unit, 1);
}

/* Joining a cell of n with mean m adds (r - a - m)^2 n / (n + 1) to the
 * squares. The unit must be out of its group. Sets `work` to each group's cost
 * at its best a, and then to those a. */
static void price_groups(const partition_state *state, index_t unit) {
  const partition_data *data = state->data;
  const index_t groups = state->groups;
  double *restrict cost = state->work, *restrict level = cost + groups,
                   *restrict weight = level + groups;
  zero_values(3 * groups, state->work);
  for (index_t cell = data->start[unit]; cell < data->start[unit + 1]; cell++) {
    const double r = state->residual[cell];
    const double *mean = state->mean + data->period[cell] * groups,
                 *pull = state->pull + data->period[cell] * groups;
    for (index_t h = 0; h < groups; h++)
      cost[h] += pull[h] * (r - mean[h]) * (r - mean[h]);
    for (index_t h = 0; data->shifting && h < groups; h++) {
      level[h] += pull[h] * (r - mean[h]);
      weight[h] += pull[h];
    }
  }
  for (index_t h = 0; data->shifting && h < groups; h++) {
    if (weight[h] == 0) continue;
    cost[h] -= level[h] * level[h] / weight[h];
    level[h] /= weight[h];
  }
}

int best_group(partition_state *state, index_t unit, int barred) {
  const double *cost = state->work;
  int best = state->now.group[unit] == barred ? -1 : state->now.group[unit];
  count_unit(state, unit, -1);
  price_groups(state, unit);
  for (int h = 0; h < state->groups; h++)
    if (h != barred && state->size[h] > 0 &&
        (best < 0 || cost[h] < cost[best] * (1 - 1e-9)))
      best = h;
  state->now.group[unit] = best;
  state->now.level[unit] = cost[state->groups + best];
  count_unit(state, unit, 1);
  return best;
}

void seed_group(partition_state *state, int group, index_t unit) {
  const partition_data *data = state->data;
  double *centre = state->work;
  const int from = state->now.group[unit];
  for (index_t t = 0; t < data->periods; t++)
    centre[t] = state->mean[t * state->groups + from];
  for (index_t cell = data->start[unit]; cell < data->start[unit + 1]; cell++)
    centre[data->period[cell]] = state->residual[cell] - state->now.level[unit];
  move_unit(state, unit, group);
  for (index_t i = 0; i < data->units; i++) {
    const int own = state->now.group[i];
    if (own == group || state->size[own] == 1) continue;
    double nearer = 0;
    for (index_t cell = data->start[i]; cell < data->start[i + 1]; cell++) {
      const double r = state->residual[cell] - state->now.level[i];
      const double old = r -
                         state->mean[data->period[cell] * state->groups + own],
                   fresh = r - centre[data->period[cell]];
      nearer += old * old - fresh * fresh;
    }
    if (nearer > 0) move_unit(state, i, group);
  }
}

void improve_partition(partition_state *state, double target) {
  double before = INFINITY;
  for (int round = 0; round < MOST_ROUNDS; round++) {
    index_t moves = 0;
    for (index_t i = 0; i < state->data->units; i++) {
      const int own = state->now.group[i];
      if (state->size[own] > 1) moves += best_group(state, i, -1) != own;
    }
    fit_partition(state);
    tally_partition(state);
    check_interrupt();
    const double gain = before - state->now.squares;
    if (moves == 0 && round > 0 &&
        (!state->data->shifting || gain <= SETTLED * before))
      return;
    if (state->now.squares - HOPEFUL_ROUNDS * gain > target) return;
    before = state->now.squares;
  }
}
