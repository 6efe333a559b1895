/* The regressors once the nuisance parameters are concentrated out. In group j,
 *   Z_k = M_F X_k M_L - M_F gamma_k m',   m = M_L 1,
 * where gamma_k is X_k's own period effect (if the model has them). Z'Z comes
 * from low-rank pieces, and Z is formed only a unit at a time. */
#ifndef HETPANEL_GROUPED_PROJECTION_H
#define HETPANEL_GROUPED_PROJECTION_H

#include "grouped/state.h"

typedef enum {
  REMOVE_NOTHING, /* Vermeer's updates: F and L are held fixed */
  REMOVE_FACTORS, /* Bai's: the loadings adjust */
  REMOVE_BOTH     /* Gauss-Newton: the factors adjust too */
} projection_depth;

typedef struct {
  const grouped_state *state;
  projection_depth depth;
  double *fx;    /* most x k for each unit, by rows: F'X_i */
  double *xl;    /* for each group, most + 1 arrays of periods x k: M_F X L */
  double *m;     /* units */
  double *gamma; /* periods x (k + 1); the last column is the residual's */
  double *a, *u; /* Z'Z and Z'vec(E) */
  index_t period_rank;
} grouped_projection;

grouped_projection project_regressors(const grouped_state *state,
                                      projection_depth depth);

/* z (periods x k) = unit i's Z, under REMOVE_BOTH. Safe in threads. */
void unit_projection(const grouped_projection *projection, index_t i,
                     double *z);

/* Moves X's fill-ins so that Z gets closer to zero there; at that fixed point
 * Z'Z is the curvature of the observed cells. Any fill-in is valid for EM, but
 * these make it fast. Returns the largest relative change of a regressor. */
double refill_regressors(const grouped_projection *projection);

#endif
