/* An estimate for weak instruments that averages the units' reduced forms first
 * and divides once. The model has one lag of y, and k regressors that are their
 * own instruments. With a_i and c_i the coefficients of lagged y and of y on
 * the instruments of lag 1, and a0_i and c0_i on those of lag 0, phi = w'
 * mean(c) / w' mean(a),   beta_i = c0_i - phi a0_i. First w = mean(a) / var(a),
 * and then w = cov(c - phi a)^-1 mean(a). */
#ifndef HETPANEL_RATIO_H
#define HETPANEL_RATIO_H

#include "inference/average.h"
#include "long/projection.h"

/* Writes (a0, a, c0, c) after project_unit(), whose first regressor is the lag.
 * Safe in threads. */
void store_reduced_form(const projection *fit, double *out);

/* `forms` has 4k values for each unit. The mean is NULL if there is none. */
unit_average ratio_of_means(const double *forms, index_t k, index_t units,
                            const int *use, const double *weight);

#endif
