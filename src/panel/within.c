#include "panel/within.h"

#include <R_ext/Utils.h>

#include "linalg/kernels.h"

static const double SOLVED_SHARE = 1e-30; /* of the squared residual */

column_size center_values(index_t n, bool demean, double *x) {
  if (!demean) return (column_size){0, kernel.dot(n, x, x)};
  column_size size = {kernel.sum(n, x) / (double)n, 0};
  size.squares = kernel.shift(n, size.mean, x);
  if (size.squares <= ABSORBED_SHARE * (double)n * size.mean * size.mean) {
    zero_values(n, x);
    size.squares = 0;
  }
  return size;
}

column_size load_column(const panel_sample *sample, const panel_column *column,
                        index_t unit, double *cells) {
  const index_t n = sample->size[unit];
  load_raw(sample, column, unit, cells);
  if (!column->period_effect) return center_values(n, column->demean, cells);

  const double before = kernel.dot(n, cells, cells);
  double *next = cells;
  FOR_EACH_RUN(run, sample, unit) {
    kernel.add_scaled(run->length, -1, column->period_effect + run->period,
                      next);
    next += run->length;
  }
  column_size size = center_values(n, column->demean, cells);
  if (size.squares <= ABSORBED_SHARE * before) {
    zero_values(n, cells);
    size.squares = 0;
  }
  return size;
}

/* The period effects solve D'MD tau = D'Mx, with D the period dummies and M the
 * within-unit projection. Fixing one period in each connected set makes the
 * system positive definite. It is solved by conjugate gradients, in memory
 * proportional to the periods. */
typedef struct {
  const panel_sample *sample;
  double *units;           /* periods: the units present */
  double *weight;          /* periods: 1 / units, or 0 for a fixed period */
  double *prefix, *change; /* periods + 1: work */
} period_system;

static int find_set(int *parent, int t) {
  while (parent[t] != t) t = parent[t] = parent[parent[t]];
  return t;
}

static period_system make_system(const panel_sample *sample) {
  const index_t periods = sample->periods;
  const period_system system = {sample, new_doubles(periods + 1),
                                new_doubles(periods), new_doubles(periods + 1),
                                new_doubles(periods + 1)};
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
  for (int t = 0; t < periods; t++)
    system.weight[t] = parent[t] == t ? 0 : 1 / system.units[t];
  return system;
}

/* out = D'MD x. Running sums make the cost that of the runs, not the cells. */
static void apply_system(const period_system *system, const double *x,
                         double *out) {
  const panel_sample *sample = system->sample;
  double *prefix = system->prefix, *change = system->change;
  for (index_t t = 0; t < sample->periods; t++)
    prefix[t + 1] = prefix[t] + x[t];
  zero_values(sample->periods + 1, change);
  for (index_t i = 0; i < sample->units; i++) {
    double mean = 0;
    FOR_EACH_RUN(run, sample, i)
      mean += prefix[run->period + run->length] - prefix[run->period];
    mean /= sample->size[i];
    FOR_EACH_RUN(run, sample, i) {
      change[run->period] += mean;
      change[run->period + run->length] -= mean;
    }
  }
  double means = 0;
  for (index_t t = 0; t < sample->periods; t++) {
    means += change[t];
    out[t] = system->units[t] * x[t] - means;
  }
}

/* Adds the solution for the right-hand side `residual` (overwritten) to tau. */
static void solve_system(const period_system *system, double *residual,
                         double *tau) {
  const index_t periods = system->sample->periods;
  const void *mark = memory_mark();
  double *direction = new_doubles(periods), *image = new_doubles(periods);
  double start = 0, previous = 1;
  for (index_t step = 0; step < 20 * periods + 100; step++) {
    double size = 0;
    for (index_t t = 0; t < periods; t++)
      size += system->weight[t] * residual[t] * residual[t];
    if (step == 0) start = size;
    if (size <= SOLVED_SHARE * start) {
      release_memory(mark);
      return;
    }
    for (index_t t = 0; t < periods; t++)
      direction[t] =
          system->weight[t] * residual[t] + size / previous * direction[t];
    apply_system(system, direction, image);
    const double length = size / kernel.dot(periods, direction, image);
    kernel.add_scaled(periods, length, direction, tau);
    kernel.add_scaled(periods, -length, image, residual);
    previous = size;
    R_CheckUserInterrupt();
  }
  fail("numerical", "The period effects did not converge, as the units overlap "
                    "too little in time. Use effect = \"individual\".");
}

typedef struct {
  const panel_sample *sample;
  const panel_column *column;
} column_pass;

static void add_period_sums(const void *context, const slice *units) {
  const column_pass *pass = context;
  for (index_t i = units->begin; i < units->end; i++) {
    load_column(pass->sample, pass->column, i, units->scratch);
    add_to_periods(pass->sample, i, 1, units->scratch, units->part);
  }
}

void absorb_effects(const panel_sample *sample, panel_effect effect,
                    panel_column *columns, index_t count) {
  for (index_t k = 0; k < count; k++)
    columns[k].demean = effect == EFFECT_INDIVIDUAL || effect == EFFECT_TWOWAYS;
  if (effect != EFFECT_TWOWAYS && effect != EFFECT_TIME) return;

  const period_system system = make_system(sample);
  for (index_t k = 0; k < count; k++) {
    double *tau = new_doubles(sample->periods);
    const void *mark = memory_mark();
    const column_pass pass = {sample, columns + k};
    double *sums = parallel_sum(unit_job(sample, 4, sample->longest),
                                add_period_sums, &pass, sample->periods);
    if (effect == EFFECT_TWOWAYS) {
      solve_system(&system, sums, tau);
      center_values(sample->periods, true, tau);
    }
    for (index_t t = 0; effect == EFFECT_TIME && t < sample->periods; t++)
      tau[t] = sums[t] / system.units[t];
    columns[k].period_effect = tau;
    release_memory(mark);
  }
}
