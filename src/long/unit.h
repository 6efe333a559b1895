/* One unit's data in a thread's workspace. All but new_unit_spaces() is safe in
 * threads. */
#ifndef HETPANEL_UNIT_H
#define HETPANEL_UNIT_H

#include "long/design.h"
#include "panel/residuals.h"

/* Where the half-panel jackknife cuts a unit. */
typedef enum {
  HALVES_NONE,
  HALVES_BY_UNIT,    /* after floor(n / 2) of its own cells */
  HALVES_BY_CALENDAR /* after the sample's middle period, rounded down */
} half_split;

typedef struct {
  const long_design *design;
  index_t unit, n, ld;
  double *v;            /* n x (d + 1), effects removed */
  double *mean, *slope; /* d + 1: the unit terms taken from V */
  double *v_squares;    /* d + 1 */
  double *block;        /* n x (L + d + 1): Z, then room for a copy of V */
  double *z_squares;    /* L, before the factors are removed */
  double *residual;     /* n */
  double *spare;        /* n */
  double *contrast;     /* d + 1: (-theta, 1) */
  double *removed;      /* coordinates written by remove_basis() */
  unit_basis *defactor; /* sets */
  unit_basis common;
} unit_space;

/* One workspace for each thread, with B = `common`. */
unit_space *new_unit_spaces(const long_design *design, common_series common);

void load_unit(unit_space *space, index_t unit);

/* The number of the loaded unit's cells in its first half. */
index_t first_half(const unit_space *space, half_split halves);

/* Puts the loaded unit's defactored instruments in the block. */
void load_instruments(unit_space *space);

/* Lists the orthonormal columns of B on the loaded unit, and counts them. Any
 * unit terms among them are written to `level` and `trend`. */
index_t list_basis(const unit_space *space, double *level, double *trend,
                   const double **columns);

/* Sets `residual` to M_B(y - W theta), and `removed` to the part on B. */
void form_residual(unit_space *space, const double *theta);

/* Stores what form_residual() found, and overwrites `residual`. */
void store_unit_results(unit_space *space, const unit_results *results);

#endif
