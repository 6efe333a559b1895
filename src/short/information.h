/* The observed information. The parameters are gamma, the lower triangles of
 * the blocks and the free directions of Q. Psi stays among them on the
 * boundary: treating it as known makes the tests reject far too often. With
 * V_a = dV/da, P = V^-1 and G = NP - PSP, where S = sum e e':
 *   H_gamma,gamma = sum W'PW          H_gamma,a = sum W'P V_a P e
 *   H_ab = tr(P V_a P V_b (PS - N I / 2)) + tr(G V_ab) / 2. */
#ifndef HETPANEL_INFORMATION_H
#define HETPANEL_INFORMATION_H

#include "short/likelihood.h"

/* A point as one pattern sees it. */
typedef struct {
  const short_equations *equations;
  const pattern_equations *pattern;
  const likelihood_point *point;
  double *q, *directions; /* their rows in the pattern */
  double *v, *inverse;    /* V and P */
} pattern_view;

pattern_view view_pattern(const short_equations *equations, index_t g,
                          const likelihood_point *point);

/* The parameters after gamma. */
static inline index_t variance_count(const short_equations *equations,
                                     const likelihood_point *point) {
  return block_count(equations) * triangle(equations->responses) +
         loading_count(equations->slots, point->factors);
}

/* out = sum_a weights[a] V_a */
void variance_change(const pattern_view *view, const double *weights,
                     double *out);

/* H. The `expected` one has the same formulas, at the moments that the fit
 * implies. */
double *information(const short_equations *equations,
                    const likelihood_point *point, bool expected);

/* H^-1, or NULL if there is none. Unless the periods' gaps are `free`, it is
 * that of the other parameters, with zeros in their rows and columns. */
double *invert_information(const short_equations *equations,
                           const likelihood_point *point, const double *h,
                           bool free);

/* The place of the first of those gaps among the parameters. */
static inline index_t first_gap_place(const short_equations *equations) {
  return equations->parameters +
         first_gap(equations) * triangle(equations->responses);
}

#endif
