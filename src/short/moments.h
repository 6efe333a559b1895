/* The sufficient statistics of the short-panel likelihoods. Run i gives
 *   z_i = (1, the T differences of variable 1, of variable 2, ...),
 * followed, if the run is longer than `leads`, by each regressor's
 * mean(x_p, ..., x_T) - x_p, for p the model's order, which keeps its period
 * means. Each pattern keeps M = sum w_i z_i z_i'. Variables are scaled so that
 * their differences have mean square 1, after any period means are removed. */
#ifndef HETPANEL_MOMENTS_H
#define HETPANEL_MOMENTS_H

#include "short/runs.h"

typedef struct {
  index_t first, length, units; /* first sample period, T, N */
  double weight;                /* of those units */
  index_t size;                 /* of z */
  double *m;                    /* size x size */
} pattern_moments;

typedef struct {
  const run_sample *runs;
  const double *period_mean; /* periods x variables, or NULL */
  double *scale;             /* variables; 0 for one that never changes */
  index_t responses, leads;
  index_t count;
  pattern_moments *patterns;
} short_moments;

/* `means` sets `leads` to the shortest T; otherwise it is the longest. */
short_moments collect_moments(const run_sample *runs, index_t responses,
                              bool center, bool means);

/* The place in z of a variable's difference t = 0 .. T - 1. */
static inline index_t z_place(index_t length, index_t variable, index_t t) {
  return 1 + variable * length + t;
}

/* The place of regressor v's mean, with v counted among all the variables. */
static inline index_t mean_place(const short_moments *moments, index_t length,
                                 index_t v) {
  return z_place(length, moments->runs->variables, v - moments->responses);
}

/* Writes the z_i of `count` units, `unit_stride` apart, each with its entries
 * `stride` apart. Safe in threads. */
void load_differences(const short_moments *moments, const int *units,
                      index_t count, index_t unit_stride, index_t stride,
                      double *z);

#endif
