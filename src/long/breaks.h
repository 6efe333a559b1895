/* A break in the slopes, from each unit's one-step form. With H = M_B W,
 * projected on any instruments, A = H'H and e the unit's own residuals,
 *   s_t = h_t e_t - b_t + h_t h_t' A^-1 sum b,    S(tau) = A^-1 sum_{t <= tau}
 * s_t. For lag j of y in least squares, b_t = (M_B Psi_j M_B)_tt e'e / (nu - d)
 * is the score's bias; otherwise it is zero. Hotelling's test asks whether the
 * S(tau) have mean zero across the clusters. */
#ifndef HETPANEL_BREAKS_H
#define HETPANEL_BREAKS_H

#include <stdint.h>

#include "long/regression.h"

typedef struct {
  const int *lag;   /* d: the lag of y that a regressor is, or 0 */
  const int *terms; /* k: the tested regressors, from 0 */
  index_t k;
  bool pooled;  /* the mean A takes the place of the last A */
  index_t at;   /* the old regime's last sample period, or -1 */
  double trim;  /* otherwise, the least share of the rows on each side */
  index_t reps; /* sign flips of the clusters' paths */
  uint64_t key;
} break_rule;

typedef struct {
  double *wald;    /* by period; NaN where it is not tested */
  index_t date;    /* -1 if no period can be tested */
  index_t blocks;  /* with rows on both sides of the date */
  double *change;  /* k */
  double *largest; /* reps: each draw's largest statistic */
} break_test;

break_test test_break(const long_design *design, const break_rule *rule);

#endif
