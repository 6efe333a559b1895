/* The Gaussian likelihood of the differenced equations, in scaled units:
 * Var(e_i) = V = the block-tridiagonal matrix of (Sigma, Psi), plus QQ'. */
#ifndef HETPANEL_LIKELIHOOD_H
#define HETPANEL_LIKELIHOOD_H

#include "short/equations.h"

typedef struct {
  double *contrast;    /* parameters + 1: (-gamma, 1) */
  double *sigma, *psi; /* p x p */
  index_t factors;     /* columns of Q; if any, the panel is balanced */
  double *q;           /* rows x factors */
  double *directions; /* rows x rows: column l of Q moves along l, l + 1, ... */
  double loglik;
  bool boundary, converged;
} likelihood_point;

/* Points of the likelihood, one row each: the log-likelihood, omega (the ratio
 * of the first entries of Psi and Sigma), then the first entry of Phi. */
enum { POINT_LOGLIK, POINT_OMEGA, POINT_PHI, POINT_STARTS, POINT_FIELDS };
typedef struct {
  index_t count;
  double *values; /* POINT_FIELDS x count */
} point_list;

/* One response and no factors (Hsiao, Pesaran and Tahmiscioglu 2002). Lists
 * every maximum, and the profile likelihood over a grid of omega. */
likelihood_point maximize_profile(const short_equations *equations, bool bound,
                                  point_list *maxima, point_list *profile);

/* Any number of responses and columns of Q, on a balanced panel (Hayakawa,
 * Pesaran and Smith 2021). Lists the distinct maxima that the starts reached.
 */
likelihood_point maximize_factors(const short_equations *equations,
                                  index_t factors, bool bound,
                                  index_t random_starts, point_list *maxima);

/* The covariance of the slopes and then vech Sigma, or NULL if the information
 * matrix is singular. `robust` is the sandwich of Hayakawa and Pesaran (2015).
 */
double *likelihood_covariance(const short_equations *equations,
                              const likelihood_point *point, bool robust);

/* The free entries of Q, once its rotations are removed. */
static inline index_t loading_count(index_t rows, index_t factors) {
  return rows * factors - triangle(factors - 1);
}

static inline double first_lag_coefficient(const short_equations *equations,
                                           const double *contrast) {
  const index_t p = equations->responses;
  return -contrast[equations->parameters - p * p];
}

#endif
