/* The mirror correction: a bootstrap estimate of a unit's bias from two fixed
 * draws, its residuals u read backwards with either sign. Reversal keeps their
 * autocorrelation and breaks their link to the instruments.
 *
 * A draw e changes the error by delta = e - u. That moves regressor l by
 * lambda_l delta, with lambda_l its slope on u, and the response by
 *   Delta_t = sum phi_j Delta_t-j + (1 + lambda'theta) delta_t.
 * The estimator applied to the moved regressors and e is the draw's error. */
#ifndef HETPANEL_MIRROR_H
#define HETPANEL_MIRROR_H

#include "linalg/roots.h"
#include "long/averaging.h"

typedef struct {
  lag_polynomial dynamics;
  const int *earlier; /* periods x d: that lag's period, or `periods` if none */
  double *draw, *delta; /* n */
  double *path;         /* periods + 1: Delta, and zero between units */
  double *lambda;       /* d, by regressor */
  double *moments; /* NULL, or L that lose the mean of the draws' scaled ones */
  double *removed, *weights; /* work */
} mirror_space;

/* One workspace for each thread. */
mirror_space *new_mirror_spaces(const long_design *design, common_series common,
                                const int *lag);

/* Sets `bias` (d) for the unit that was just estimated as `theta`, and whose
 * residual the space holds. Overwrites `fit`. Safe in threads. */
unit_status mirror_bias(unit_space *space, projection *fit,
                        const mirror_space *mirror, const averaging_rule *rule,
                        const double *theta, double *scratch, double *bias);

#endif
