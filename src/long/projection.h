/* One unit's regression, by a single QR of (B, Z, V). With Q the orthonormal
 * columns from Z, C = Q'V and theta regresses the last column of C on the
 * others. Least squares is the case Z = W. Safe in threads, but for
 * new_projection(). */
#ifndef HETPANEL_PROJECTION_H
#define HETPANEL_PROJECTION_H

#include "long/unit.h"

typedef enum {
  UNIT_FITTED,
  UNIT_SHORT,
  UNIT_REGRESSOR,
  UNIT_INSTRUMENT,
  UNIT_UNIDENTIFIED,
  UNIT_HALF,
  UNIT_MIRROR,
  UNIT_EXACT,
  UNIT_GAP
} unit_fault;

typedef struct {
  unit_fault fault;
  index_t detail; /* the column at fault; for UNIT_SHORT the cells needed */
} unit_status;

typedef struct {
  index_t d, rows; /* rows = columns of Q: L, or d for least squares */
  index_t n, free; /* cells, and cells less the rank of B with its unit terms */
  /* The last `shared` regressors have one slope in all units, so a unit need
   * not identify it. Least squares only. */
  index_t shared;
  double *c;         /* rows x (d + 1) */
  double *rest;      /* (d + 1) x (d + 1): V'M_B V - C'C */
  double *on_common; /* series x (d + 1), by rows: V's coordinates on B */
  double *theta;     /* d */
  double *map;       /* d x rows: theta = map c_y */
  double *r, *small, *system, *line; /* work */
} projection;

projection new_projection(const long_design *design, common_series common);

/* Factorises the cells that `basis` stands on. Q is left in the block. */
unit_status project_unit(unit_space *space, const unit_basis *basis,
                         projection *fit);

/* The same for half 0 or 1 of a unit that is cut after `split` cells. */
unit_status project_half(unit_space *space, unit_basis *basis, index_t split,
                         index_t half, projection *fit);

/* A half's fault, as one of the whole unit. */
static inline unit_status half_fault(unit_status status) {
  return status.fault == UNIT_SHORT
             ? (unit_status){UNIT_SHORT, 2 * status.detail}
             : (unit_status){UNIT_HALF, status.detail};
}

/* Projects another V, which the caller has put after Q in the block. Not
 * for least squares, whose Q depends on V. */
void reproject_unit(unit_space *space, projection *fit);

/* Sets theta and map from the first `rows` rows of C. With row weights D,
 * theta = (C_w'DC_w)^-1 C_w'Dc_y; NULL is D = I. */
unit_status solve_unit(const unit_space *space, projection *fit, index_t rows,
                       const double *weights);

/* out (rows) += weight Q'u / sqrt(u'u / free), for the residual u at theta. Not
 * for least squares. */
void add_scaled_moments(projection *fit, double weight, double *out);

/* HC1 standard errors at the residual that the space holds. */
void unit_errors(unit_space *space, projection *fit, double *out);

/* For each regressor, the F statistic of the instruments beyond the regressors
 * that they reproduce; NA for those. */
void first_stage(const unit_space *space, projection *fit, double *out);

#endif
