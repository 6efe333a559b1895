/* The state of one chain, and its moves. See sampler.h for the scheme. */
#ifndef HETPANEL_SWEEP_H
#define HETPANEL_SWEEP_H

#include "cluster/posterior.h"

/* A random-walk proposal that learns from the chain during warm-up. */
typedef struct {
  double step, visits;
  double *mean, *spread, *root; /* size, size^2, size^2 */
} block_proposal;

typedef struct {
  const bayes_prior *prior;
  index_t clusters, d;
  cluster_posterior *posterior;
  block_proposal *proposal;
  double *mu, *tau; /* d; a stationary start's rho comes first */
  double *tau_step, shift_step, stretch_step;
  double gain; /* of the adaptation; 0 after warm-up */
  double *factor, *work;
} chain;

chain new_chain(cluster_posterior *posterior, index_t clusters, index_t d);

/* A dispersed start around the pooled `slopes`. */
void start_chain(chain *state, const double *slopes);

void sweep_chain(chain *state, index_t sweep, index_t warmup);

/* Draws cluster g's other coefficients and linear slopes, in that order. */
void draw_coefficients(const chain *state, index_t g, double *out);

#endif
