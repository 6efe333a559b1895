/* The effects of categorical terms, beside any unit effects and trends. They
 * solve D'MD tau = D'Mx, with D the terms' dummies and M the within-unit
 * projection times any weights, by conjugate gradients. D is never formed. */
#ifndef HETPANEL_ABSORB_H
#define HETPANEL_ABSORB_H

#include "panel/within.h"

typedef struct {
  const category_terms *terms; /* NULL if there are none */
  const double *cells;         /* by level */
  index_t rank;                /* of MD; see absorbed_rank() */
} absorption;

/* absorb_effects(), with the terms if there are any. Period effects must then
 * be one of them. */
absorption absorb_terms(const panel_sample *sample, panel_effect effect,
                        const category_terms *terms, panel_column *columns,
                        index_t count);

/* The system's operator, on `width` vectors that are stored level by level. */
typedef struct {
  const panel_sample *sample;
  const category_terms *terms;
  bool demean, detrend;
} dummy_system;

double *apply_dummies(const dummy_system *system, const double *x,
                      index_t width);

/* Exact for a small system. In a large one each term loses as many levels as it
 * has connected sets with the units or with any earlier term, which can
 * overstate the rank if there are three sets of effects, or trends. */
index_t absorbed_rank(const dummy_system *system, const double *cells);

#endif
