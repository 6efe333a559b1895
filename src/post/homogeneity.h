/* Tests of common slopes, from the moments that a mean-group fit keeps. */
#ifndef HETPANEL_HOMOGENEITY_H
#define HETPANEL_HOMOGENEITY_H

#include "panel/survey.h"

/* With V = (W, y): each unit's V'PV and V'MV, (d + 1)^2 values each, where M
 * removes the common series and P projects on the instruments. */
typedef struct {
  const double *explained, *total;
  const double *halves[2]; /* V'PV of each half under the jackknife, or NULL */
  const double *free;      /* the rank of each unit's M */
  index_t d, units;
  survey_design survey;
} unit_moments;

/* Pesaran and Yamagata's (2008) standardised dispersion statistic. It is a
 * weighted sum of the units' terms over its standard deviation, which with
 * clusters comes from the squares of their sums. */
double dispersion_statistic(const unit_moments *moments, bool adjust);

/* The pooled estimate (d), jackknifed if the fit was, and each unit's part in
 * its error (d x units). */
void pool_units(const unit_moments *moments, double *theta, double *influence);

#endif
