#include "panel/absorb.h"

#include <math.h>

#include "linalg/kernels.h"
#include "panel/envelope.h"
#include "panel/survey.h"

/* A search that outlasts PLAIN_STEPS tries the factor of panel/envelope.h. */
enum { MOST_STEPS = 10000, PLAIN_STEPS = 25, LANES = 4 };
/* Shares of a column's squares within units. A singular system stalls at
 * rounding error and then drifts, so the best iterate is kept. */
static const double SOLVED_SHARE = 1e-23, STALLED_SHARE = 1e-19,
                    NOISE_SHARE = 1e-15, REAL_SHARE = 1e-17;

/* Vectors are worked on LANES at a time: cell t of lane k is at t LANES + k. */
typedef struct {
  const dummy_system *system;
  index_t width;   /* a multiple of LANES */
  const double *x; /* levels x width, by level; or NULL for the columns */
  const panel_column *columns; /* `count` of them, less their `origin` */
  const double *origin;
  index_t count;
} dummy_pass;

static void gather_levels(const dummy_pass *pass, index_t unit, index_t lane,
                          double *cells) {
  const category_terms *terms = pass->system->terms;
  FOR_EACH_RUN(run, pass->system->sample, unit)
    for (index_t at = run->position; at < run->position + run->length;
         at++, cells += LANES) {
      double sum[LANES] = {0};
      for (index_t term = 0; term < terms->terms; term++) {
        const double *x = pass->x + terms->code[term][at] * pass->width + lane;
        for (int k = 0; k < LANES; k++) sum[k] += x[k];
      }
      memcpy(cells, sum, sizeof sum);
    }
}

/* Loads the columns net of the unit terms, and adds their squares to `squares`.
 */
static void gather_columns(const dummy_pass *pass, index_t unit, index_t lane,
                           double *cells, double *line, double *squares) {
  const dummy_system *system = pass->system;
  const cell_range all = {system->sample, unit, 0, system->sample->size[unit]};
  zero_values(all.n * LANES, cells);
  for (index_t k = lane; k < min_index(lane + LANES, pass->count); k++) {
    load_raw(system->sample, pass->columns + k, unit, line);
    /* Twice, as the rounding of a large mean would leave the system without a
     * solution. */
    if (system->demean)
      remove_unit_terms(all, true, system->detrend, line);
    else
      shift_values(all.n, pass->origin[k], line);
    squares[k] +=
        unit_weight(system->sample, unit) *
        remove_unit_terms(all, system->demean, system->detrend, line).squares;
    for (index_t t = 0; t < all.n; t++) cells[t * LANES + k - lane] = line[t];
  }
}

/* Finds each lane's mean. With trends or row weights it removes the unit's
 * terms instead. */
static void find_unit_terms(const dummy_system *system, index_t unit,
                            double *cells, double *line, double *mean) {
  const cell_range all = {system->sample, unit, 0, system->sample->size[unit]};
  if (!system->detrend && !system->sample->index->row_weight) {
    double sum[LANES] = {0};
    for (index_t t = 0; t < all.n; t++)
      for (int k = 0; k < LANES; k++) sum[k] += cells[t * LANES + k];
    for (int k = 0; k < LANES; k++) mean[k] = sum[k] / (double)all.n;
    return;
  }
  for (int k = 0; k < LANES; k++) {
    for (index_t t = 0; t < all.n; t++) line[t] = cells[t * LANES + k];
    remove_unit_terms(all, true, system->detrend, line);
    for (index_t t = 0; t < all.n; t++) cells[t * LANES + k] = line[t];
  }
}

/* The accumulator is levels x width, and then the columns' squares. */
static void add_to_levels(const void *context, const slice *units) {
  const dummy_pass *pass = context;
  const panel_sample *sample = pass->system->sample;
  const category_terms *terms = pass->system->terms;
  const double *by_row = sample->index->row_weight;
  double *line = units->scratch + LANES * sample->longest;
  for (index_t i = units->begin; i < units->end; i++)
    for (index_t lane = 0; lane < pass->width; lane += LANES) {
      double mean[LANES] = {0};
      double *cells = units->scratch;
      if (pass->x) {
        gather_levels(pass, i, lane, cells);
        if (pass->system->demean)
          find_unit_terms(pass->system, i, cells, line, mean);
      } else {
        gather_columns(pass, i, lane, cells, line,
                       units->part + terms->levels * pass->width);
      }
      const double own = unit_weight(sample, i);
      FOR_EACH_RUN(run, sample, i)
        for (index_t at = run->position; at < run->position + run->length;
             at++, cells += LANES) {
          const double weight = by_row ? by_row[at] : own;
          double value[LANES];
          for (int k = 0; k < LANES; k++)
            value[k] = weight * (cells[k] - mean[k]);
          for (index_t term = 0; term < terms->terms; term++) {
            double *sum =
                units->part + terms->code[term][at] * pass->width + lane;
            for (int k = 0; k < LANES; k++) sum[k] += value[k];
          }
        }
    }
}

