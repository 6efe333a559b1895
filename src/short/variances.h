/* The variance of a pattern's errors without factors. It is block tridiagonal:
 * Psi_t at t <= q, 2 Sigma after that, and -Sigma between neighbours from t = q
 * on. `blocks` are p x p each: Sigma, then each cohort's Psi_1 .. Psi_q.
 *
 * Then come any periods' gaps A_t. Each adds A_t to the variance of that
 * period's error in levels, from t = q on.
 *
 * A search moves their lower triangular roots, by columns: Sigma = LL', and
 * Psi_t = KK' for t < q. Psi_q is LL' + KK' under the bound, and otherwise
 * ((n - 1) LL' + KK') / n, with n = T - q + 1 for the longest T. A gap is KK' -
 * LL'. */
#ifndef HETPANEL_SHORT_VARIANCES_H
#define HETPANEL_SHORT_VARIANCES_H

#include "short/equations.h"

static inline index_t first_gap(const short_equations *equations) {
  return 1 + equations->cohorts * equations->order;
}

static inline index_t block_count(const short_equations *equations) {
  return first_gap(equations) + equations->period_blocks;
}

/* Gives a gap to each period that has errors, but the one with the most. */
void add_period_blocks(short_equations *equations);

/* out (p x p) = the mean over the periods of the errors' variance. */
void mean_variance(const short_equations *equations, const double *blocks,
                   double *out);

/* out (rows x rows) = the pattern's variance. */
void form_covariance(const short_equations *equations,
                     const pattern_equations *pattern, const double *blocks,
                     double *out);

/* Blocks to start a search from: moments of the residuals at `contrast`, with
 * Psi_q = omega Sigma. */
double *start_blocks(const short_equations *equations, const double *contrast,
                     double omega);

typedef struct {
  const short_equations *equations;
  index_t arguments;
  double l_share, k_share;         /* of LL' and KK' in Psi_q */
  double *roots, *blocks, *slopes; /* `slopes` is the gradient in the blocks */
} variance_roots;

variance_roots new_variance_roots(const short_equations *equations, bool bound);

/* Sets the roots and blocks from the arguments, and the slopes to zero. */
void read_roots(const variance_roots *model, const double *x);

/* The reverse. False if a block is singular. */
bool pack_roots(const variance_roots *model, const double *blocks, double *x);

/* Adds to the slopes, given the gradient g in a pattern's variance. */
void add_block_slopes(const variance_roots *model,
                      const pattern_equations *pattern, const double *g);

/* Writes the gradient in the arguments, once all patterns are added. */
void root_gradient(const variance_roots *model, double *gradient);

/* Is Psi_q - Sigma singular in some cohort, under the bound? */
bool on_boundary(const variance_roots *model);

#endif
