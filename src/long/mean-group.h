/* Mean-group estimators: one regression for each unit, then their average. */
#ifndef HETPANEL_MEAN_GROUP_H
#define HETPANEL_MEAN_GROUP_H

#include "inference/average.h"
#include "long/mirror.h"

typedef struct {
  half_split halves;
  index_t refine, max_factors; /* extra passes, and their most factors */
  double trim;
  averaging_rule averaging;
  const int *response_lag; /* d, for the mirror correction; else NULL */
  bool ratio;              /* the reduced forms of ratio.h are wanted */
  bool reports;            /* more is wanted than the estimates */
} mean_group_rule;

/* Arrays run over the sample's units, with each unit's values together. */
typedef struct {
  int *fault, *detail, *is_fitted;
  index_t fitted;
  double *theta, *errors, *first_stage; /* d each */
  double *uncorrected;       /* d each, under the mirror correction */
  double *forms;             /* 4 (d - 1) each, or NULL */
  double *weights;           /* averaging.count each */
  double *explained, *total; /* (d + 1)^2 each: C'C and V'M_B V */
  double *halves[2]; /* the same C'C for each half, under the jackknife */
  unit_results results;
  factor_choice refined; /* G, from the last pass */
  survey_design survey;  /* of the fitted units */
  unit_average average;  /* its df are below 1 if too few units were fitted */
} mean_group_fit;

mean_group_fit fit_mean_group(const long_design *design,
                              const mean_group_rule *rule, double *residuals,
                              double *fitted);

#endif
