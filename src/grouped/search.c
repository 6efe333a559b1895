#include "grouped/search.h"

#include <R_ext/Arith.h>
#include <R_ext/Random.h>
#include <R_ext/Utils.h>

#include "grouped/spectral.h"
#include "linalg/kernels.h"
#include "runtime/problems.h"

enum { SHORT_ITERATIONS = 20, STARTS_AT_ONCE = 64, FEWEST_APART = 6 };
static const double SHORT_TOLERANCE = 1e-3, TOLERANCE = 1e-9;
static const double SAME_VALUE = 1e-5; /* two short runs ended at one minimum */

typedef struct {
  const grouped_data *data;
  const search_rule *rule;
  index_t most;    /* factors in a group */
  double variance; /* for choosing the counts; 0 if they are fixed */
  double steps_done, steps;
} search;

static descent short_run(grouped_state *state, slope_update update) {
  const descent_rule rule = {
      update, {0, NULL}, SHORT_ITERATIONS, SHORT_TOLERANCE, NULL};
  return descend(state, &rule);
}

/* The better one-group fit from OLS without the lags and with them. Without the
 * first, a pooled factor can absorb regressors that all units share. */
static grouped_state pooled_start(const grouped_data *data, index_t count,
                                  double variance) {
  grouped_state best = new_state(data, 1, count, variance);
  const void *mark = memory_mark();
  grouped_state other = new_state(data, 1, count, variance);
  best.count[0] = other.count[0] = (int)count;
  reset_slopes(&best, data->static_pooled);
  const double value = short_run(&best, UPDATE_NEWTON).value;
  if (data->lags > 0) {
    reset_slopes(&other, data->pooled);
    if (short_run(&other, UPDATE_NEWTON).value < value)
      copy_state(&other, &best);
  }
  release_memory(mark);
  return best;
}

/* sigma^2 from more pooled components than the groups could need, at the W of
 * `from`, or at OLS if that is NULL. */
static double noise_variance(const grouped_data *data, index_t count,
                             const grouped_state *from) {
  const void *mark = memory_mark();
  grouped_state state = new_state(data, 1, count, 0);
  state.count[0] = (int)count;
  if (from)
    copy_values(data->periods * data->units, from->w, state.w);
  else
    reset_slopes(&state, data->pooled);
  count_members(&state);
  find_components(&state, 1e-9);
  const double observed =
      data->sample->total.cells / (double)(data->units * data->periods);
  const double free = (double)(data->units - count - data->period_effects) *
                      (double)(data->periods - count - data->unit_effects) *
                      observed;
  release_memory(mark);
  return fmax(state.squares / fmax(free, 1), 1e-300);
}

/* Larger fixed counts go to the groups whose last singular value is larger; a
 * given partition keeps the order of its groups. */
static void assign_counts(const search *run, grouped_state *state, bool given) {
  const search_rule *rule = run->rule;
  const index_t groups = state->groups;
  if (!rule->factors) return;
  for (index_t j = 0; j < groups; j++)
    state->count[j] = rule->factors[j % rule->factor_counts];
  if (rule->factor_counts == 1 || given) return;
  int *counts =
      memcpy(new_ints(groups), state->count, (size_t)groups * sizeof(int));
  int *order = new_ints(groups);
  double *last = new_doubles(groups);
  for (int j = 0; j < groups; j++) state->count[order[j] = j] = (int)run->most;
  if (run->most > 0 && count_members(state)) find_components(state, 1e-8);
  for (index_t j = 0; j < groups && state->warm; j++)
    last[j] = state->singular[(j + 1) * run->most - 1];
  R_isort(counts, (int)groups); /* R's sorts keep no state: safe in problems */
  rsort_with_index(last, order, (int)groups);
  for (index_t j = 0; j < groups; j++) state->count[order[j]] = counts[j];
}

static void random_partition(index_t units, index_t groups, int *group) {
  for (index_t i = 0; i < units; i++) {
    const index_t other = (index_t)R_unif_index((double)i + 1);
    group[i] = group[other];
    group[other] = (int)(i % groups);
  }
}

typedef struct {
  const search *run;
  const grouped_state *pooled;
  index_t groups, first; /* `first` is the number of the batch's first start */
  int *partitions;       /* units for each start of the batch */
  double *values;        /* for every start */
} start_batch;

/* Starts 0 and 1 have the spectral (or given) partition, at two values of b.
 * The others are random. */
static void choose_partitions(const start_batch *batch, index_t count) {
  const grouped_data *data = batch->run->data;
  const int *given = batch->run->rule->membership;
  const index_t units = data->units, fixed = batch->first == 0 ? 2 : 0;
  int *first = batch->partitions;
  if (fixed > 0) {
    for (index_t i = 0; given && i < units; i++)
      first[i] = given[data->sample->unit[data->unit[i]]];
    if (!given && batch->groups > 1)
      spectral_partition(batch->pooled, batch->groups, first);
    memcpy(first + units, first, (size_t)units * sizeof(int));
  }
  if (count == fixed) return;
  GetRNGstate();
  for (index_t item = fixed; item < count; item++)
    random_partition(units, batch->groups, first + item * units);
  PutRNGstate();
}

