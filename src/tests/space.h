/* What the tests of unit roots, cointegration and Granger causality share. A
 * test is a function of a workspace that holds the data or one bootstrap draw,
 * so all but new_test_space() is safe in threads. */
#ifndef HETPANEL_TESTS_SPACE_H
#define HETPANEL_TESTS_SPACE_H

#include "tests/regression.h"

typedef struct {
  const panel_sample *sample; /* the cells that have all the variables */
  index_t variables;          /* the first is y */
  index_t lags, leads, window, factors;
  unit_terms terms;
  bool twoways, keeps_moments;
  const double *time;        /* by period: the tick */
  panel_sample changes;      /* PANIC: the cells that have a change, */
  panel_sample factor_cells; /* and their periods as one unit */
} test_model;

enum { COLLINEAR = -1 };

/* Series over the sample's periods. */
typedef struct {
  double *level, *change;
} period_average;

typedef struct {
  const test_model *model;
  index_t positions;
  double *data;             /* positions x variables */
  double *derived;          /* positions: a series made from them */
  period_average *averages; /* one for each variable */
  double *by_period;        /* 2 x periods: work */
  regression fit;
  double *small;   /* work: some matrices of the pooled slopes, or one unit with
                      its gaps */
  double *moments; /* the HPJ test's, by unit */
  /* Set by a test */
  int *fault;   /* by unit */
  index_t used; /* units, or COLLINEAR if the pooled slopes are */
  double *estimate, *covariance;
} test_space;

test_space new_test_space(const test_model *model);

static inline double *variable_values(const test_space *space,
                                      index_t variable) {
  return space->data + variable * space->positions;
}

/* The mean of a unit's changes; 0 if it has none. */
double mean_change(const panel_sample *sample, index_t unit,
                   const double *values);

/* Starts at the first period's mean and adds each period's mean change, so
 * entry and exit cause no jumps. With a trend each unit's changes are centred
 * first. */
void average_periods(const test_space *space, const double *values,
                     period_average out);

/* Under `twoways`, takes that average from each variable. */
void remove_averages(const test_space *space);

/* Records a unit's fault, and counts it if it has none. */
static inline bool use_unit(test_space *space, index_t unit,
                            series_fault fault) {
  space->fault[unit] = (int)fault;
  space->used += fault == SERIES_USED;
  return fault == SERIES_USED;
}

#endif