static double *run_pass(const dummy_pass *pass) {
  const panel_sample *sample = pass->system->sample;
  const category_terms *terms = pass->system->terms;
  const job plan = unit_job(sample, 4 * terms->terms * pass->width,
                            (LANES + 1) * sample->longest);
  return parallel_sum(plan, add_to_levels, pass,
                      (terms->levels + 1) * pass->width);
}

double *apply_dummies(const dummy_system *system, const double *x,
                      index_t width) {
  const dummy_pass pass = {.system = system, .width = width, .x = x};
  return run_pass(&pass);
}

typedef struct {
  index_t levels, width;
  const double *weight; /* 1 over that of each level's cells */
  double *residual, *direction, *tau;
  double *scaled;         /* the preconditioned residual */
  const envelope *solver; /* NULL while the weights alone precondition */
} search_state;

typedef struct {
  double squares, size, lowest;
  double *best; /* levels */
  bool done;
} lane_state;

/* Keeps a lane's iterate if it is the best, and sets its next direction. */
static void turn(const search_state *state, index_t k, lane_state *lane) {
  const index_t width = state->width;
  double size = 0;
  for (index_t l = 0; l < state->levels; l++)
    size += state->weight[l] * state->residual[l * width + k] *
            state->residual[l * width + k];
  for (index_t l = 0; size < lane->lowest && l < state->levels; l++)
    lane->best[l] = state->tau[l * width + k];
  lane->lowest = fmin(lane->lowest, size);
  lane->done = size <= SOLVED_SHARE * lane->squares ||
               (lane->lowest <= STALLED_SHARE * lane->squares &&
                !(size < 1e4 * lane->lowest));
  for (index_t at = k, l = 0; l < state->levels; l++, at += width)
    state->scaled[at] = state->weight[l] * state->residual[at];
  if (state->solver) {
    solve_envelope(state->solver, width, state->residual + k,
                   state->scaled + k);
    size = 0;
    for (index_t at = k; at < state->levels * width; at += width)
      size += state->scaled[at] * state->residual[at];
  }
  const double memory = size / lane->size;
  for (index_t at = k; at < state->levels * width; at += width)
    state->direction[at] =
        lane->done ? 0 : state->scaled[at] + memory * state->direction[at];
  lane->size = size;
}

static void advance(const search_state *state, index_t k, double size,
                    const double *image) {
  const index_t end = state->levels * state->width;
  double curvature = 0;
  for (index_t at = k; at < end; at += state->width)
    curvature += state->direction[at] * image[at];
  const double length = size / curvature;
  for (index_t at = k; at < end; at += state->width) {
    state->tau[at] += length * state->direction[at];
    state->residual[at] -= length * image[at];
  }
}

static void solve_lanes(const dummy_system *system, const double *mass,
                        search_state *state, lane_state *lanes, index_t count) {
  for (index_t step = 0; step < MOST_STEPS; step++) {
    if (step == PLAIN_STEPS) {
      state->solver = factor_envelope(system, mass);
      /* A new preconditioner needs directions without memory. */
      for (index_t k = 0; state->solver && k < count; k++)
        lanes[k].size = INFINITY;
    }
    bool done = true;
    for (index_t k = 0; k < count; k++) {
      if (!lanes[k].done) turn(state, k, lanes + k);
      done = done && lanes[k].done;
    }
    if (done) return;
    const void *mark = memory_mark();
    const double *image = apply_dummies(system, state->direction, state->width);
    for (index_t k = 0; k < count; k++)
      if (!lanes[k].done) advance(state, k, lanes[k].size, image);
    release_memory(mark);
  }
  fail("numerical",
       "The absorbed effects did not converge, as their categories overlap too "
       "little. Absorb fewer terms, or coarser ones.");
}

static double *count_cells(const panel_sample *sample,
                           const category_terms *terms) {
  double *cells = new_doubles(terms->levels);
  for (index_t term = 0; term < terms->terms; term++)
    for (const sample_run *run = sample->runs;
         run < first_run(sample, sample->units); run++)
      for (index_t at = run->position; at < run->position + run->length; at++)
        cells[terms->code[term][at]]++;
  return cells;
}

