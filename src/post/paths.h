/* The response to a regressor in a(L) y = b(L) x, unit by unit or through a
 * network. A path has the horizons 0 .. `horizon`, and is added up `sums`
 * times.
 */
#ifndef HETPANEL_PATHS_H
#define HETPANEL_PATHS_H

#include "panel/links.h"

typedef struct {
  index_t lags, inputs; /* phi_1 .. phi_lags, and then b_0 .. b_inputs-1 */
  index_t horizon, sums;
} path_shape;

typedef struct {
  index_t units, d;
  const double *theta, *errors; /* units x d */
  const double
      *explained; /* (d + 1)^2 each; its inverse has the correlations */
  const double *offset, *map; /* (phi, b) = offset + map theta */
} unit_dynamics;

/* Each unit's path r at roots capped at 1, less the bias from their noise:
 * sum_j [r(theta + l_j) + r(theta - l_j) - 2 r(theta)] / 2 over the lags'
 * columns l_j of the covariance's lower factor. Counts the `capped` units. */
double *unit_paths(const unit_dynamics *model, path_shape shape,
                   index_t *capped);

/* `filters` has four rows of `shape.inputs` lags from 0: the response's own and
 * its neighbours', and the same of x. Returns the direct, indirect and total
 * paths, and sets their Jacobian in the filters. `radius` bounds W's
 * eigenvalues. */
double *spatial_paths(const unit_links *links, double radius,
                      const double *filters, path_shape shape,
                      double **jacobian);

#endif
