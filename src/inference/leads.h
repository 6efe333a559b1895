/* A test of strict exogeneity after any estimator with common slopes. Under it
 * a differenced error is uncorrelated with the regressors' next changes. Those
 * lose their period means, and the variance allows for the slopes' error. */
#ifndef HETPANEL_LEADS_H
#define HETPANEL_LEADS_H

#include "inference/wald.h"

typedef struct {
  const panel_sample *sample;
  const panel_column *v; /* the d regressors, then the response */
  const int *tested;     /* d flags */
  const double *theta;
  unit_influences influence; /* the sample's units x d */
} lead_model;

/* Its rank is zero if there is nothing to test. */
wald_test test_leads(const lead_model *model);

#endif
