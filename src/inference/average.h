/* The average of units' estimates, with the variance that their spread gives.
 */
#ifndef HETPANEL_AVERAGE_H
#define HETPANEL_AVERAGE_H

#include "inference/influence.h"

typedef struct {
  double *mean;
  double df; /* h - 1, or less under weights; below 1, nothing else is set */
  unit_influences influence;
} unit_average;

/* `values` is d x units; only units with use[i] set count (all if NULL). With N
 * of them, g = floor(trim N) and h = N - 2g, each coefficient averages its
 * middle h values. An influence is a winsorised value less their mean, over h,
 * and the factor is h / (h - 1). `weight` is NULL, or has one of mean 1 for
 * each unit that counts. Then g and h are amounts of weight. */
unit_average trimmed_average(const double *values, index_t d, index_t units,
                             const int *use, double trim, const double *weight);

/* A heavy unit pulls the mean towards itself. With a_i its share of the weight,
 * its distance from the mean has 1 - 2 a_i + sum a^2 of a unit's variance, and
 * its influence is scaled up for that. Returns the degrees of freedom of the
 * variance, (sum a^2)^2 / sum a^4 - 1 but at least 1. */
double allow_for_weights(const unit_influences *influence,
                         const double *weight);

#endif
