/* One cluster's part of the hierarchical posterior. The random slopes and the
 * unit effects are integrated out through Omega. So are the linear
 * coefficients, given the cluster's *block*: sigma, sqrt(v), the Cholesky
 * factor of Delta and, under a stationary start, the initial row's sd and rho
 * (Omega then depends on it). All values are in the units of the prior's
 * scales. */
#ifndef HETPANEL_POSTERIOR_H
#define HETPANEL_POSTERIOR_H

#include "cluster/linear.h"

typedef struct {
  const double *location, *mean, *spread; /* by slope: of mu, and tau's sd */
  double other, noise, effect, slopes;
  bool autoscale, stationary;
} bayes_prior;

/* The pooled centre and scale of each column of Z before the unit-level terms,
 * and at index `columns` of the response. */
typedef struct {
  index_t columns; /* at most */
  double *center, *scale;
  double initial; /* the sd of the initial values, over that of y */
} pooled_scales;

enum { BLOCK_NOISE, BLOCK_EFFECT, BLOCK_CHOLESKY };

/* The likelihood at one block, as a function of the linear slopes alone. */
typedef struct {
  double *block;
  double *factor; /* cols x cols: the other coefficients are eliminated */
  double base;    /* log prior of the block, less the determinants' halves */
} block_state;

/* Columns: the other coefficients, the linear slopes, the response, and under a
 * stationary start the lag. */
typedef struct {
  const bayes_prior *prior;
  index_t units, n, others, linear, cols, regressors, size;
  int *row;
  double *z, *x;       /* n x cols, and n x K */
  double *block_scale; /* size: the prior sd of each entry */
  double *d, *work, *products, *eta;
  block_state now, trial;
} cluster_posterior;

pooled_scales pool_scales(cluster_space *space,
                          const cluster_estimates *estimates, bool autoscale);

/* `space` holds the cluster's raw columns and their R factor, and `variance` is
 * OLS's s^2. Redundant unit-level terms are left out, as by the other methods:
 * only the prior could part them from a regressor that never changes. */
cluster_posterior new_posterior(const cluster_space *space, double variance,
                                const pooled_scales *scales,
                                const bayes_prior *prior);

/* Completes state->block; false outside the support. */
bool evaluate_block(cluster_posterior *posterior, block_state *state);

/* Writes the Cholesky factor (by rows, linear + 1 square) of the slopes' and
 * the response's products under the prior N(mu, diag(tau^2)), for the slopes
 * less mu. Returns the log marginal likelihood plus the block's log prior. */
double marginal_slopes(const cluster_posterior *posterior,
                       const block_state *state, const double *mu,
                       const double *tau, double *factor);

/* The products of (linear slopes, response) that the other coefficients leave.
 */
static inline double left_over(const cluster_posterior *posterior,
                               const block_state *state, index_t i, index_t j) {
  const index_t width = posterior->others + posterior->linear + 1;
  return state->factor[(posterior->others + min_index(i, j)) * width +
                       posterior->others + max_index(i, j)];
}

/* eta = (vech Delta, sigma^2) of a block. */
void block_components(index_t regressors, const double *block, double *eta);

#endif
