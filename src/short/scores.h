/* Each unit's influence on the estimates and on the tests. For a direction h in
 * the parameters, h' times a run's score is
 *   (Pe)'W h_gamma + e'P V_h P e / 2 - tr(P V_h) / 2,
 * a linear function of the products (Pe)_row z_place and e_s e_t. The sandwich
 * takes the rows of H^-1 for h. A test has a moment r, and its influence adds
 * the direction H^-1 sum dr/dtheta to that. */
#ifndef HETPANEL_SCORES_H
#define HETPANEL_SCORES_H

#include "short/information.h"

/* The last two need a single response, and number the other regressors. */
typedef enum {
  MOMENT_NONE,
  MOMENT_SERIAL, /* e'Ke - tr(KV), with K pairing periods two apart */
  MOMENT_LEAD,   /* the sum of e_t dx_t+1 after the initial equations */
  MOMENT_LOADING /* (Q'Pe)'(Q'dx): the loadings of the errors by those of x */
} moment_kind;

typedef struct {
  moment_kind kind;
  index_t number;
} test_moment;

/* sum dr/dtheta, as all the parameters x count. */
double *moment_slopes(const short_equations *equations,
                      const likelihood_point *point, const test_moment *moments,
                      index_t count);

typedef struct {
  const double *directions;   /* all x count */
  const test_moment *moments; /* count */
  index_t count;
  double *by_run; /* set by score_units() */
} influence_plan;

/* Each unit's influences, as units x count. */
double *score_units(const short_equations *equations,
                    const likelihood_point *point, influence_plan plan);

#endif
