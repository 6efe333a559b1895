/* TML, QML and the panel VAR from start to end, in the data's own units. */
#ifndef HETPANEL_QML_H
#define HETPANEL_QML_H

#include "panel/common.h"
#include "short/likelihood.h"

typedef struct {
  index_t responses;
  index_t factors; /* for each response; -1 chooses by MTLR */
  double level;    /* MTLR's kappa times its level */
  index_t random_starts;
  bool twoways, by_length, bound, robust;
} qml_rule;

enum { MTLR_LOGLIK, MTLR_STATISTIC, MTLR_DF, MTLR_CRITICAL, MTLR_FIELDS };

typedef struct {
  index_t collinear;    /* the regressor (x, then lags) at fault, or -1 */
  index_t fewest_units; /* more than there are if the fit was refused */
  bool exact;           /* the likelihood has no finite maximum */
  likelihood_point point;
  index_t factors, parameters;
  double *slopes;     /* equation by equation: lags, then regressors */
  double *covariance; /* of the slopes and vech Sigma, or NULL */
  point_list maxima, profile;
  double *mtlr;         /* MTLR_FIELDS x (T - 1); NA where not fitted */
  common_series common; /* the factors in levels */
} qml_fit;

/* Stops if the problem is too large, before the data are read. */
qml_fit fit_qml(const short_series *series, const qml_rule *rule);

#endif
