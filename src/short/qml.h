/* TML, QML and the panel VAR from start to end, in the data's own units. */
#ifndef HETPANEL_QML_H
#define HETPANEL_QML_H

#include "panel/common.h"
#include "short/likelihood.h"

typedef enum { PROJECT_COMMON, PROJECT_LENGTH, PROJECT_MEANS } projection_kind;

typedef struct {
  index_t responses;
  index_t factors; /* for each response; -1 chooses by MTLR */
  double level;    /* MTLR's kappa times its level */
  index_t random_starts;
  projection_kind projection;
  bool twoways, cohorts, bound, robust;
  bool varying; /* each period's errors have their own variance */
  bool reports; /* more is wanted than the estimates */
} qml_rule;

enum { MTLR_LOGLIK, MTLR_STATISTIC, MTLR_DF, MTLR_CRITICAL, MTLR_FIELDS };

/* Row m tests m factors. */
typedef struct {
  double *values; /* MTLR_FIELDS x rows; NA where not fitted */
  index_t rows, chosen;
  bool passed; /* otherwise the count has reached its limit */
} mtlr_table;

typedef struct {
  index_t collinear;    /* the regressor (x, then lags) at fault, or -1 */
  index_t fewest_units; /* more than there are if the fit was refused */
  /* By regressor, if the projection has means beside period effects: the size
   * of its common drift, in standard deviations of its changes. Otherwise NULL.
   */
  double *drift;
  likelihood_point point;
  double *sigma; /* p x p: the errors' variance, or its mean over the periods */
  double *variances; /* if they vary, by period; NA for one without errors */
  index_t factors, parameters, cohorts, slots;
  double *slopes; /* by equation: lags, then regressors; NULL without a fit */
  likelihood_errors errors;
  point_list maxima, profile;
  profile_sums sums; /* if there is a profile */
  reported_parameters reported;
  mtlr_table mtlr;
  common_series common; /* the factors in levels */
} qml_fit;

/* The differences that the longest run needs for the test of serial
 * correlation.
 */
static inline index_t serial_periods(index_t order, index_t factors) {
  return order + max_index(3, factors + 2);
}

/* Stops if the problem is too large, before the data are read. MTLR needs one
 * pattern here. */
qml_fit fit_qml(const run_sample *runs, const qml_rule *rule);

/* MTLR for several patterns, which have no saturated model. It tests m against
 * m + 1 on the runs that allow m + 1, while those hold half of `cells`. */
mtlr_table count_factors(const panel_index *index, run_rule wanted,
                         double cells, const qml_rule *rule);

#endif
