/* What the entry points of pooled and cluster-wise GMM share. */
#ifndef HETPANEL_BRIDGE_GMM_H
#define HETPANEL_BRIDGE_GMM_H

#include "bridge/request.h"
#include "gmm/fit.h"

/* The panel's columns are the regressors, the response, and then the standard,
 * lagged and change instruments. Builds the model's sample in *sample. */
gmm_model read_gmm_model(const core_request *request, panel_sample *sample);

#endif
