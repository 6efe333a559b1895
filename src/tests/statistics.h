/* The statistics. Each writes its values, and the workspace's faults. */
#ifndef HETPANEL_TESTS_STATISTICS_H
#define HETPANEL_TESTS_STATISTICS_H

#include <math.h>

#include "tests/space.h"

typedef void (*test_statistic)(test_space *space, double *out);

/* Unit roots */
void ips_statistic(test_space *space, double *out);
void fisher_statistic(test_space *space, double *out);
void ht_statistic(test_space *space, double *out);
void cips_statistic(test_space *space, double *out);
/* Then one value for each factor. Main thread only. */
void panic_statistic(test_space *space, double *out);
/* Sets the model's `changes` and `factor_cells`. `values` is by position, and
 * NaN outside the sample. */
void prepare_panic(test_model *model, const double *values);

/* Cointegration */
void westerlund_statistic(test_space *space, double *out); /* Gt, Ga, Pt, Pa */
void cce_statistic(test_space *space, double *out);
void pedroni_statistic(test_space *space, double *out);

/* Granger causality */
void hpj_statistic(test_space *space, double *out);
void dh_statistic(test_space *space, double *out); /* Ztilde, Zbar */

/* Starts a unit's regression on the model's deterministic terms. */
static inline index_t begin_with_terms(test_space *space, index_t unit,
                                       row_reach reach) {
  const test_model *model = space->model;
  const index_t rows = begin_regression(&space->fit, model->sample, unit, reach,
                                        model->terms != TERMS_NONE);
  if (model->terms == TERMS_TREND) add_series(&space->fit, model->time, 0);
  return rows;
}

static inline double t_ratio(unit_estimate found) {
  return found.slope * sqrt(found.spread * found.df / found.squares);
}

/* The mean t ratio of y_t-1 in the units' Dickey-Fuller regressions, without
 * deterministic terms. A unit keeps any fault that it has. */
double mean_plain_ratio(test_space *space, const panel_sample *sample,
                        const double *y);

double cips_of(test_space *space, const double *y);

/* Pooled least squares from summed cross-products ((k + 1)^2, the response
 * last), which become their factor. False if the regressors are collinear. */
bool solve_pooled(double *moments, index_t k, double *slopes);

#endif
