/* Data under the null hypothesis: each unit's fitted VAR, run on its own
 * residuals with random signs. One sign serves a period in all units and
 * variables, which keeps their dependence, the gaps and any changes in
 * volatility. */
#ifndef HETPANEL_TESTS_NULL_H
#define HETPANEL_TESTS_NULL_H

#include <stdint.h>

#include "tests/space.h"

/* With fewer periods there are too few patterns, so each cell gets its own
 * sign. */
enum { FEWEST_SHARED_PERIODS = 12 };

typedef struct {
  const test_space *observed;
  bool
      levels; /* a VAR in levels, with y on its own lags; else one in changes */
  double
      *slopes;   /* for each unit and variable: lags p .. 1 of all variables, */
  double *drift; /* and the intercept or the mean change */
  double *shocks; /* as the data. At the start of a later run, the change across
                     the gap */
  double *common; /* in changes: each variable's mean shock, by period, */
  double *loading; /* and each unit's slope on it */
  int *rank; /* by unit: its place in an order that the ids do not affect */
} null_model;

/* Does the median unit's mean change exceed two of its standard errors? */
bool has_drift(const test_space *space, index_t variable);

/* With `drifts` every variable keeps its mean changes: one that follows a
 * drifting variable drifts too, if less clearly. Uses the workspace's
 * regression. */
null_model fit_null(test_space *observed, bool levels, bool drifts);

/* Fills a workspace with one draw, whose signs follow from `key` alone.
 * `history` holds variables x (longest + lags). Safe in threads. */
void draw_null(const null_model *null, uint64_t key, const test_space *space,
               double *history);

#endif
