/* One- and two-step estimates, their variances, and the tests. */
#ifndef HETPANEL_GMM_FIT_H
#define HETPANEL_GMM_FIT_H

#include "gmm/model.h"
#include "inference/gmm.h"
#include "inference/influence.h"

typedef struct {
  index_t steps;
  bool robust;
  bool centred;   /* the second step's weight is that of the centred scores */
  bool reports;   /* more is wanted than the estimates */
  index_t orders; /* of serial correlation that are tested */
  double *serial; /* NULL, or units x orders for each unit's part in those */
  double *residuals, *fitted; /* by input row, or NULL */
} gmm_rule;

/* Coefficients are those of the layout: period dummies, then regressors. */
typedef struct {
  gmm_layout layout;
  int *redundant; /* by regressor; if any is, the fit stops there */
  /* A regressor, their count for a period dummy, or -1; also stops the fit */
  index_t unidentified;
  int *used;       /* by instrument: it is not zero everywhere */
  int *dependent;  /* by instrument: it adds nothing to earlier ones */
  int *equations;  /* by unit: the transformed ones, or those in levels */
  double *moments; /* instruments x (d + 1): Z'(X, y) */
  /* (X, y)'(X, y) over the transformed equations, and what turns a form in it
   * into a variance on the scale of the first step's H */
  const double *noise;
  double unit_weight;
  double *factor;      /* of sum Z_i'u_i u_i'Z_i at the first step */
  const double *share; /* by unit: of the weight, if the scores are centred */
  gmm_step first, second;
  const double *coefficients,
      *covariance; /* NULL if the fit stopped, as it also does without spare
                      equations */
  /* On the regressors' coefficients. After two steps they carry Windmeijer's
   * correction, and give his covariance if the weight has full rank. */
  unit_influences influence;
  double variance; /* of the errors in levels */
  double
      weight_scale; /* the variance that the first step's H is a multiple of */
  double *serial;   /* by order: Arellano-Bond z; NaN if none */
} gmm_fit;

void fit_gmm(const gmm_model *model, const gmm_rule *rule, gmm_fit *out);

/* Each unit's share of the weight; none if it has no equation. */
double *weight_shares(const gmm_fit *fit);

#endif
