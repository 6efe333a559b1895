/* Each unit's moments as functions of the coefficients; see joint.h. */
#ifndef HETPANEL_GMM_STORED_H
#define HETPANEL_GMM_STORED_H

#include "gmm/joint.h"

typedef struct {
  gmm_layout *layouts; /* one for each equation */
  index_t p, d, instruments;
  index_t periods;     /* that can have a nonlinear moment; 0 without those */
  index_t count, size; /* of all moments, and of all coefficients */
  /* By unit: Z'(X, Y); and for nonlinear moments (X, y) in its last period, and
   * its change in each period */
  double *linear, *nonlinear;
  const double *share; /* by unit, if the scores are centred; else NULL */
} stored_moments;

stored_moments store_moments(const gmm_fit *first, const joint_rule *rule);

/* The sums (G, g + G theta), whose least squares is a Gauss-Newton step. */
double *linearise(const stored_moments *stored, const double *theta);

/* The g_i as units x count, or with `blocks` their sums by block. They are
 * centred if the rule says so. */
double *list_scores(const stored_moments *stored, const double *theta,
                    bool blocks);

/* Column j is minus the derivative of sum g g' in theta_j, times `direction`.
 */
double *score_derivative(const stored_moments *stored, const double *theta,
                         const double *direction);

#endif
