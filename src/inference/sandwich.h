/* The covariance of a sum of scores, when rows are correlated within clusters
 * or over time. */
#ifndef HETPANEL_SANDWICH_H
#define HETPANEL_SANDWICH_H

#include "panel/sample.h"

/* One term clusters one way. Three are two groupings and their intersection,
 * which is subtracted (Cameron, Gelbach and Miller 2011). With none the
 * clusters are the periods, with Bartlett weights up to `window` ticks apart
 * (Driscoll and Kraay 1998). */
typedef struct {
  const category_terms *terms;
  index_t window;
} cluster_rule;

/* A unit's scores are its weighted residuals times the columns of a block. */
typedef struct {
  const double *block, *residual;
  index_t ld;
} unit_scores;

typedef unit_scores (*score_loader)(const void *context, index_t unit,
                                    const slice *units);

typedef struct {
  double *meat;  /* width x width, positive semidefinite; NULL without a rule */
  bool repaired; /* negative eigenvalues were set to zero */
  int clusters[2]; /* in the sample */
} score_covariance;

/* `plan` is a pass over the units, with the scratch that `load` needs. */
score_covariance cluster_scores(const panel_sample *sample,
                                const cluster_rule *rule, job plan,
                                score_loader load, const void *context,
                                index_t width);

/* map meat map', for a d x width map. */
double *sandwich(const double *map, const double *meat, index_t d,
                 index_t width);

#endif
