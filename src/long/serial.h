/* Serial correlation in the errors of least squares. A unit's r_j = sum e_t
 * e_t-j / e'e is biased, so its mean over draws is taken off. A draw gives the
 * scaled residuals random signs, moves the lags of y with them, and fits again.
 */
#ifndef HETPANEL_SERIAL_H
#define HETPANEL_SERIAL_H

#include <stdint.h>

#include "inference/wald.h"
#include "long/regression.h"

typedef struct {
  const int *lag; /* d: the lag of y that a regressor is, or 0 */
  index_t order, reps;
  uint64_t key;
} serial_rule;

typedef struct {
  double *estimate; /* order; NULL if too few units were fitted */
  /* From the units' spread, and from that of the periods' sums, which allows
   * for common shocks that are left. */
  f_test by_unit, by_period;
} serial_test;

serial_test test_serial_correlation(const long_design *design,
                                    const serial_rule *rule);

#endif
