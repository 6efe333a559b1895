#include "grouped/jumps.h"

#include <math.h>

#include "linalg/order.h"
#include "runtime/problems.h"

/* A start ends after so many jumps in a row have failed. Small panels, whose
 * minima are hardest to tell apart, can afford the most. */
enum { MOST_PATIENCE = 30, LEAST_PATIENCE = 2, MOST_MOVED = 10 };
static const double CELLS_IN_PATIENCE = 2e5, SAME_SQUARES = 1e-8;

typedef struct {
  uint64_t key;
  index_t used;
} random_stream;

static index_t draw_below(random_stream *random, index_t n) {
  return (index_t)(scramble(random->key, random->used++) % (uint64_t)n);
}

/* A unit that is not alone in its group; there are fewer groups than units. */
static index_t draw_unit(const partition_state *state, random_stream *random) {
  index_t unit = draw_below(random, state->data->units);
  while (state->size[state->now.group[unit]] == 1)
    unit = (unit + 1) % state->data->units;
  return unit;
}

/* Dissolves a group and seeds it elsewhere, or moves a few units at random. */
static void jump(partition_state *state, random_stream *random) {
  if (draw_below(random, 2) == 0) {
    const int group = (int)draw_below(random, state->groups);
    for (index_t i = 0; i < state->data->units; i++)
      if (state->now.group[i] == group) best_group(state, i, group);
    seed_group(state, group, draw_unit(state, random));
    return;
  }
  for (index_t moved = draw_below(random, MOST_MOVED); moved >= 0; moved--) {
    const index_t unit = draw_unit(state, random);
    move_unit(state, unit, (int)draw_below(random, state->groups));
  }
  fit_partition(state);
  tally_partition(state);
}

typedef struct {
  const partition_data *data;
  index_t groups;
  partition *found; /* by start */
  const partition_search *fewer;
  uint64_t seed;
  index_t patience;
} search_pass;

static void begin(const search_pass *pass, partition_state *state,
                  index_t start, random_stream *random) {
  const partition_data *data = state->data;
  index_t groups = 1;
  if (start == 0 && pass->fewer) {
    groups = pass->fewer->groups;
    copy_partition(data, &pass->fewer->best, &state->now);
  } else {
    for (index_t i = 0; i < data->units; i++)
      state->now.level[i] = state->now.group[i] = 0;
    fit_partition(state);
    /* Pooled slopes take up much of what the groups would explain. */
    const double share =
        start == 0 ? 1 : (double)draw_below(random, 1000) / 1000;
    for (index_t k = 0; k + 1 < data->width; k++) state->now.theta[k] *= share;
  }
  tally_partition(state);
  for (; groups < state->groups; groups++)
    seed_group(state, (int)groups, draw_unit(state, random));
}

static void run_start(const void *context, index_t start) {
  const search_pass *pass = context;
  partition_state state = new_partition_state(pass->data, pass->groups);
  random_stream random = {scramble(pass->seed, start), 0};
  partition *best = pass->found + start;
  begin(pass, &state, start, &random);
  improve_partition(&state, INFINITY);
  copy_partition(pass->data, &state.now, best);
  for (index_t failed = 0; failed < pass->patience && best->squares > 0;
       failed++) {
    jump(&state, &random);
    improve_partition(&state, best->squares);
    if (state.now.squares < best->squares * (1 - SAME_SQUARES)) {
      copy_partition(pass->data, &state.now, best);
      failed = -1;
    } else {
      copy_partition(pass->data, best, &state.now);
      tally_partition(&state);
    }
  }
}

partition_search search_partitions(const partition_data *data, index_t groups,
                                   index_t starts, uint64_t seed,
                                   const partition_search *fewer, double done,
                                   double steps) {
  partition_search out = {new_partition(data), groups, 0};
  const void *mark = memory_mark();
  const index_t runs = groups == 1 ? 1 : starts;
  const double each =
      fmin(MOST_PATIENCE, CELLS_IN_PATIENCE / (double)(data->cells * groups));
  const index_t patience =
      groups == 1 ? 0
                  : max_index(LEAST_PATIENCE, (index_t)(each * (double)groups));
  const double work = (double)(patience + 2) * (double)data->cells *
                      (double)(40 * (groups + data->width + 4));
  const search_pass pass = {data,
                            groups,
                            new_zeroed(runs, sizeof(partition)),
                            fewer,
                            scramble(seed, groups),
                            patience};
  for (index_t start = 0; start < runs; start++)
    pass.found[start] = new_partition(data);
  solve_problems((problem_set){runs, work, "Searching", done, steps, true},
                 run_start, &pass);
  for (index_t start = 0; start < runs; start++) {
    const double squares = pass.found[start].squares;
    if (start == 0 || squares < out.best.squares * (1 - SAME_SQUARES)) {
      copy_partition(data, pass.found + start, &out.best);
      out.reached = 0;
    }
    out.reached += squares <= out.best.squares * (1 + SAME_SQUARES);
  }
  release_memory(mark);
  return out;
}
