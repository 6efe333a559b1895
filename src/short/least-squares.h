/* Pooled and within least squares, with a variance clustered by unit. */
#ifndef HETPANEL_LEAST_SQUARES_H
#define HETPANEL_LEAST_SQUARES_H

#include "panel/within.h"

typedef struct {
  int *redundant;                    /* d; if any is, nothing else is set */
  double *coefficients, *covariance; /* d, and d x d */
  double *influence;                 /* d x units */
} least_squares_fit;

/* `v` holds the d regressors and then the response, with their effects
 * absorbed. With `intercept`, the last regressor is the constant. */
least_squares_fit fit_least_squares(const panel_sample *sample,
                                    const panel_column *v, index_t d,
                                    bool intercept);

#endif
