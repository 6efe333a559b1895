/* One unit's time-series regression, built column by column. Its rows are the
 * cells with `back` cells just before them and `ahead` just after. Dependent
 * columns are skipped. All but new_regression() is safe in threads. */
#ifndef HETPANEL_TESTS_REGRESSION_H
#define HETPANEL_TESTS_REGRESSION_H

#include "panel/sample.h"

typedef enum { TERMS_NONE, TERMS_CONSTANT, TERMS_TREND } unit_terms;

typedef enum {
  SERIES_USED,
  SERIES_SHORT,
  SERIES_DEPENDENT,
  SERIES_EXACT
} series_fault;

typedef struct {
  index_t back, ahead;
} row_reach;

typedef struct {
  const panel_sample *sample;
  index_t unit;
  row_reach reach;
  index_t skip, n; /* it uses n of those rows, after the first `skip` */
  bool constant;   /* removed from each column as it is added */
  index_t ld, cols;
  index_t shared,
      shared_rank; /* leading columns that are orthonormal already */
  double *block, *mean, *squares, *work;
  /* Set by eliminate(), for the columns after the shared ones */
  double *r;         /* lead x own, by rows */
  index_t own, rank; /* the rank counts the constant and the shared columns */
} regression;

regression new_regression(index_t longest, index_t width);

/* Starts a regression without columns, and returns its number of rows. */
index_t begin_regression(regression *fit, const panel_sample *sample,
                         index_t unit, row_reach reach, bool constant);

/* Makes the columns so far orthonormal, to serve each unit with these periods.
 */
void share_columns(regression *fit);

/* Turns to another unit with the same periods, and keeps the shared columns. */
static inline void move_regression(regression *fit, index_t unit) {
  fit->unit = unit;
  fit->cols = fit->shared;
}

/* Add a lag (a lead if negative) of values by position, of their changes, or of
 * a series by period. */
void add_level(regression *fit, const double *values, index_t lag);
void add_change(regression *fit, const double *values, index_t lag);
void add_series(regression *fit, const double *series, index_t lag);

static inline double *regression_column(const regression *fit, index_t column) {
  return fit->block + column * fit->ld;
}

/* Replaces the last `kept` columns by their residuals on the others. */
void eliminate(regression *fit, index_t kept);

typedef struct {
  series_fault fault;
  double df, squares; /* of the residuals */
  double slope,
      spread; /* of the last regressor; its squares net of the others */
} unit_estimate;

/* Regresses the last column on the others. The fault is that of under 3 degrees
 * of freedom, of a dependent column among the last `tested` regressors, or of
 * an exact fit. */
unit_estimate solve_regression(regression *fit, index_t tested);

/* After that, writes the slopes of a regression without shared columns, and
 * returns its intercept. */
double regression_slopes(const regression *fit, double *slopes);

#endif
