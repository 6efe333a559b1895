/* Each unit's own, uncorrected regression, for the analyses that follow a fit.
 * All but new_unit_regressions() is safe in threads. */
#ifndef HETPANEL_LONG_REGRESSION_H
#define HETPANEL_LONG_REGRESSION_H

#include "linalg/roots.h"
#include "long/projection.h"

typedef struct {
  unit_space *space;
  projection fit;
  lag_polynomial dynamics; /* the unit's, with its roots capped at 1 */
  double squares;          /* of the residual, which the space holds */
  /* A period's place on a calendar whose long gaps are cut short. There is room
   * for the lags before the first, and after the last. */
  const int *calendar;
  index_t span;
  int *place;            /* n: each cell's place */
  double *path;          /* span */
  const double **basis;  /* the orthonormal columns of B, with the unit terms */
  index_t rank;          /* their number */
  double *level, *trend; /* n each: the unit terms among them */
} unit_regression;

/* One for each thread. `lag` says which lag of y a regressor is, or 0. */
unit_regression *new_unit_regressions(const long_design *design,
                                      const int *lag);

/* False if the unit cannot be fitted, or is fitted exactly. */
bool regress_unit(unit_regression *own, index_t unit);

/* out = Psi x, where Psi maps the errors to lag `lag` of y; or Psi'x. */
void respond(const unit_regression *own, index_t lag, bool transposed,
             const double *x, double *out);

/* x = M_B x */
void remove_common(const unit_regression *own, double *x);

#endif
