/* The estimation sample: the cells for which every column exists, as runs of
 * consecutive ticks. Its units and periods are renumbered without holes. Within
 * a run every lag is contiguous too, so loading a column is a few copies. */
#ifndef HETPANEL_SAMPLE_H
#define HETPANEL_SAMPLE_H

#include "panel/column.h"
#include "panel/index.h"
#include "runtime/parallel.h"

/* Why a row is or is not used. */
typedef enum {
  ROW_USED,
  ROW_NOT_SELECTED,
  ROW_MISSING,
  ROW_NO_LAG,
  ROW_SHORT_UNIT,
  ROW_OTHER_RUN,
  ROW_STATES
} row_state;

typedef struct {
  const panel_column *columns;
  index_t count;
  const int *selected;      /* by input row; NULL selects all */
  const int *period_usable; /* by index period; NULL allows all */
  bool window;          /* the other periods are a choice, not a lack of lags */
  index_t fewest_cells; /* shorter units are left out */
  bool longest_run;     /* keep only each unit's longest run */
  bool long_runs; /* and any other of `fewest_cells`; needs a column at lag 1 */
} sample_rule;

typedef struct {
  int position, length, period; /* the period is a sample period */
} sample_run;

/* The sizes that formulas divide by and rules compare. They are the sample's
 * own counts, but no loop may run to them and no formula may use those. The
 * units' weights are scaled to add up to `units`, and `cells` is weighted. */
typedef struct {
  double units, cells;
  double weight_scale; /* takes the index's weights to that scale */
  double effective;    /* the units that they are worth (Kish 1965) */
} sample_totals;

typedef struct {
  const panel_index *index;
  index_t units, periods, cells, longest; /* the bounds of loops and arrays */
  sample_totals total;
  int threads;
  const int *unit;      /* units: the index unit */
  const int *size;      /* units: cells */
  const int *first_run; /* units + 1 */
  const sample_run *runs;
  const int *period; /* periods: the index period */
  const int *usable; /* by index unit: usable cells, -1 if none is selected */
  double rows[ROW_STATES];
} panel_sample;

panel_sample build_sample(const panel_index *index, const sample_rule *rule);

/* Gives a sample its runs, drops the periods that none covers, and renumbers
 * theirs. `meaning` takes those to index periods, unless it is NULL. */
void number_periods(panel_sample *sample, sample_run *runs, index_t count,
                    const int *meaning);

/* Sets the totals of a sample whose units or cells have changed. */
void count_totals(panel_sample *sample);

/* Sets out[row] to 1 for each input row of the sample. */
void mark_rows(const panel_sample *sample, int *out);

/* Some units, on the same periods: those listed, or those with keep[i] set. */
panel_sample take_units(const panel_sample *sample, const int *units,
                        index_t count);
panel_sample select_units(const panel_sample *sample, const int *keep);

/* These have mean 1. */
static inline double unit_weight(const panel_sample *sample, index_t unit) {
  const double *weight = sample->index->unit_weight;
  return weight ? weight[sample->unit[unit]] * sample->total.weight_scale : 1;
}

static inline bool has_weights(const panel_sample *sample) {
  return sample->index->unit_weight || sample->index->row_weight;
}

static inline bool is_balanced(const panel_sample *sample) {
  return sample->cells == sample->units * sample->periods;
}

/* In a resample: is the unit a further copy of the one before it? */
static inline bool repeats_unit(const panel_sample *sample, index_t unit) {
  const int *original = sample->index->original;
  return original && unit > 0 &&
         original[sample->unit[unit]] == original[sample->unit[unit - 1]];
}

static inline const sample_run *first_run(const panel_sample *sample,
                                          index_t unit) {
  return sample->runs + sample->first_run[unit];
}

/* Visits the runs of a unit. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `run` is a declarator */
#define FOR_EACH_RUN(run, sample, unit)                                        \
  for (const sample_run *run = first_run(sample, unit);                        \
       (run) < first_run(sample, (unit) + 1); (run)++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* A pass over the units that costs about `cost` operations a cell. */
static inline job unit_job(const panel_sample *sample, index_t cost,
                           index_t scratch) {
  return (job){sample->units, (double)sample->cells * (double)cost, scratch,
               sample->threads};
}

/* The rest is safe in threads. A unit's `cells` are its values in time order.
 */
bool same_periods(const panel_sample *sample, index_t unit, index_t other);

/* A column's values over one run of a unit. */
static inline const double *run_values(const panel_sample *sample,
                                       const panel_column *column, index_t unit,
                                       const sample_run *run) {
  /* Every sample row has its lag 1, so that value is the previous row and needs
   * no search. */
  if (column->lag == 0 || column->lag == 1)
    return column->values + run->position - column->lag;
  const index_t tick = sample->index->tick[sample->period[run->period]];
  return column->values +
         find_position(sample->index, sample->unit[unit], tick - column->lag);
}

void load_raw(const panel_sample *sample, const panel_column *column,
              index_t unit, double *cells);

/* Between a unit's cells and a vector with one entry per sample period. */
void load_periods(const panel_sample *sample, index_t unit,
                  const double *by_period, double *cells);
void add_to_periods(const panel_sample *sample, index_t unit, double weight,
                    const double *cells, double *by_period);

/* Writes a unit's cells to a vector by position, or by input row. */
void store_positions(const panel_sample *sample, index_t unit,
                     const double *cells, double *out);
void store_input_rows(const panel_sample *sample, index_t unit,
                      const double *cells, double *out);

#endif
