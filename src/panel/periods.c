#include "panel/periods.h"

#include <math.h>
#include <stdlib.h>

#include "linalg/kernels.h"
#include "panel/sets.h"
#include "panel/survey.h"
#include "panel/within.h"

/* Shares of the first squared residual. A singular system stalls at rounding
 * error and then drifts, so its best iterate is kept. */
static const double SOLVED_SHARE = 1e-30, STALLED_SHARE = 1e-18;

static void add_trends(period_system *system) {
  const panel_sample *sample = system->sample;
  const index_t periods = sample->periods;
  system->time = new_doubles(periods);
  for (index_t t = 0; t < periods; t++)
    system->time[t] = (double)period_tick(sample, t);
  const double centre = kernel.sum(periods, system->time) / (double)periods;
  shift_values(periods, centre, system->time);
  system->ticks = new_zeroed(sample->units, sizeof(tick_moments));
  for (index_t i = 0; i < sample->units; i++) {
    system->ticks[i] = range_ticks((cell_range){sample, i, 0, sample->size[i]});
    system->ticks[i].mean -= centre;
  }
}

/* A running sum would lose a light period's weight beside a heavy one's. */
static void sum_weights(period_system *system) {
  const panel_sample *sample = system->sample;
  double *cells = new_doubles(sample->longest);
  zero_values(sample->periods, system->units);
  for (index_t i = 0; i < sample->units; i++) {
    fill_values(sample->size[i], 1, cells);
    weigh_cells(sample, i, false, cells, 0, 1);
    add_to_periods(sample, i, 1, cells, system->units);
  }
  if (sample->index->row_weight) system->cells = cells;
}

/* Fixing one period in each connected set makes the system positive definite.
 * With trends it takes two; sets that hang together by single periods then stay
 * singular. */
period_system make_period_system(const panel_sample *sample, bool trends) {
  const index_t periods = sample->periods;
  period_system system = {.sample = sample,
                          .units = new_doubles(periods + 1),
                          .weight = new_doubles(periods),
                          .prefix = new_doubles(2 * (periods + 1)),
                          .change = new_doubles(2 * (periods + 1))};
  int *parent = new_ints(periods), *links = new_ints(periods);
  for (int t = 0; t < periods; t++) parent[t] = t;
  for (index_t i = 0; i < sample->units; i++)
    FOR_EACH_RUN(run, sample, i) {
      system.units[run->period]++;
      system.units[run->period + run->length]--;
      links[run->period]++;
      links[run->period + run->length - 1]--;
      const int set = find_set(parent, first_run(sample, i)->period);
      parent[find_set(parent, run->period)] = set;
    }
  for (int t = 1; t < periods; t++) {
    system.units[t] += system.units[t - 1];
    links[t] += links[t - 1];
    if (links[t - 1] == 0) continue;
    const int set = find_set(parent, t - 1);
    parent[find_set(parent, t)] = set;
  }
  if (has_weights(sample)) sum_weights(&system);
  for (int t = 0; t < periods; t++)
    system.weight[t] = parent[t] == t ? 0 : 1 / system.units[t];
  if (!trends) return system;

  add_trends(&system);
  int *farthest = new_ints(periods); /* from each set's fixed period */
  for (int t = 0; t < periods; t++) farthest[t] = t;
  for (int t = 0; t < periods; t++) {
    const int set = find_set(parent, t);
    if (abs(t - set) > abs(farthest[set] - set)) farthest[set] = t;
  }
  for (int t = 0; t < periods; t++)
    if (parent[t] == t) system.weight[farthest[t]] = 0;
  return system;
}

/* The sum over a unit's cells of a series, from its running sums. */
static double unit_sum(const panel_sample *sample, index_t unit,
                       const double *prefix) {
  double sum = 0;
  FOR_EACH_RUN(run, sample, unit)
    sum += prefix[run->period + run->length] - prefix[run->period];
  return sum;
}

