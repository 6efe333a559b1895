/* The cluster-wise estimators that solve P'(y - Z theta) = 0 in closed form,
 * and the Gaussian ML that stands for FGLS when there are unit effects. */
#ifndef HETPANEL_LINEAR_H
#define HETPANEL_LINEAR_H

#include "cluster/design.h"

typedef enum { METHOD_FGLS, METHOD_OLS, METHOD_IV } linear_method;

typedef struct {
  linear_method method;
  bool robust;
  bool bound;        /* ML keeps the effects' variance at or above zero */
  bool own_variance; /* each cluster needs a covariance */
  bool pilot;        /* OLS only starts the sampler */
  double ridge;      /* negative for s^2 / theta'theta */
} linear_rule;

/* By cluster. */
typedef struct {
  double *raw, *eta; /* component_count() each */
  double *effect;    /* v */
  double *loglik, *parameters;
  int *flagged; /* the components were repaired, or ML did not converge */
  double *unit_offsets; /* by sample unit, or NULL without unit effects */
} cluster_components;

cluster_components new_cluster_components(const cluster_model *model);

void fit_clusters(const cluster_model *model, const linear_rule *rule,
                  const cluster_estimates *out,
                  const cluster_components *parts);

/* Loads cluster g and runs OLS on it, recording any fault. Safe in threads. */
bool start_cluster(cluster_space *space, const linear_rule *rule, index_t g,
                   const cluster_estimates *out);

/* Replaces OLS in `space` by the ML estimate. Not for tasks. */
void maximize_cluster(cluster_space *space, const linear_rule *rule, index_t g,
                      const cluster_components *parts,
                      const unit_influences *influence);

#endif
