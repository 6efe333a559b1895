/* The passes over the units that GMM needs. Each takes the coefficients as the
 * contrast (-theta, 1). */
#ifndef HETPANEL_GMM_PASSES_H
#define HETPANEL_GMM_PASSES_H

#include "gmm/fit.h"

typedef struct {
  double *weight;  /* L x L: Z'HZ */
  double *moments; /* L x (d + 1): Z'(X, y) */
  double *design;  /* d x d: X'X */
  double *noise;   /* (d + 1)^2: (X, y)'(X, y) over the transformed equations */
  double transformed;
} gmm_sums;

gmm_sums sum_products(const gmm_layout *layout, int *equations);

/* Centred moments lose a block's share of their sum. */
typedef struct {
  const double *share;   /* by block; NULL leaves the moments as they are */
  const double *moments; /* Z'(X, y) */
} moment_centre;

/* A factor of sum g_i g_i' over the blocks, with g_i = Z_i'u_i. */
double *score_factor(const gmm_layout *layout, const double *contrast,
                     moment_centre centre);

/* Column j (L x d) is minus the derivative of sum g_i g_i' in theta_j, times
 * `direction`. */
double *weight_derivative(const gmm_layout *layout, const double *contrast,
                          moment_centre centre, const double *direction);

/* With w the differenced residuals some periods back, and v = D'w its
 * counterpart in levels, the sums over blocks of: */
typedef struct {
  double covariance;   /* v'u */
  double squares;      /* (v'u)^2, or v'v for the variance under white noise */
  double *regressors;  /* d: X'v */
  double *instruments; /* L: g_i (v'u), or Z'Kv under white noise */
} serial_sums;

/* A unit's influence is `map` (d x L) times g_i at `contrast`. */
typedef struct {
  const double *contrast, *map;
} influence_rule;

/* Also writes the rule's residuals, and any influences on the regressors'
 * coefficients. */
void final_pass(const gmm_layout *layout, const gmm_rule *rule,
                const double *contrast, influence_rule source,
                const unit_influences *influence, serial_sums *sums);

#endif