/* Adds `value` on a unit's cells to a series that is kept as its changes. */
static void add_on_unit(const panel_sample *sample, index_t unit, double value,
                        double *change) {
  FOR_EACH_RUN(run, sample, unit) {
    change[run->period] += value;
    change[run->period + run->length] -= value;
  }
}

static void apply_by_cells(const period_system *system, const double *x,
                           double *out) {
  const panel_sample *sample = system->sample;
  zero_values(sample->periods, out);
  for (index_t i = 0; i < sample->units; i++) {
    load_periods(sample, i, x, system->cells);
    remove_unit_terms((cell_range){sample, i, 0, sample->size[i]}, true,
                      system->time != NULL, system->cells);
    weigh_cells(sample, i, false, system->cells, 0, 1);
    add_to_periods(sample, i, 1, system->cells, out);
  }
}

/* out = D'MD x. Running sums make the cost that of the runs, not the cells. */
static void apply_system(const period_system *system, const double *x,
                         double *out) {
  const panel_sample *sample = system->sample;
  const index_t periods = sample->periods;
  const double *time = system->time;
  double *prefix = system->prefix, *timed = prefix + periods + 1;
  double *levels = system->change, *slopes = levels + periods + 1;
  for (index_t t = 0; t < periods; t++) {
    prefix[t + 1] = prefix[t] + x[t];
    if (time) timed[t + 1] = timed[t] + time[t] * x[t];
  }
  zero_values(2 * (periods + 1), levels);
  for (index_t i = 0; i < sample->units; i++) {
    const double sum = unit_sum(sample, i, prefix);
    double level = sum / sample->size[i];
    if (time && system->ticks[i].squares > 0) {
      const tick_moments ticks = system->ticks[i];
      const double slope =
          (unit_sum(sample, i, timed) - ticks.mean * sum) / ticks.squares;
      add_on_unit(sample, i, unit_weight(sample, i) * slope, slopes);
      level -= slope * ticks.mean;
    }
    add_on_unit(sample, i, unit_weight(sample, i) * level, levels);
  }
  double level = 0, slope = 0;
  for (index_t t = 0; t < periods; t++) {
    level += levels[t];
    slope += slopes[t];
    out[t] = system->units[t] * x[t] - level - (time ? slope * time[t] : 0);
  }
}

static void normalize(const period_system *system, double *tau) {
  const index_t n = system->sample->periods;
  const double *time = system->time;
  shift_values(n, kernel.sum(n, tau) / (double)n, tau);
  if (time && n > 1)
    kernel.add_scaled(n, -kernel.dot(n, time, tau) / kernel.dot(n, time, time),
                      time, tau);
}

void solve_period_system(const period_system *system, double *residual,
                         double *tau) {
  const index_t periods = system->sample->periods;
  const void *mark = memory_mark();
  double *direction = new_doubles(periods), *image = new_doubles(periods);
  double *best = new_doubles(periods);
  double start = 0, previous = 1, lowest = INFINITY;
  for (index_t step = 0; step < 20 * periods + 100; step++) {
    double size = 0;
    for (index_t t = 0; t < periods; t++)
      size += system->weight[t] * residual[t] * residual[t];
    if (step == 0) start = size;
    if (size < lowest) {
      lowest = size;
      copy_values(periods, tau, best);
    }
    if (size <= SOLVED_SHARE * start ||
        (lowest <= STALLED_SHARE * start && !(size < 1e6 * lowest))) {
      copy_values(periods, best, tau);
      release_memory(mark);
      normalize(system, tau);
      return;
    }
    for (index_t t = 0; t < periods; t++)
      direction[t] =
          system->weight[t] * residual[t] + size / previous * direction[t];
    (system->cells ? apply_by_cells : apply_system)(system, direction, image);
    const double length = size / kernel.dot(periods, direction, image);
    kernel.add_scaled(periods, length, direction, tau);
    kernel.add_scaled(periods, -length, image, residual);
    previous = size;
    check_interrupt();
  }
  fail("numerical", "The period effects did not converge, as the units overlap "
                    "too little in time. Use effect = \"individual\".");
}
