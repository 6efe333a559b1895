/* The variance of b, its bias correction, and the fit's residuals. */
#ifndef HETPANEL_GROUPED_INFERENCE_H
#define HETPANEL_GROUPED_INFERENCE_H

#include "grouped/state.h"
#include "inference/influence.h"
#include "panel/residuals.h"

typedef enum {
  SCORES_BY_PERIOD,
  SCORES_BY_UNIT,
  SCORES_BY_CELL,
  SCORES_IID
} score_sums;

/* With D = (Z'Z)^-1 on the nonzero coefficients, the covariance is D (sum of
 * scores scores') D times a small-sample factor, and b + DB removes the O(1/T)
 * bias of the lags (Moon and Weidner 2017). */
typedef struct {
  bool singular; /* the factors absorb a regressor */
  double factor; /* not positive if the sample is too small for it */
  double *covariance, *corrected;
  unit_influences influence; /* D times each sample unit's scores */
} grouped_inference;

grouped_inference infer_slopes(const grouped_state *state, score_sums sums);

/* All groups' factors side by side, with mean square 1, and each unit's
 * loadings on them (zero outside its group). `order` lists the groups. */
unit_results grouped_results(const grouped_state *state, const int *order,
                             double *residuals, double *fitted);

#endif
