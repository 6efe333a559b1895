/* The hierarchical sampler. Each sweep:
 * 1. moves each cluster's block by adaptive random-walk Metropolis, with all of
 *    its linear coefficients integrated out;
 * 2. moves each tau with mu and the clusters' slopes integrated out too, and
 * then draws mu, so that a small tau does not freeze the chain;
 * 3. under a stationary start, where rho is in the blocks, draws its mu and tau
 *    given the blocks, then shifts and stretches all the rho together;
 * 4. draws the linear coefficients.
 * Main thread only: it uses R's random numbers. */
#ifndef HETPANEL_SAMPLER_H
#define HETPANEL_SAMPLER_H

#include "cluster/posterior.h"

typedef struct {
  bayes_prior prior;
  index_t chains, draws, warmup;
  bool stratified;
} sampler_rule;

/* Of one draw: the reported slopes, mu and tau (d each), and for each fitted
 * cluster its slopes, eta and v. */
index_t draw_size(const cluster_model *model, index_t clusters);

/* `estimates` holds cluster-wise OLS, and `parts` its s^2; both are replaced by
 * posterior means. Writes `draws` (draws x chains x draw_size). */
void sample_clusters(const cluster_model *model, const sampler_rule *rule,
                     const double *shares, const cluster_estimates *estimates,
                     const cluster_components *parts, double *draws);

/* The mean (d) and, unless NULL, the covariance of n draws (n x d). */
void summarize_draws(const double *draws, index_t n, index_t d, double *mean,
                     double *covariance);

#endif
