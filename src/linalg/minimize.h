/* Smooth minimisation without constraints: BFGS, then Newton steps. The
 * parameters should be scaled to have curvature near 1. R's own BFGS would
 * serve, but cannot run in threads. */
#ifndef HETPANEL_MINIMIZE_H
#define HETPANEL_MINIMIZE_H

#include "runtime/runtime.h"

/* Returns f(x), or infinity outside its domain, and writes the gradient. */
typedef double (*objective)(void *context, const double *x, double *gradient);

typedef struct {
  double value;
  double slope; /* the largest entry of the gradient, in size */
} minimum;

/* Both update x (n). */
minimum minimize_bfgs(objective f, void *context, index_t n, double *x,
                      double tolerance);
minimum polish_newton(objective f, void *context, index_t n, double *x);

#endif
