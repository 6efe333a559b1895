/* Error-correction models. The design's regressors are (s, l, x): short-run
 * terms, the lagged response and the k long-run regressors. Its response is the
 * change. The d coefficients are (theta, phi, delta), with the slopes
 * (delta, phi, -phi theta). */
#ifndef HETPANEL_CORRECTION_H
#define HETPANEL_CORRECTION_H

#include "inference/influence.h"
#include "long/reduce.h"
#include "long/relation.h"

typedef enum { ECM_PMG, ECM_MG, ECM_DFE, ECM_BEWLEY } ecm_method;

typedef struct {
  ecm_method method;
  index_t k;
  bool published; /* the source's variance of theta, not the robust one */
  double kappa;   /* of the jackknife, if there are halves */
} ecm_rule;

typedef struct {
  double *mean; /* d; NULL if theta was not found */
  bool half_failed;
  double df;              /* of a mean over the units */
  double *covariance;     /* NULL if the influences give it */
  double *units, *errors; /* d x units; a shared coefficient's error is 0 */
  double *slopes;         /* d x units */
  unit_influences influence;
  relation_data data;
  relation_fit relation; /* of the whole sample, before the jackknife */
} ecm_fit;

ecm_fit fit_ecm(const reduced_units *reduced, const ecm_rule *rule);

#endif