static double run_start(const start_batch *batch, index_t item,
                        grouped_state *state) {
  const search *run = batch->run;
  const index_t units = run->data->units, start = batch->first + item;
  reset_slopes(state, start == 0 ? batch->pooled->b : run->data->static_pooled);
  memcpy(state->group, batch->partitions + item * units,
         (size_t)units * sizeof(int));
  assign_counts(run, state, start < 2 && run->rule->membership);
  return short_run(state, run->rule->update).value;
}

static void value_start(const void *context, index_t item) {
  const start_batch *batch = context;
  const search *run = batch->run;
  grouped_state state =
      new_state(run->data, batch->groups, run->most, run->variance);
  batch->values[batch->first + item] = run_start(batch, item, &state);
}

/* Without gaps the starts are separate problems, and only the best is run again
 * to be kept. Returns the new lowest value. */
static double try_apart(const start_batch *batch, index_t count, double lowest,
                        grouped_state *best) {
  const search *run = batch->run;
  const grouped_data *data = run->data;
  const double each = (double)(data->periods + 4 * data->k * (run->most + 1));
  const problem_set set = {
      count,       SHORT_ITERATIONS * data->sample->total.cells * each,
      "Searching", run->steps_done,
      run->steps,  false};
  solve_problems(set, value_start, batch);
  index_t chosen = -1;
  for (index_t item = 0; item < count; item++)
    if (batch->values[batch->first + item] < lowest)
      lowest = batch->values[batch->first + (chosen = item)];
  if (chosen >= 0) run_start(batch, chosen, best);
  return lowest;
}

/* With gaps, each start improves the fill-ins of X for the next. Few starts
 * gain more from threads within each. */
static double try_in_turn(const start_batch *batch, index_t count,
                          double lowest, grouped_state *best) {
  const search *run = batch->run;
  grouped_state state =
      new_state(run->data, batch->groups, run->most, run->variance);
  for (index_t item = 0; item < count; item++) {
    const void *mark = memory_mark();
    host_progress("Searching", run->steps_done + (double)item, run->steps);
    const double value = run_start(batch, item, &state);
    batch->values[batch->first + item] = value;
    if (value < lowest) {
      lowest = value;
      copy_state(&state, best);
    }
    release_memory(mark);
  }
  return lowest;
}

/* A short run from every start. Leaves the best in `best`, and returns whether
 * there is one. */
static bool try_starts(search *run, const grouped_state *pooled,
                       grouped_state *best, double *row) {
  const index_t starts = 2 + (best->groups > 1 ? run->rule->starts : 0);
  const void *mark = memory_mark();
  start_batch batch = {
      .run = run,
      .pooled = pooled,
      .groups = best->groups,
      .partitions =
          new_ints(min_index(starts, STARTS_AT_ONCE) * run->data->units),
      .values = new_doubles(starts)};
  double lowest = INFINITY;
  for (; batch.first < starts; batch.first += STARTS_AT_ONCE) {
    const void *inner = memory_mark();
    const index_t count = min_index(STARTS_AT_ONCE, starts - batch.first);
    choose_partitions(&batch, count);
    lowest = (has_gaps(run->data) || count < FEWEST_APART
                  ? try_in_turn
                  : try_apart)(&batch, count, lowest, best);
    run->steps_done += (double)count;
    release_memory(inner);
  }
  row[TRIED_STARTS] = (double)starts;
  for (index_t start = 0; start < starts; start++) {
    row[TRIED_ABANDONED] += !isfinite(batch.values[start]);
    row[TRIED_BEST] +=
        isfinite(lowest) && batch.values[start] <= lowest * (1 + SAME_VALUE);
  }
  release_memory(mark);
  return isfinite(lowest);
}

static index_t count_nonzero(const grouped_state *state) {
  index_t count = 0;
  for (index_t k = 0; k < state->data->k; k++) count += state->b[k] != 0;
  return count;
}

static double mallows_cp(const grouped_state *state, double variance) {
  double charge = 2 * (double)state->data->k;
  for (index_t j = 0; j < state->groups; j++)
    charge +=
        state->count[j] * factor_charge(state->data->periods, state->size[j]);
  return (state->squares + variance * charge) /
         state->data->sample->total.cells;
}

