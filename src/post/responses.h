/* Impulse responses and forecast-error variance shares of
 *   y_t = Phi_1 y_t-1 + ... + Phi_L y_t-L + e_t,    Var(e_t) = Sigma. */
#ifndef HETPANEL_RESPONSES_H
#define HETPANEL_RESPONSES_H

#include "runtime/runtime.h"

typedef struct {
  index_t p, lags, horizon;
  const double *phi; /* p x p x lags */
  const double
      *sigma;       /* p x p; NULL gives unit impulses, not orthogonal ones */
  bool generalised; /* impulse j is Sigma e_j / sqrt(Sigma_jj) */
  /* NULL, or the slopes of a regressor, p for each lag from 0. A change in it
   * then takes the place of the first impulse. */
  const double *input;
  index_t inputs;
  index_t count;    /* estimated parameters */
  const int *place; /* count: the entry of phi, or after those of the input or
                       of sigma's lower triangle, that each parameter is */
  const double *covariance; /* count x count */
  index_t sums; /* how often the responses are added up over the horizons */
} dynamic_model;

/* Each is p (response) x p (impulse) x (horizon + 1), with delta-method
 * standard errors. The share at h is that of the (h + 1)-step forecast. */
typedef struct {
  double *response, *response_error, *share, *share_error;
} impulse_responses;

impulse_responses trace_impulses(const dynamic_model *model);

/* Adds up a path of n values, with `size` for each horizon. */
static inline void accumulate_path(index_t size, index_t n, index_t sums,
                                   double *path) {
  for (index_t done = 0; done < sums; done++)
    for (index_t k = size; k < n; k++) path[k] += path[k - size];
}

#endif
