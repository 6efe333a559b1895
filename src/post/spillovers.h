/* Averages of the spatial multiplier (I - lambda W)^-1, by its power series. W
 * stays sparse. */
#ifndef HETPANEL_SPILLOVERS_H
#define HETPANEL_SPILLOVERS_H

#include "panel/links.h"

/* An upper bound on the size of W's eigenvalues, which is tight if no weight is
 * negative. */
double spectral_bound(const unit_links *links);

/* For k = 0 .. terms - 1, the mean of the diagonal of (W / radius)^k; and then
 * the same for its row sums. */
double *power_means(const unit_links *links, double radius, index_t terms);

/* With G = (I - lambda W)^-1 W: the mean of its diagonal, its mean row sum, and
 * their derivatives in lambda, from `terms` powers. */
enum { MEAN_DIAGONAL, MEAN_ROW, DIAGONAL_SLOPE, ROW_SLOPE, MULTIPLIERS };
void spatial_multipliers(const unit_links *links, double lambda, double radius,
                         index_t terms, double *out);

/* Direct, indirect and total effects of [(1 - rho) I - psi W]^-1 (beta I +
 * delta W), for sums (rho, psi, beta_1, delta_1, ...) of `count` regressors.
 * Writes 3 count effects, and their Jacobian (3 count x (2 + 2 count)), which
 * must be zero before. */
void spatial_effects(const double *sums, index_t count,
                     const double *multipliers, double *effects,
                     double *jacobian);

#endif
