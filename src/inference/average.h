/* The average of units' estimates, with the variance that their spread gives.
 */
#ifndef HETPANEL_AVERAGE_H
#define HETPANEL_AVERAGE_H

#include "inference/influence.h"

typedef struct {
  double *mean;
  index_t df; /* h - 1; below 1, nothing else is set */
  unit_influences influence;
} unit_average;

/* `values` is d x units; only units with use[i] set count (all if NULL). With N
 * of them, g = floor(trim N) and h = N - 2g, each coefficient averages its
 * middle h values. An influence is a winsorised value less their mean, over h,
 * and the factor is h / (h - 1). */
unit_average trimmed_average(const double *values, index_t d, index_t units,
                             const int *use, double trim);

#endif
