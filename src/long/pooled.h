/* The two-stage pooled IV estimator of Norkute, Sarafidis, Yamagata and Cui
 * (2021). */
#ifndef HETPANEL_POOLED_H
#define HETPANEL_POOLED_H

#include "inference/gmm.h"
#include "inference/sandwich.h"
#include "long/unit.h"

typedef struct {
  gmm_step first, second;     /* check `unidentified` in this order */
  factor_choice errors;       /* G, from the first stage's residuals */
  double *influence;          /* d x units: each unit's part in theta's error */
  double *relative_squares;   /* d: |M_G w|^2 over that of stage one's M_G u */
  double *stage;              /* L x d: the first stage's coefficients */
  double *explained, *total;  /* (d + 1)^2 each: V'P_Z V and V'V */
  bool reproduced;            /* the instruments reproduce every regressor */
  score_covariance clustered; /* of the moments, if there is a rule */
  gmm_step by_cluster;        /* with that as its weight, for the J test */
  unit_results results;
} pooled_fit;

pooled_fit fit_pooled(const long_design *design, factor_rule error_rule,
                      const cluster_rule *clusters, double *residuals,
                      double *fitted);

#endif