static double *sum_weights(const panel_sample *sample,
                           const category_terms *terms) {
  double *sums = new_doubles(terms->levels);
  const double *by_row = sample->index->row_weight;
  for (index_t term = 0; term < terms->terms; term++)
    for (index_t i = 0; i < sample->units; i++) {
      const double own = unit_weight(sample, i);
      FOR_EACH_RUN(run, sample, i)
        for (index_t at = run->position; at < run->position + run->length; at++)
          sums[terms->code[term][at]] += by_row ? by_row[at] : own;
    }
  return sums;
}

typedef struct {
  const panel_sample *sample;
  const panel_column *column;
} floor_pass;

/* Counts the units above the noise, and those below it that the effects do not
 * explain by their own measure. */
static void count_drowned(const void *context, const slice *units) {
  const floor_pass *pass = context;
  panel_column plain = *pass->column, exact = plain;
  absorbed_effects effects = *exact.absorbed;
  effects.noise = 0;
  exact.absorbed = &effects;
  plain.absorbed = NULL;
  for (index_t i = units->begin; i < units->end; i++) {
    const double left =
        load_column(pass->sample, &exact, i, units->scratch).squares;
    if (left > pass->column->absorbed->noise * pass->sample->size[i]) {
      units->part[0]++;
      continue;
    }
    const double own =
        load_column(pass->sample, &plain, i, units->scratch).squares;
    units->part[1] += own > 0 && left > REAL_SHARE * own;
  }
}

/* The solver's error follows the largest units, and could drown a small one. */
static void require_one_scale(const panel_sample *sample,
                              const panel_column *column) {
  const floor_pass pass = {sample, column};
  const double *counts = parallel_sum(unit_job(sample, 8, sample->longest),
                                      count_drowned, &pass, 2);
  if (counts[0] > 0 && counts[1] > 0)
    fail("scale",
         "A variable or its absorbed effects are over ten million times as "
         "large as what is left of it in %.0f of the units, which rounding "
         "would wipe out. Put the units on one scale, as by taking logs or "
         "shares.",
         counts[1]);
}

absorption absorb_terms(const panel_sample *sample, panel_effect effect,
                        const category_terms *terms, panel_column *columns,
                        index_t count) {
  if (!terms) {
    absorb_effects(sample, effect, columns, count);
    return (absorption){0};
  }
  const dummy_system system = {sample, terms, effect != EFFECT_NONE,
                               columns->detrend};
  const index_t levels = terms->levels, width = round_up(count, LANES);
  absorption out = {terms, count_cells(sample, terms), 0};
  absorbed_effects *found = new_zeroed(count, sizeof(absorbed_effects));
  double *effects = new_doubles(levels * count);

  const void *mark = memory_mark();
  double *origin = new_doubles(count), *weight = new_doubles(levels),
         *line = new_doubles(sample->longest);
  /* Without unit effects a large mean would cost digits. Any typical value will
   * do. */
  for (index_t k = 0; !system.demean && k < count; k++) {
    load_raw(sample, columns + k, 0, line);
    origin[k] = line[0];
  }
  const double *mass =
      has_weights(sample) ? sum_weights(sample, terms) : out.cells;
  for (index_t l = 0; l < levels; l++)
    weight[l] = mass[l] > 0 ? 1 / mass[l] : 0;
  const dummy_pass start = {&system, width, NULL, columns, origin, count};
  search_state state = {levels,
                        width,
                        weight,
                        run_pass(&start),
                        new_doubles(levels * width),
                        new_doubles(levels * width),
                        new_doubles(levels * width),
                        NULL};
  lane_state *lanes = new_zeroed(count, sizeof(lane_state));
  for (index_t k = 0; k < count; k++)
    lanes[k] = (lane_state){state.residual[levels * width + k], 1, INFINITY,
                            effects + k * levels, false};
  solve_lanes(&system, mass, &state, lanes, count);
  for (index_t k = 0; k < count; k++) {
    for (index_t l = 0; l < terms->first[1]; l++)
      effects[k * levels + l] += origin[k];
    found[k] = (absorbed_effects){terms, effects + k * levels,
                                  NOISE_SHARE * lanes[k].squares /
                                      sample->total.cells};
    columns[k].demean = system.demean;
    columns[k].absorbed = found + k;
    require_one_scale(sample, columns + k);
  }
  out.rank = absorbed_rank(&system, mass);
  release_memory(mark);
  return out;
}
