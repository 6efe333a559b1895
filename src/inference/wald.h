/* Wald tests whose variance is a sum of independent contributions. */
#ifndef HETPANEL_WALD_H
#define HETPANEL_WALD_H

#include "inference/influence.h"

typedef struct {
  double statistic;
  index_t rank;
} wald_test;

/* Tests that `contrast` has mean zero, when its error is the sum of the
 * influences. Main thread only. */
wald_test test_influences(const double *contrast, unit_influences influence);

/* The statistic is NaN if there is no test. */
typedef struct {
  double statistic, terms, df;
} f_test;

/* Hotelling's test that `mean` is zero, when the covariance from its influences
 * has `df` degrees of freedom, or fewer if it has few clusters. */
f_test hotelling_test(const double *mean, unit_influences influence, double df);

#endif
