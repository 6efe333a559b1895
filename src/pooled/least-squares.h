/* Pooled and within least squares, with a clustered variance. */
#ifndef HETPANEL_LEAST_SQUARES_H
#define HETPANEL_LEAST_SQUARES_H

#include "inference/influence.h"
#include "inference/sandwich.h"
#include "panel/within.h"

typedef struct {
  int *redundant;       /* d; if any is, nothing else is set */
  double *coefficients; /* d */
  double *covariance;   /* d x d; NULL without a rule for the clusters */
  unit_influences influence;
  score_covariance clustered;
} least_squares_fit;

/* `v` holds the d regressors and then the response, with their effects
 * absorbed. With `intercept`, the last regressor is the constant. `clusters` is
 * NULL for the units. */
least_squares_fit fit_least_squares(const panel_sample *sample,
                                    const panel_column *v, index_t d,
                                    bool intercept,
                                    const cluster_rule *clusters);

#endif
