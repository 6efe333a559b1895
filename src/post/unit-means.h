/* Regressions of the units' estimates on their traits X. With D the weights,
 * A = (X'DX)^-1 X'D and M = I - XA, the estimate is A y, and unit i's influence
 * is its column of A times e_i / sqrt(sum_j M_ij^2). */
#ifndef HETPANEL_UNIT_MEANS_H
#define HETPANEL_UNIT_MEANS_H

#include "inference/wald.h"

typedef struct {
  index_t units, traits, columns;
  const double *x, *y; /* units x traits, and units x columns */
  survey_design survey;
  bool robust; /* y is first replaced by the pseudo-values of an M-estimator */
  const double *contrasts; /* (traits - 1) x traits */
} trait_model;

typedef struct {
  /* Traits run fastest. NULL if a robust fit is left with too few units. */
  double *estimate;
  double *covariance;
  double *df;      /* by trait */
  double *weights; /* units x columns, if robust */
  /* That the contrasts are zero, by column and then in all: the three numbers
   * of each F test. NULL with one trait. */
  double *tests;
} trait_fit;

trait_fit regress_on_traits(const trait_model *model);

#endif
