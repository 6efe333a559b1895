/* GMM from each unit's stored moments: iterated, with several equations that
 * share their instruments, or with the nonlinear moments of Ahn and Schmidt
 * (1995). Those are the last residual in levels, centred among the units that
 * end then, times each earlier differenced one, with a column for each period.
 *
 * With G the moments' slope, B = (G'WG)^-1 G'W and Windmeijer's D, a step has
 * the influences B g_i + D (those of the step before), at that step's estimate.
 * At a fixed point they are (I - D)^-1 B g_i. */
#ifndef HETPANEL_GMM_JOINT_H
#define HETPANEL_GMM_JOINT_H

#include "gmm/fit.h"

typedef struct {
  index_t equations;
  const panel_column *responses;
  bool nonlinear;
  gmm_rule steps; /* with 0 steps it iterates; its rows are for all equations */
} joint_rule;

/* The moments run equation by equation, and the nonlinear ones follow. */
typedef struct {
  index_t count, steps;
  bool converged;
  gmm_step last;            /* check `unidentified` */
  double *moments, *factor; /* of that step, as for solve_gmm() */
  double *coefficients;     /* the layout's d for each equation */
  double *sigma;            /* the errors' covariance */
  /* On the regressors' coefficients by equation, and then on vech Sigma */
  unit_influences influence;
  double
      *serial; /* by order: z, or chi-squared on the equations; NaN if none */
} joint_fit;

/* `first` is the one-step fit of the first equation. */
joint_fit fit_joint(const gmm_fit *first, const joint_rule *rule);

#endif
