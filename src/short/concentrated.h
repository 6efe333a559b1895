/* The likelihood of a balanced panel with Q and the common scale of (Sigma,
 * Psi) concentrated out. With S the mean of e e', and mu the falling
 * eigenvalues of S against Omega = V(Sigma, Psi), the scale is the mean of all
 * but the first m; lambda_j is mu_j for those m and the scale for the rest; and
 *   f = log |Omega| + sum log lambda_j = -2 loglik / N - n (1 + log 2 pi).
 * The arguments of f are delta, L and K, with gamma = R^-1 delta, Sigma = LL'
 * (L_11 = 1) and Psi = LL' + KK' under the bound, or else
 * ((T - 1) LL' + KK') / T. L and K are lower triangular, by columns. */
#ifndef HETPANEL_CONCENTRATED_H
#define HETPANEL_CONCENTRATED_H

#include "short/likelihood.h"

typedef struct {
  const short_equations *equations;
  index_t factors, arguments;
  double l_share, k_share; /* of LL' and KK' in Psi */
  const double *r;         /* (parameters + 1)^2, by rows */
  /* What the latest evaluation found */
  double *contrast, *l, *k, *sigma, *psi;
  double *mu, *z; /* rising eigenvalues, and vectors with Z' Omega Z = I */
  double scale;
  double *am, *omega, *p, *g, *work;
} concentrated;

/* R makes the curvature in delta about 1. */
concentrated new_concentrated(const short_equations *equations, index_t factors,
                              bool bound, const double *r);

/* An `objective` for minimize.h; the context is a `concentrated`. */
double concentrated_value(void *context, const double *x, double *gradient);

double concentrated_loglik(const concentrated *problem, double value);

/* The arguments for gamma (as a contrast), Sigma and Psi = omega Sigma. False
 * if Sigma is singular. */
bool pack_arguments(const concentrated *problem, const double *contrast,
                    const double *sigma, double omega, double *x);

likelihood_point unpack_point(concentrated *problem, const double *x);

#endif
