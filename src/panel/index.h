/* The panel index. Rows sorted by unit, then period, have *positions* 0, 1, ...
 * A *period* is one of the times that occur, numbered in order; its *tick* is
 * its place on the calendar, where lag k is k ticks back. Each unit is a list
 * of runs of consecutive ticks, so the index is small and gaps cost nothing. */
#ifndef HETPANEL_INDEX_H
#define HETPANEL_INDEX_H

#include <math.h>

#include "runtime/runtime.h"

typedef struct {
  index_t input_rows, units, periods, runs;
  const int *unit_run;   /* units + 1: each unit's first run */
  const int *run_start;  /* runs + 1: each run's first position */
  const int *run_period; /* runs: each run's first period */
  const int *tick;       /* periods */
  const int *row;        /* input row of each position; NULL if they agree */
  /* NULL, or in a resample the unit of the data that each one copies */
  const int *original;
  /* The survey's design; each is NULL if there is none. Weights are on any
   * scale, and are positive wherever a sample can reach. */
  const double *unit_weight; /* units */
  const double *row_weight;  /* by position; least squares alone reads it */
  const int *cluster;        /* units: from 0 to `clusters` - 1 */
  index_t clusters;
} panel_index;

/* Row i has one of `distinct` codes, codes[i] - base. A code's rank is in 1 ..
 * count, or NA if its value is missing. */
typedef struct {
  const int *codes, *rank;
  int base;
  index_t distinct, count;
} index_key;

/* A row's value, from 0, or -1 if it is missing. */
static inline int key_of(index_key key, index_t row) {
  const int rank = key.rank[key.codes[row] - key.base];
  return rank > 0 ? rank - 1 : -1;
}

typedef struct {
  index_t count; /* rows that repeat an earlier unit-period pair */
  int rows[2];   /* the first such pair of input rows */
} index_duplicates;

panel_index build_index(index_t rows, index_key unit, index_key period,
                        const int *tick, index_duplicates *duplicates);

/* A resample of whole units, numbered from 1 and sorted. Its rows repeat, and
 * the k-th copies of a cluster's units form a cluster. It has no row weights.
 */
panel_index resample_index(const panel_index *index, const int *drawn,
                           index_t count);

static inline index_t index_positions(const panel_index *index) {
  return index->run_start[index->runs];
}

/* `selected` is by input row; NULL selects all. */
static inline bool is_selected(const panel_index *index, const int *selected,
                               index_t position) {
  return !selected || selected[index->row ? index->row[position] : position];
}
static inline index_t unit_start(const panel_index *index, index_t unit) {
  return index->run_start[index->unit_run[unit]];
}

static inline index_t run_length(const panel_index *index, index_t run) {
  return index->run_start[run + 1] - index->run_start[run];
}

static inline index_t run_tick(const panel_index *index, index_t run) {
  return index->tick[index->run_period[run]];
}

/* The unit's last run that starts at or before `tick`, or else its first. */
static inline index_t find_run(const panel_index *index, index_t unit,
                               index_t tick) {
  index_t low = index->unit_run[unit], high = index->unit_run[unit + 1];
  while (high - low > 1) {
    const index_t middle = (low + high) / 2;
    if (run_tick(index, middle) <= tick)
      low = middle;
    else
      high = middle;
  }
  return low;
}

/* The position of a tick that the unit is known to have. */
static inline index_t find_position(const panel_index *index, index_t unit,
                                    index_t tick) {
  const index_t run = find_run(index, unit, tick);
  return index->run_start[run] + tick - run_tick(index, run);
}

/* Writes lag `lag` (a lead if negative) of `values`, which are by position, for
 * each row of the unit: NA where that period is absent. Safe in threads. */
void lag_unit(const panel_index *index, index_t unit, const double *values,
              index_t lag, double *out);

/* Input order to positions. Returns `values` itself if the two agree. */
const double *sort_values(const panel_index *index, const double *values);

/* Writes n values that start at `position` to their input rows of `out`. */
void store_rows(const panel_index *index, index_t position, index_t n,
                const double *values, double *out);

/* The lag of a whole column; both are in input order. */
void lag_rows(const panel_index *index, const double *values, index_t lag,
              double *out);

#endif