/* With the counts fixed, each penalty starts from the unpenalised fit. */
static void choose_penalty(const search *run, grouped_search *out) {
  const grouped_data *data = run->data;
  const search_rule *rule = run->rule;
  double *size = new_doubles(data->k), lowest = INFINITY;
  for (index_t k = data->lags; k < data->k; k++)
    size[k] = rule->standardize ? data->deviation[k] : 1;
  grouped_state start = new_state(data, out->state.groups, run->most, 0);
  grouped_state state = new_state(data, out->state.groups, run->most, 0);
  copy_state(&out->state, &start);
  start.variance = 0;
  descent_rule finish = {rule->update,
                         {0, size},
                         rule->iterations,
                         TOLERANCE,
                         new_doubles(rule->iterations + 1)};
  for (index_t c = 0; c < rule->penalties; c++) {
    double *row = out->penalized + c * PENALTY_FIELDS;
    copy_state(&start, &state);
    finish.penalty.kappa = rule->kappa[c];
    const descent found = descend(&state, &finish);
    fill_values(PENALTY_FIELDS, NA_REAL, row);
    if (found.abandoned) continue;
    row[PENALTY_SQUARES] = state.squares;
    row[PENALTY_NONZERO] = (double)count_nonzero(&state);
    row[PENALTY_BIC] = state.squares + out->variance *
                                           log(data->sample->total.cells) *
                                           row[PENALTY_NONZERO];
    if (row[PENALTY_BIC] >= lowest * (1 - 1e-12)) continue;
    lowest = row[PENALTY_BIC];
    copy_state(&state, &out->state);
    copy_values(found.iterations + 1, finish.trace, out->trace);
    out->last = found;
    out->penalty = c;
  }
  if (!isfinite(lowest)) out->chosen = -1;
}

static void try_groups(search *run, const grouped_state *shared, index_t c,
                       index_t widest, grouped_search *out) {
  const grouped_data *data = run->data;
  const search_rule *rule = run->rule;
  const index_t groups = rule->groups[c];
  double *row = out->tried + c * TRIED_FIELDS;
  const void *mark = memory_mark();
  grouped_state pooled = *shared;
  if (rule->factors) {
    index_t total = 0;
    for (index_t j = 0; j < groups; j++)
      total += rule->factors[j % rule->factor_counts];
    pooled = pooled_start(
        data, min_index(total, min_index(data->units, data->periods) / 2), 0);
  }
  grouped_state state = new_state(data, groups, run->most, run->variance);
  const descent_rule finish = {rule->update,
                               {0, NULL},
                               rule->iterations,
                               TOLERANCE,
                               new_doubles(rule->iterations + 1)};
  descent found = {.abandoned = true};
  if (try_starts(run, &pooled, &state, row)) found = descend(&state, &finish);
  row[TRIED_SQUARES] = row[TRIED_CP] = NA_REAL;
  if (!found.abandoned) {
    row[TRIED_SQUARES] = state.squares;
    row[TRIED_CP] = mallows_cp(&state, out->variance);
    row[TRIED_CONVERGED] = found.converged;
    memcpy(out->counts + c * widest, state.count, (size_t)groups * sizeof(int));
    if (out->chosen < 0 ||
        row[TRIED_CP] < out->tried[out->chosen * TRIED_FIELDS + TRIED_CP]) {
      out->chosen = c;
      out->last = found;
      out->state.groups = groups;
      copy_state(&state, &out->state);
      copy_values(found.iterations + 1, finish.trace, out->trace);
    }
  }
  release_memory(mark);
}

grouped_search search_groups(const grouped_data *data,
                             const search_rule *rule) {
  search run = {.data = data,
                .rule = rule,
                .most = rule->factors ? 0 : rule->max_factors,
                .steps_done = 1,
                .steps = 2};
  index_t widest = 0;
  for (index_t j = 0; rule->factors && j < rule->factor_counts; j++)
    run.most = max_index(run.most, rule->factors[j]);
  for (index_t c = 0; c < rule->candidates; c++) {
    widest = max_index(widest, rule->groups[c]);
    run.steps += (double)(2 + (rule->groups[c] > 1 ? rule->starts : 0));
  }
  grouped_search out = {.chosen = -1,
                        .state = new_state(data, widest, run.most, 0),
                        .trace = new_doubles(rule->iterations + 1),
                        .tried = new_doubles(rule->candidates * TRIED_FIELDS),
                        .penalized =
                            new_doubles(rule->penalties * PENALTY_FIELDS),
                        .counts = new_ints(rule->candidates * widest)};
  for (index_t k = 0; k < rule->candidates * widest; k++) out.counts[k] = -1;
  host_progress("Searching", 0, 1);

  grouped_state pooled = {0};
  if (!rule->factors || rule->candidates > 1 || rule->penalties > 1) {
    const index_t count =
        min_index(widest * max_index(run.most, rule->max_factors),
                  min_index(data->units, data->periods) / 3);
    pooled = pooled_start(data, count, noise_variance(data, count, NULL));
    out.variance = noise_variance(data, count, &pooled);
    if (!rule->factors) run.variance = out.variance;
  }
  for (index_t c = 0; c < rule->candidates; c++)
    try_groups(&run, &pooled, c, widest, &out);
  if (out.chosen >= 0 && (rule->penalties > 1 || rule->kappa[0] > 0))
    choose_penalty(&run, &out);
  host_progress("Searching", 1, 1);
  return out;
}
