/* Gaussian ML for one cluster with unit effects, given the initial values. With
 * Omega_i = diag(d) + v 11' and e = Omega^-1 r, minus the log-likelihood is
 *   f = sum_i [sum_t log d_t + log(1 + v a) + r'e] / 2,   a = sum_t 1 / d_t,
 *   df/dd_t = (1 / d_t - k / d_t^2 - e_t^2) / 2,          k = v / (1 + v a),
 *   df/dv = (a / (1 + v a) - (1'e)^2) / 2.
 * Residuals are measured in OLS's s. The arguments are the move of delta from
 * OLS, over s sqrt(n); then b, c and a lower triangular L, with
 * sigma^2 = 0.01 + b^2, v = c^2 and R Delta R' = LL'. On a bound b is zero, and
 * so are its score and cross-derivatives: it drops out of the variance. That
 * would make the errors too small for v, which is then its own argument.
 * Without the bound, v = c^2 - 0.9 sigma^2 / max T, which keeps Omega positive
 * definite. The residuals carry the root of a unit's weight, so only the terms
 * without them are multiplied by it. */
#ifndef HETPANEL_CLUSTER_LIKELIHOOD_H
#define HETPANEL_CLUSTER_LIKELIHOOD_H

#include "cluster/design.h"
#include "linalg/lanes.h"

#define LOWEST_NOISE 0.01

typedef struct {
  const cluster_space *space;
  index_t arguments;
  double *u; /* K x n: R^-T x */
  /* Units go in bundles of four, one to a lane. A bundle's row holds 1 where
   * the unit has that row, then y / s, sqrt(n) Q and u; all 0 where not. */
  const quad *rows;
  const quad *weights; /* by bundle; NULL without weights */
  int *first_row;      /* bundles + 1 */
  job plan;
  double *work;    /* sums and scratch if too small to share, or NULL */
  const double *x; /* the arguments */
  double *scores;  /* units x arguments, or NULL */
  double reach;    /* v = c^2 - reach sigma^2 */
  bool linear;     /* v = c instead */
} gaussian_problem;

/* `root` is R, from regressor_root(). */
gaussian_problem new_gaussian_problem(const cluster_space *space,
                                      const double *root);

/* f / n and its gradient; or, if the problem has `scores`, each unit's. */
double mean_value(void *context, const double *x, double *gradient);

static inline double noise_variance(const gaussian_problem *problem,
                                    const double *x) {
  return LOWEST_NOISE + x[problem->space->p] * x[problem->space->p];
}

static inline double effect_variance_at(const gaussian_problem *problem,
                                        const double *x) {
  const double c = x[problem->space->p + 1];
  return problem->linear ? c
                         : c * c - problem->reach * noise_variance(problem, x);
}

#endif
