/* What the search needs of a likelihood: f = -2 loglik / N less a constant, in
 * arguments whose curvature is near 1. They start with delta = R gamma, for a
 * given R ((parameters + 1)^2, by rows). */
#ifndef HETPANEL_OBJECTIVE_H
#define HETPANEL_OBJECTIVE_H

#include "linalg/kernels.h"
#include "linalg/minimize.h"
#include "linalg/qr.h"
#include "short/likelihood.h"

typedef struct {
  void *problem;
  index_t arguments;
  objective value;
  /* Sets the arguments after delta from a start. False if it is singular. */
  bool (*pack)(void *problem, const double *contrast, double *blocks,
               bool stitched, double *x);
  likelihood_point (*unpack)(void *problem, const double *x);
  /* Moves x by reflect_factors(); NULL for one pattern. */
  bool (*reflect)(void *problem, index_t period, double *x);
} likelihood_objective;

/* For one pattern, with Q and the scale of the blocks concentrated out. */
likelihood_objective concentrated_objective(const short_equations *equations,
                                            index_t factors, bool bound,
                                            const double *r);

/* For any patterns, with Q among the arguments. `variance` is a rough sigma^2.
 */
likelihood_objective pattern_objective(const short_equations *equations,
                                       index_t factors, bool bound,
                                       const double *r, double variance);

static inline likelihood_objective
search_objective(const short_equations *equations, index_t factors, bool bound,
                 const double *r, double variance) {
  return equations->count == 1
             ? concentrated_objective(equations, factors, bound, r)
             : pattern_objective(equations, factors, bound, r, variance);
}

static inline void read_contrast(const double *r, index_t count,
                                 const double *delta, double *contrast) {
  for (index_t a = 0; a < count; a++) contrast[a] = -delta[a];
  back_substitute(r, count + 1, count, contrast);
  contrast[count] = 1;
}

/* Adds `weight` times the gradient of tr(PS) in gamma. `am` is from
 * residual_moments(), and `work` is as large. */
static inline void add_contrast_gradient(const pattern_equations *pattern,
                                         index_t count, double weight,
                                         const double *p, const double *am,
                                         double *work, double *gradient) {
  const index_t n = pattern->rows, size = pattern->moments->size;
  for (index_t row = 0; row < n; row++)
    kernel.combine(size, am, size, n, p + row * n, work + row * size);
  add_by_parameter(pattern, count, -2 * weight, work, gradient);
}

#endif
