/* Common series for corrected least squares, in place of cross-section means:
 * the factors F in the residuals; their companions, which are what an error in
 * the lag coefficients would add to F; and one factor that is left in the other
 * regressors. */
#ifndef HETPANEL_RESIDUAL_SERIES_H
#define HETPANEL_RESIDUAL_SERIES_H

#include "long/stein.h"

/* The period means of the regressors and the response, net of the units' own
 * terms. */
common_series net_means(const long_design *design);

typedef struct {
  common_series series;
  index_t factors, most; /* the columns of F, and their limit */
} residual_series;

/* From the residuals at a fit's corrected slopes. `work` has a place for each
 * position of the index. */
residual_series find_residual_series(const long_design *design, const int *lag,
                                     const stein_fit *fit, double *work);

#endif
