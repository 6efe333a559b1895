/* The dynamics that a bias correction assumes. */
#ifndef HETPANEL_ROOTS_H
#define HETPANEL_ROOTS_H

#include "runtime/runtime.h"

typedef struct {
  const int *lag;   /* d: the lag of y that a regressor is, or 0 */
  index_t d, order; /* the order is the deepest of them */
  double *phi;      /* d, by regressor */
  double *work;
} lag_polynomial;

lag_polynomial new_lag_polynomial(const int *lag, index_t d);

/* Sets phi from the slopes, with an explosive root pulled back to the unit
 * circle. Safe in threads. */
void set_dynamics(const lag_polynomial *lags, const double *theta);

#endif
