/* The likelihood of Moral-Benito (2013), which leaves the dynamics of
 * predetermined regressors free. With e*_t the errors' forward orthogonal
 * deviations, sigma^2 their mean square, and s_t^2 that of their residual on
 * what is known at t and on the errors' mean from t on, it minimises F = (n log
 * sigma^2 - sum N_t log s_t^2) / 2. Known at t are a constant, the initial
 * responses, the responses before t, the predetermined regressors up to t, and
 * the exogenous ones up to t or to the end of the shortest run, with their mean
 * after t. */
#ifndef HETPANEL_PREDETERMINED_H
#define HETPANEL_PREDETERMINED_H

#include "inference/influence.h"
#include "panel/patterns.h"

typedef struct {
  const panel_sample *sample; /* with one run for each unit */
  const panel_column *v; /* the response's lags, the other regressors, and y */
  index_t d, order;
  const int *reacts; /* d: the regressor is predetermined */
  const unit_patterns
      *patterns; /* NULL, or those that lose their period means */
  bool reports;
} predetermined_model;

typedef struct {
  index_t columns;   /* of the last period's regression */
  index_t collinear; /* a regressor that is not identified, or -1 */
  double *theta;     /* NULL if there is no minimum */
  double variance, omega;
  bool converged;
  unit_influences influence;
} predetermined_fit;

/* Shortens the longest runs while they are too few for their last regression.
 * False if even runs of two are. */
bool shorten_runs(const predetermined_model *model, panel_sample *sample);

predetermined_fit fit_predetermined(const predetermined_model *model);

#endif
