/* Each unit's cointegrating regression, by dynamic least squares (Stock and
 * Watson 1993) or fully modified least squares (Phillips and Hansen 1990).
 * Long-run covariances have Bartlett weights 1 - j / (window + 1). */
#ifndef HETPANEL_COINTEGRATING_H
#define HETPANEL_COINTEGRATING_H

#include "long/projection.h"

typedef struct {
  int *fault, *detail, *is_fitted; /* by the sample's units */
  double *theta, *errors;          /* k for each */
} cointegrating_fit;

/* The first k regressors are the relation's. Any others are the leads and lags
 * of their changes; `modified` takes none. */
cointegrating_fit fit_cointegrating(const long_design *design, index_t k,
                                    index_t window, bool modified);

#endif
