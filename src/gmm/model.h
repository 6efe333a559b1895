/* Difference and system GMM (Arellano and Bond 1991; Blundell and Bond 1998).
 * A unit's cells give transformed equations (differences, or forward orthogonal
 * deviations) and, in a system, equations in levels. Its instruments are built
 * row by row whenever they are needed: a list of the standard ones and dummies,
 * and one stretch of those by period. */
#ifndef HETPANEL_GMM_MODEL_H
#define HETPANEL_GMM_MODEL_H

#include "linalg/lanes.h"
#include "panel/survey.h"

typedef enum { IN_BOTH, IN_TRANSFORMED, IN_LEVELS } instrument_place;
typedef enum {
  FIRST_FULL,  /* the covariance of white noise under the transformation */
  FIRST_BLOCK, /* the same, without that between the two kinds of equation */
  FIRST_IDENTITY
} first_weight;

typedef struct {
  const panel_sample *sample;
  const panel_column *v; /* the regressors, then the response */
  index_t regressors;
  const int *instrumented; /* by regressor: it is not a standard instrument */
  const panel_column *standard; /* instruments with one column each */
  const int *place;
  index_t standards;
  /* Instruments with a column for each period: `lagged` in the transformed
   * equations, and the differences of `changes` in the level equations. */
  const panel_column *lagged, *changes;
  index_t lagged_count, change_count;
  const int
      *collapse; /* for each of those: it has one column for all periods */
  bool system, orthogonal, dummies;
  first_weight weight;
} gmm_model;

/* The instruments by period that one equation has. Each is an entry of the
 * unit's `history`, and entry 0 is zero. */
typedef struct {
  int first, count;
  const int *entry;
} instrument_stretch;

/* The instruments are numbered: standard ones, period dummies, then those by
 * period, with each period's together. X holds the period dummies, the
 * regressors and the response. */
typedef struct {
  const gmm_model *model;
  index_t instruments, d, dummies;
  int *dummy;                  /* by period: its column of X, or -1 */
  instrument_stretch *stretch; /* by period: transformed, then in levels */
  panel_column *series; /* the distinct variables and changes behind them */
  index_t series_count;
  int *source; /* by instrument: its entry of (standard, lagged, changes); -1
                  for a dummy */
  /* Scores are independent between blocks: the clusters, or else the units. */
  survey_design survey;
  unit_blocks blocks;
} gmm_layout;

gmm_layout lay_out_instruments(const gmm_model *model);

/* One unit, in a thread's workspace. */
typedef struct {
  const gmm_layout *layout;
  index_t unit, n;           /* cells */
  index_t transformed, rows; /* equations: the transformed ones come first */
  index_t ld;                /* of `levels` and `x` */
  int *period, *tick;        /* by cell */
  int *cell;                 /* by row */
  double *levels, *x;        /* cells and rows by (d + 1) */
  double *standard;          /* rows x standards */
  int *start, *instrument;   /* each row's nonzero standard ones and dummies */
  double *value;
  const instrument_stretch **stretch; /* by row */
  double **stretch_values;            /* by row */
  double *history; /* a zero, then index periods x series: 0 where missing */
  double *spare;
  int *spare_rows; /* ld + 2 */
} gmm_unit;

gmm_unit *new_gmm_units(const gmm_layout *layout);

/* The rest is safe in threads. */

/* The equations and the instruments both carry the root of the unit's weight.
 */
void load_gmm_unit(gmm_unit *space, index_t unit);

/* Cells to rows. */
void transform_cells(const gmm_unit *space, const double *cells, double *rows);

/* The entries (r, s >= r) of the first step's H that are not zero. Writes each
 * s and its value, and returns their number. */
index_t first_weight_row(const gmm_unit *space, index_t r, int *rows,
                         double *values);

/* out += weight times row r of Z */
INLINED void add_row(const gmm_unit *space, index_t r, double weight,
                     double *out) {
  for (int k = space->start[r]; k < space->start[r + 1]; k++)
    out[space->instrument[k]] += weight * space->value[k];
  add_short(space->stretch[r]->count, weight, space->stretch_values[r],
            out + space->stretch[r]->first);
}

/* out += Z' weights */
INLINED void add_instrument_products(const gmm_unit *space,
                                     const double *weights, double *out) {
  for (index_t r = 0; r < space->rows; r++)
    if (weights[r] != 0) add_row(space, r, weights[r], out);
}

/* out = Z weights */
void combine_instruments(const gmm_unit *space, const double *weights,
                         double *out);

#endif
