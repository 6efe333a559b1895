/* The bias of each unit's least squares in a dynamic model, by Stein's lemma.
 * With C = (W'M_B W)^-1, G = M_B W C, H the projection on (B, W), S the errors'
 * variances, and L_j the responses of lag j to the errors, it is about
 *   b0 = -sum_j [tr(H L_j S) C_j + G'L_j S G_j].
 * The residuals u are too small and move with C, so with kappa = G_1'L_1 u kept
 * in [0, 1] and nu degrees of freedom
 *   b = b0 (1 + |M_B W b0|^2 / u'u) nu / (nu - 2 kappa).
 * Every unit's L comes from the mean of the corrected lag coefficients, which
 * makes that mean a fixed point. */
#ifndef HETPANEL_STEIN_H
#define HETPANEL_STEIN_H

#include "inference/average.h"
#include "long/projection.h"

/* A unit needs this many degrees of freedom more than least squares does. */
enum { STEIN_SPARE_CELLS = 2 };

typedef struct {
  const int *lag;      /* d: the lag of y that a regressor is, or 0 */
  const double *start; /* d: slopes near the answer; or NULL */
  double tolerance;    /* of the last Newton step */
} stein_rule;

/* Arrays run over the sample's units, with each unit's values together. */
typedef struct {
  int *fault, *detail, *is_fitted;
  double *theta; /* d each, corrected */
  double *left;  /* d each: the share of a regressor's squares that B leaves */
  double correction; /* to the mean of the lag coefficients' sum */
  bool converged;
  survey_design survey;
  /* Its influences allow for the error in the mean that L uses. Its df are
   * below 1 if too few units were fitted. */
  unit_average average;
} stein_fit;

stein_fit correct_least_squares(const long_design *design,
                                const stein_rule *rule);

#endif
