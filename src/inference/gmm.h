/* One linear GMM step, shared by every estimator that pools moments. */
#ifndef HETPANEL_GMM_H
#define HETPANEL_GMM_H

#include "runtime/runtime.h"

typedef struct {
  index_t rank;         /* of the weight matrix */
  index_t unidentified; /* the first such coefficient, or -1 */
  double *coefficients; /* d */
  double *map;          /* d x L: (A'WA)^-1 A'W, from moments to coefficients */
  double *bread;        /* d x d: (A'WA)^-1 */
  double *root;         /* rank x L: P with W = P'P */
  double objective;     /* (g - A theta)' W (g - A theta) */
} gmm_step;

/* `moments` is (A, g), L x (d + 1). The weight W is the generalised inverse of
 * F'F, with F = `factor` (L x L). If a coefficient is unidentified, only
 * `rank`, `root` and `unidentified` are set. Not for tasks. */
gmm_step solve_gmm(const double *moments, const double *factor, index_t count,
                   index_t d);

/* The same without the moments that are `left_out`, with the rest of the same
 * weight matrix, so that the difference in J is never negative. */
gmm_step solve_without(const double *moments, const double *factor,
                       index_t count, index_t d, const int *left_out);

/* W (g - A theta) at the step's estimate. */
double *weighted_moments(const gmm_step *step, const double *moments,
                         index_t count, index_t d);

/* out (L x d) += A (g'a) + g (a'A), for one block's A and g and the direction
 * a. Safe in threads. */
void add_weight_change(index_t count, index_t d, const double *slopes,
                       const double *score, const double *direction,
                       double *out);

#endif
