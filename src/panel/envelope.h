/* A direct solver for one absorbed term whose levels overlap little.
 *
 * Net of unit means, the cross-product of a term's dummies is the Laplacian of
 * the graph in which units link the levels that they visit. Conjugate gradients
 * need about as many steps as that graph is long. But a long graph is narrow:
 * in breadth-first order the Laplacian lies close to its diagonal, and so does
 * its Cholesky factor. That factor then preconditions the search. */
#ifndef HETPANEL_ENVELOPE_H
#define HETPANEL_ENVELOPE_H

#include "panel/absorb.h"

typedef struct {
  index_t offset, levels; /* the term's first level, and its count of them */
  index_t *place;         /* levels: each one's row */
  /* Row r holds its columns from first[r] to r. Column c is at origin[r] + c.
   */
  index_t *first, *origin;
  double *factor, *work;
} envelope;

/* The factor for the term with the most levels, or NULL if it would cost more
 * than the search. `mass` is each level's weight. */
const envelope *factor_envelope(const dummy_system *system, const double *mass);

/* Writes the solution for r to z, in the term's levels alone. Both hold level l
 * at l * stride. */
void solve_envelope(const envelope *solver, index_t stride, const double *r,
                    double *z);

#endif
