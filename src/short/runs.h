/* The sample of the short-panel estimators that difference. A run has the
 * periods t = 1 .. T in which all variables and their lags exist, so T counts
 * differences. Each unit keeps its longest run, or all that are long enough.
 * Runs with the same periods form a pattern. */
#ifndef HETPANEL_RUNS_H
#define HETPANEL_RUNS_H

#include "panel/patterns.h"
#include "panel/survey.h"

typedef struct {
  panel_sample sample;  /* with each run as a unit of its own */
  panel_sample by_unit; /* the same cells, in the data's units */
  survey_design survey; /* of those */
  index_t order;        /* the responses' lags in the model */
  unit_patterns patterns;
  index_t variables;          /* the responses, then the regressors */
  panel_column *now, *before; /* variables each: lags 0 and 1 */
} run_sample;

/* The run of periods that gives the largest balanced sample. */
typedef struct {
  index_t first, length, units; /* `first` is an index period */
} balanced_window;

typedef struct {
  panel_column *columns; /* the variables, then their lags */
  index_t variables;
  const int *selected;
  index_t order, fewest_periods;
  bool all_runs;
} run_rule;

/* `window` is NULL, or the only periods to use. */
run_sample build_runs(const panel_index *index, const run_rule *rule,
                      const balanced_window *window);

/* The cells that a rule would give with all runs. */
index_t count_all_runs(const panel_index *index, const run_rule *rule);

balanced_window find_window(const panel_index *index, const run_rule *rule);

static inline const sample_run *pattern_run(const run_sample *runs,
                                            index_t pattern) {
  const unit_patterns *patterns = &runs->patterns;
  return first_run(&runs->sample, patterns->units[patterns->start[pattern]]);
}

/* The unit's levels of a variable at t = 0 .. T. They are consecutive rows. */
static inline const double *unit_levels(const run_sample *runs, index_t unit,
                                        index_t variable) {
  const panel_sample *sample = &runs->sample;
  return run_values(sample, runs->before + variable, unit,
                    first_run(sample, unit));
}

#endif
