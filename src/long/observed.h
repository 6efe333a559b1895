/* The slopes of series that all units share. A unit's delta regresses y - W
 * theta on them and its own terms, without the factors. The common shocks then
 * stay in the error and do not average out over units. So the variance adds
 * sigma^2 sum a_t a_s' rho^|t - s|, where a_t is the mean weight of period t,
 * and sigma and rho fit the periods' mean residuals by restricted likelihood.
 */
#ifndef HETPANEL_OBSERVED_H
#define HETPANEL_OBSERVED_H

#include "inference/average.h"
#include "long/design.h"

typedef struct {
  double *delta; /* m for each unit */
  index_t lost;  /* a unit that does not identify them, or -1 */
  unit_average average;
  double *passed;   /* m x d: the mean slopes of W on the series */
  double *variance; /* m x m: the common shocks' part */
  double df;        /* of that part */
} observed_slopes;

/* All the sample's units are fitted ones, with `theta` d for each. The design's
 * common series are the m observed ones. */
observed_slopes fit_observed(const long_design *design, const double *theta);

#endif
