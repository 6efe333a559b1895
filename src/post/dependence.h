/* The CD statistic for cross-sectional dependence (Pesaran 2021), in memory
 * proportional to the cells. */
#ifndef HETPANEL_DEPENDENCE_H
#define HETPANEL_DEPENDENCE_H

#include "panel/sample.h"

typedef struct {
  bool center;   /* Pearson correlations, not cosines of the raw values */
  bool weighted; /* give each unit a sign (Juodis and Reese 2022) */
  double lost;   /* periods' worth of freedom taken by common series */
  double most_work;
} dependence_rule;

typedef struct {
  bool too_costly; /* nothing was computed */
  double statistic, mean_correlation, pairs;
} dependence_test;

dependence_test test_dependence(const panel_sample *sample,
                                const panel_column *column,
                                dependence_rule rule);

#endif
