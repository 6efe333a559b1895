/* A unit's influence is its part in the error of the estimates, to first order.
 * Every robust covariance is the sum of the influences' outer products. */
#ifndef HETPANEL_INFLUENCE_H
#define HETPANEL_INFLUENCE_H

#include "panel/survey.h"

typedef struct {
  double *values; /* units x width; NULL if there are none */
  index_t units, width;
  double factor;      /* the estimator's small-sample factor */
  const int *cluster; /* by unit, from 0; NULL if the units are independent */
  index_t clusters;
} unit_influences;

/* With values that are not yet set, and a factor of 1. */
unit_influences new_influences(index_t units, index_t width);

/* From a width x units array, which has each unit's values together. */
unit_influences gather_influences(const double *by_unit, index_t units,
                                  index_t width);

/* Sets one unit's values. Safe in threads. */
static inline void store_influence(const unit_influences *influence,
                                   index_t unit, const double *values) {
  for (index_t k = 0; k < influence->width; k++)
    influence->values[k * influence->units + unit] = values[k];
}

/* Gives the influences the design's clusters, if it has any. A factor other
 * than 1 then counts those in place of the units. */
unit_influences with_clusters(unit_influences influence,
                              const survey_design *design);

static inline double clustered_df(const unit_influences *influence, double df) {
  return influence->cluster ? fmin(df, (double)influence->clusters - 1) : df;
}

/* With each cluster as a unit. */
unit_influences sum_by_cluster(const unit_influences *influence);

/* The factor times the sum over the clusters of ss', where s adds up a
 * cluster's influences. Not for tasks. */
double *influence_covariance(const unit_influences *influence);

#endif
