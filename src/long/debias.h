/* Corrected least squares from start to end, with the tests of what it assumes.
 */
#ifndef HETPANEL_DEBIAS_H
#define HETPANEL_DEBIAS_H

#include "inference/wald.h"
#include "long/residual-series.h"

typedef struct {
  stein_fit fit;
  residual_series found; /* under COMMON_RESIDUALS */
} debiased_fit;

/* Under COMMON_RESIDUALS it also sets the design's common series. `work` is
 * NULL, or has a place for each position of the index. */
debiased_fit fit_debiased(const long_model *model, long_design *design,
                          const int *lag, double *work);

/* The correction of the lags' sum in its standard errors, over the median share
 * of its variation that the common series leave the least varied regressor. */
double correction_strain(const long_design *design, const int *lag,
                         const stein_fit *fit);

/* Hotelling's test of added terms: the next lag of the response and of each
 * other regressor or, for `leads`, a lead of each other regressor. The common
 * series stay. */
f_test test_added_terms(const long_model *model, const long_design *design,
                        const int *lag, const stein_fit *fit, bool leads);

#endif
