/* The just-identified moment estimators BMM and DFIV, and what they share. With
 * w_t = (y_t-1, x_t')', both solve sum_i g_i(theta) = 0 and have the variance
 * D^-1 (sum g_i g_i') D^-T, where D = -sum dg_i / dtheta'. */
#ifndef HETPANEL_FILTERED_H
#define HETPANEL_FILTERED_H

#include "inference/influence.h"
#include "short/runs.h"

typedef struct {
  index_t collinear; /* the unidentified regressor, or -1 */
  bool real_root;
  double serial; /* BMM's normal test of second-order serial correlation */
  double *coefficients;      /* NULL if a regressor is unidentified */
  unit_influences influence; /* D^-1 g_i; none if D is singular */
} moment_fit;

/* `twoways` removes period means within each pattern. Without `reports` only
 * the coefficients are found. */
moment_fit fit_bmm(const run_sample *runs, bool twoways, bool reports);
moment_fit fit_dfiv(const run_sample *runs, bool twoways, bool reports);

/* Each unit's levels, measured from its first, less any period means, and
 * scaled so that their changes have mean square 1. */
typedef struct {
  const run_sample *runs;
  const double **mean; /* by unit: (T + 1) x variables; or NULL */
  double *scale;       /* variables; 0 for one that never changes */
} scaled_levels;

scaled_levels scale_levels(const run_sample *runs, bool twoways);

/* Writes the unit's (w_t, y_t) for t = 0 .. T as the columns of `block`; the
 * lag at t = 0 is unset. They carry the root of the unit's weight, as all the
 * moments are quadratic. Returns T. Safe in threads. */
index_t load_levels(const scaled_levels *levels, index_t unit, index_t ld,
                    double *block);

/* Checks the cross-product (d + 1 square) of the transformed (w, y). */
index_t find_collinear(const double *products, index_t d);

/* Scaled estimates in the data's units. */
double *unscale_slopes(const scaled_levels *levels, const double *theta);

/* D^-1 (d x d), which takes a unit's scaled moments to its influence in the
 * data's units. NULL if D is singular. */
double *influence_map(const scaled_levels *levels, const double *derivative);

#endif
