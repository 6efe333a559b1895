/* Functions of the coefficients, with delta-method variances. */
#ifndef HETPANEL_EFFECTS_H
#define HETPANEL_EFFECTS_H

#include "linalg/runtime.h"

/* group[k] is 0 for a lag of the response, g in 1 .. groups for a lag of
 * regressor g, and negative for anything else. Effect g is the sum of its
 * coefficients over one less the sum of group 0. */
void long_run_effects(const double *theta, const int *group, index_t d,
                      index_t groups, double *effects);

/* The covariance (groups x groups) of those effects. */
void long_run_covariance(const double *theta, const double *covariance,
                         const int *group, index_t d, index_t groups,
                         double *out);

#endif
