/* Functions of the coefficients, with delta-method variances. */
#ifndef HETPANEL_EFFECTS_H
#define HETPANEL_EFFECTS_H

#include "runtime/runtime.h"

/* group[k] is 0 for a lag of the response, g in 1 .. groups for a lag of
 * regressor g, and negative for anything else. With phi the sum of group 0, the
 * effects are the speed of adjustment 1 - phi, the half-life log 0.5 / log phi
 * (NA unless 0 < phi < 1), and then each group's sum over the speed. */
enum { EFFECT_SPEED, EFFECT_HALF_LIFE, EFFECT_FIRST_GROUP };

void dynamic_effects(const double *theta, const int *group, index_t d,
                     index_t groups, double *effects);

void effects_covariance(const double *theta, const double *covariance,
                        const int *group, index_t d, index_t groups,
                        double *out);

/* The long-run effects A^-1 B of a system, for `sums` = (sum Phi, B), which is
 * p x (p + k), and A = I - sum Phi. Sets their Jacobian in the sums. NULL if A
 * is singular. */
double *system_effects(const double *sums, index_t p, index_t k,
                       double **jacobian);

#endif
